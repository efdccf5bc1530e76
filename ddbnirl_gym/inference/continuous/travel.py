"""Measures of a path that go by the distance travelled."""

import numpy as np

from ddbnirl_gym.kernels.jit import kernel


def distances(path: np.ndarray) -> np.ndarray:
    moves = np.diff(path, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", moves, moves))


def by_distance(values: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The median, with each value weighted by itself, so that standing still does not count."""
    order = np.argsort(values)
    covered = (values if weights is None else weights)[order].cumsum()
    return float(values[order[np.searchsorted(covered, covered[-1] * (0.5 - 1e-9))]])


def progress(points: np.ndarray, radius: float) -> np.ndarray:
    """Whether each sample is `radius` from the last such one. Jitter on the spot makes none."""
    kept = np.zeros(len(points), np.bool_)
    _mark_progress(np.ascontiguousarray(points), radius, kept)
    return kept


@kernel
def _mark_progress(points: np.ndarray, radius: float, kept: np.ndarray) -> None:
    kept[0], latest = True, 0
    for sample in range(1, len(points)):
        squared = 0.0
        for axis in range(points.shape[1]):
            squared += (points[sample, axis] - points[latest, axis]) ** 2
        if squared >= radius * radius:
            kept[sample], latest = True, sample
