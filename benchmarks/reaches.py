"""A simulated hand that sets out sooner than it slows down, and pauses after half its reaches."""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import beta

import ddbnirl_gym as dg

RATE = 60


def tour(seed, noise):
    """Four episodes of six reaches in a unit box, and the samples at which the later ones begin."""
    rng = np.random.default_rng(seed)
    while pdist(places := rng.uniform(0, 1, (4, 3))).min() < 0.4:
        pass
    order, paths, onsets = rng.integers(1, 4, 6).cumsum() % 4, [], []
    for _ in range(4):
        here, parts = places[0], []
        for place in order:
            there = places[place] + rng.normal(0, 0.02, 3)
            along = np.linspace(0, 1, int(RATE * rng.uniform(0.9, 2.5)), endpoint=False)[:, None]
            done = beta.cdf(along, rng.uniform(2.2, 3.5), rng.uniform(2.5, 6))
            way = here + done * (there - here) + np.sin(np.pi * done) * rng.normal(0, 0.04, 3)
            pause = int(rng.choice([0, 1]) * rng.uniform(0, 50))
            parts, here = [*parts, np.vstack([way, *[there] * pause])], there
        paths.append(rng.normal(np.vstack(parts), noise))
        onsets.append(np.cumsum(list(map(len, parts)))[:-1])
    return dg.Recording(paths), onsets
