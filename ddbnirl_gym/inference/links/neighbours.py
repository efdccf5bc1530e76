"""Building link priors from distances between states, between times, or from none at all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.links.prior import LinkPrior

Decay = Callable[[np.ndarray], np.ndarray]
Rows = Callable[[np.ndarray], np.ndarray]
"""Gives some rows of a matrix of distances."""

NEIGHBOURS = 256
"""How many neighbours the built-in score function looks at."""

EXACT_PAIRS = 2**24
"""A score function of the user's is applied to all pairs up to this many, then to the nearest."""

_SCALE_RANK = 16
_SELF_LINK = 0.1
_FLOOR_MASS = 1.0
_CUTOFF = 12.0
"""The built-in f̄ is exp(−(Δ/ℓ)²), and zero where (Δ/ℓ)² is larger than this."""

_ROWS_AT_ONCE = 256


class Closeness(NamedTuple):
    """What the user says about the link prior: ν, f and Δ. What is None is inferred or chosen."""

    self_link: float | None = None
    decay: Decay | None = None
    distances: np.ndarray | None = None

    def kept(self, n_nodes: int, in_reach: int | None = None) -> int:
        """How many neighbours to keep, where `in_reach` nodes, itself included, are near a node."""
        most = NEIGHBOURS if self.decay is None else max(64, EXACT_PAIRS // n_nodes)
        return min((in_reach or n_nodes) - 1, most)

    def nearest_in(self, matrix: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
        if len(matrix) != n_nodes:
            raise ValueError(f"distances has shape {matrix.shape}, but there are {n_nodes} nodes")
        return nearest(matrix.__getitem__, n_nodes, self.kept(n_nodes))

    def prior(self, neighbours: np.ndarray, distances: np.ndarray) -> LinkPrior:
        return distance_prior(neighbours, distances, self.self_link, self.decay)


def nearest(distances_from: Rows, n_nodes: int, keep: int) -> tuple[np.ndarray, np.ndarray]:
    """The `keep` nearest other nodes and their distances."""
    neighbours, distances = np.empty((n_nodes, keep), np.uint32), np.empty((n_nodes, keep))
    for start in range(0, n_nodes, _ROWS_AT_ONCE):
        nodes = np.arange(start, min(start + _ROWS_AT_ONCE, n_nodes))
        rows = np.array(distances_from(nodes), dtype=np.float64)
        rows[nodes - start, nodes] = np.nan  # NaN sorts last, even after infinity.
        chosen = np.argpartition(rows, keep, axis=1)[:, :keep]
        neighbours[nodes], distances[nodes] = chosen, np.take_along_axis(rows, chosen, axis=1)
    return neighbours, distances


def nearest_in_time(
    episode: np.ndarray, time: np.ndarray, keep: int
) -> tuple[np.ndarray, np.ndarray]:
    """A window of `keep` decisions around each one. Other episodes are infinitely far away."""
    nodes = np.arange(len(time))
    first, end = (np.searchsorted(episode, episode, side=side) for side in ("left", "right"))
    start = np.maximum(first, np.minimum(nodes - keep // 2, end - keep - 1))
    window = start[:, None] + np.arange(keep)
    window += window >= nodes[:, None]
    inside = window < end[:, None]
    window = np.where(inside, window, nodes[:, None])
    return window.astype(np.uint32), np.where(inside, np.abs(time[window] - time[:, None]), np.inf)


def distance_prior(
    neighbours: np.ndarray, distances: np.ndarray, self_link: float | None, decay: Decay | None
) -> LinkPrior:
    """The ddCRP prior. A `self_link` of None is inferred."""
    n_nodes = len(neighbours)
    if decay is None:
        squares = (distances / _typical_scale(distances)) ** 2
        scores, floor = np.where(squares < _CUTOFF, np.exp(-squares), 0), _FLOOR_MASS / n_nodes
    else:
        scores = _scores(decay, distances)
        floor = _floor(decay, scores, complete=neighbours.shape[1] == n_nodes - 1)
        scores = scores - floor
    order = np.argsort(-scores, axis=1, kind="stable")[:, : (scores > 0).sum(axis=1).max()]
    scores = np.take_along_axis(scores, order, axis=1).astype(np.float32)
    mass = scores.sum(axis=1, dtype=np.float64) + floor * (n_nodes - 1)
    if self_link == 0 and not mass.all():
        raise ValueError("with self_link=0, decay must give every node some other node to link to")
    neighbours, inferred = np.take_along_axis(neighbours, order, axis=1), self_link is None
    centre = _SELF_LINK if self_link is None else self_link
    return LinkPrior(neighbours, scores, mass, floor, centre, inferred, sequential=False)


def crp_prior(n_nodes: int, concentration: float | None) -> LinkPrior:
    """The Chinese restaurant process (section 3.3.1). A concentration of None is inferred."""
    nobody, mass = np.zeros((n_nodes, 0), np.uint32), np.arange(float(n_nodes))
    scores, inferred = nobody.astype(np.float32), concentration is None
    return LinkPrior(nobody, scores, mass, 1.0, concentration or 1.0, inferred, sequential=True)


def _typical_scale(distances: np.ndarray) -> float:
    """ℓ: the quantile of the distances that leaves a few nodes in reach."""
    finite = distances[np.isfinite(distances) & (distances > 0)]
    if not finite.size:
        return 1.0
    return float(np.quantile(finite, min(0.25, _SCALE_RANK * len(distances) / finite.size)))


def _scores(decay: Decay, distances: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        scores = np.asarray(decay(distances), dtype=np.float64)
    if scores.shape not in (distances.shape, ()):
        raise ValueError(f"decay returned shape {scores.shape} for distances of {distances.shape}")
    scores = np.broadcast_to(scores, distances.shape)
    wrong = ~(np.isfinite(scores) & (scores >= 0))
    if wrong.any():
        raise ValueError(
            f"decay({distances[wrong][0]:g}) is {scores[wrong][0]:g}; "
            "a score must be a finite number of at least 0"
        )
    return scores


def _floor(decay: Decay, scores: np.ndarray, complete: bool) -> float:
    """κ: the score of every pair that is not listed."""
    lowest = float(scores.min(initial=np.inf))
    if complete and scores.size:
        return lowest
    floor = _scores(decay, np.full((1, 1), np.inf)).item()
    if lowest < floor * (1 - 1e-9):
        raise ValueError(f"decay must not rise with distance, yet decay(inf) is {floor:g}")
    return min(floor, lowest)
