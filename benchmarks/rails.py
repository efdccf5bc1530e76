"""Simulated movers whose shape misleads: they stop without turning, or turn without stopping."""

import numpy as np

ROUTES = {
    "down a corridor": [(0, 0), (0.2, 0), (0.45, 0), (0.6, 0), (0.8, 0), (1, 0)],
    "there and back": [(0, 0), (0.3, 0), (0.6, 0), (1, 0), (0.6, 0), (0.3, 0), (0, 0)],
    "on one axis": [(0,), (0.3,), (0.6,), (1,), (0.3,), (0,)],
    "by a gantry": [(0, 0, 0), (0.5, 0, 0), (1, 0, 0), (1, 0.4, 0), (1, 0.8, 0), (1, 0.8, 0.4)],
    "in seven joints": np.random.default_rng(0).normal(0, 0.2, (3, 7)).repeat(2, 0).cumsum(0),
}


TABLE = [(0, 0, 0), (0.8, 0.1, 0), (0.6, 0.9, 0), (0, 0.6, 0), (0.8, 0.1, 0), (0, 0, 0)]


def tour(route, seed, episodes=3, lift=0.0):
    """Moves with pauses of 5 to 30 samples. Gives the paths, and each sample's place.

    They are straight, but for an arch along the last axis that is `lift` times their length high.
    """
    rng, route = np.random.default_rng(seed), np.array(route, float)
    places, paths, labels = np.unique(route, axis=0, return_inverse=True)[1].ravel(), [], []
    for _ in range(episodes):
        stops, parts = rng.normal(route, 0.005), []
        for here, there, place in zip(stops, stops[1:], places[1:], strict=False):
            along = np.linspace(0, 1, rng.integers(30, 60), endpoint=False)[:, None]
            done = np.pad(along**2 * (3 - 2 * along), ((0, rng.integers(5, 31)), (0, 0)), "maximum")
            parts.append(here + done * (there - here))
            parts[-1][:, -1:] += lift * np.linalg.norm(there - here) * 4 * done * (1 - done)
            labels += [place] * len(done)
        paths.append(rng.normal(np.vstack(parts), 0.001))
    return paths, np.array(labels)
