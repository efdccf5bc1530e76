"""Simulated flaws of trackers and their software, for paths that are about a unit across.

Each takes the episodes and gives them back with as many samples, or with `FINER` times as many.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

FINER, NOISE = 8, 0.01


def resampled(paths, rng):
    """Noise, and then linear interpolation to a higher rate."""
    return [_finer(rng.normal(path, NOISE)) for path in paths]


def filtered(paths, rng):
    """Noise at a higher rate, and then a low-pass filter that leaves about `NOISE` of it."""
    return [gaussian_filter1d(rng.normal(_finer(path), 4 * NOISE), 4, axis=0) for path in paths]


def one_noisy_episode(paths, rng):
    return [rng.normal(paths[0], NOISE), *paths[1:]]


def noisy_patches(paths, rng):
    """A third of the time."""
    return [rng.normal(p, NOISE * (np.arange(len(p)) % 180 < 60)[:, None]) for p in paths]


def slipping(paths, rng):
    """Every 150 samples or so, 2 to 8 are off by 0.1 to 0.3."""
    paths = list(map(np.copy, paths))
    for path, first in _now_and_then(paths, rng):
        way = rng.normal(size=path.shape[1])
        path[first : first + rng.integers(2, 9)] += (
            rng.uniform(0.1, 0.3) * way / np.hypot.reduce(way)
        )
    return paths


def stalling(paths, rng):
    """As often, 5 to 30 repeat the last position, as after filling gaps forward."""
    paths = list(map(np.copy, paths))
    for path, first in _now_and_then(paths, rng):
        path[first : first + rng.integers(5, 31)] = path[first - 1]
    return paths


FLAWS = (resampled, filtered, one_noisy_episode, noisy_patches, slipping, stalling)


def _finer(path):
    at = np.arange(FINER * len(path)) / FINER
    return np.column_stack([np.interp(at, np.arange(len(path)), axis) for axis in path.T])


def _now_and_then(paths, rng):
    for path in paths:
        for start in range(10, len(path) - 150, 150):
            yield path, start + rng.integers(110)
