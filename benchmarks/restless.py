"""A simulated mover who never keeps quite still at its subgoals."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import pdist

import ddbnirl_gym as dg

RATE = 30


def tour(seed, sway, episodes):
    """Seven visits to five places in a unit box, of 1 to 8 s each.

    Gives the recording, each sample's place, and each visit's dwell. `sway` is the standard
    deviation along one axis.
    """
    rng, axes = np.random.default_rng(seed), 2 + seed % 2
    while pdist(places := rng.uniform(0, 1, (5, axes))).min() < 0.4:
        pass
    order, paths, labels, dwells = rng.integers(1, 5, 7).cumsum() % 5, [], [], []
    for _ in range(episodes):
        here, parts = places[0], []
        for place in order:
            there = places[place] + rng.normal(0, 0.01, axes)
            way, stay = _way(rng, here, there), there + sway * _swaying(rng, axes)
            parts, here = [*parts, way, stay], there
            labels += [place] * (len(way) + len(stay))
            dwells.append(len(stay) / RATE)
        paths.append(rng.normal(np.vstack(parts), 0.001))
    times = [np.arange(len(path)) / RATE for path in paths]
    return dg.Recording(paths, times), np.array(labels), np.array(dwells)


def _way(rng, start, end):
    along = np.linspace(0, 1, int(RATE * rng.uniform(0.8, 1.5)), endpoint=False)[:, None]
    done = 10 * along**3 - 15 * along**4 + 6 * along**5
    return start + done * (end - start) + np.sin(np.pi * done) * rng.normal(0, 0.03, len(end))


def _swaying(rng, axes):
    size, width = int(RATE * rng.uniform(1, 8)), RATE * rng.uniform(0.1, 0.3)
    wobble = gaussian_filter1d(rng.normal(size=(size + 2 * RATE, axes)), width, axis=0)
    inside = np.minimum(np.arange(size), np.arange(size)[::-1])
    return wobble[RATE:-RATE] / wobble.std() * np.minimum(inside / 8, 1)[:, None]
