"""Measures of paths that are laid end to end, in an array of `(samples, coordinates)`."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ddbnirl_gym.kernels.threads import in_parts
from ddbnirl_gym.problem.recording import is_lost
from ddbnirl_gym.problem.tracking import usual

_ENOUGH, _BLOCK = 20_000, 200
_MOST_IN_TURN = 300


def take(values: Any, rows: np.ndarray | None) -> Any:
    """`values[rows]` if there are both, with each coordinate in one piece of memory."""
    return values if values is None or rows is None else values.T.take(rows, axis=-1).T


def lengths(points: np.ndarray) -> np.ndarray:
    """Of the step from each sample to the next."""
    sizes = np.empty(max(len(points) - 1, 0))

    def measure(part: slice) -> None:
        moves = np.diff(points[part.start : part.stop + 1].T)
        np.sqrt(np.einsum("ij,ij->j", moves, moves), out=sizes[part])

    in_parts(measure, len(sizes))
    return sizes


def extent(points: np.ndarray, share: float = 0.9) -> float:
    """The diagonal of a box that holds this share of the samples along each axis."""
    some = points[:: 1 + len(points) // _ENOUGH]
    axes = np.ascontiguousarray(some.T)
    axes = axes.compress(np.isfinite(axes).all(axis=0), axis=1)
    if not axes.size:
        return 0
    low, high = np.quantile(axes, [(1 - share) / 2, (1 + share) / 2], axis=1)
    return float(np.linalg.norm(high - low))


def share_beyond(known: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The chance that one more step, like the `known` positive ones, is as long as each size.

    The longest are taken to follow a power law, whose exponent is summed out.
    """
    if not known.size:
        return np.zeros(len(sizes))
    ranked, longest = np.sort(known), min(int(np.sqrt(len(known))) + 1, len(known) - 1)
    floor = ranked[-longest - 1]
    excess = 0.1 + np.log(ranked[-longest - 1 :] / floor).sum()
    tail = (1 + np.log(np.maximum(sizes / floor, 1)) / excess) ** -(longest + 1)
    return tail * (len(known) - ranked.searchsorted(np.minimum(sizes, floor))) / len(known)


def keeps_jumping(points: np.ndarray, starts: np.ndarray) -> bool:
    """Whether most steps are long and undo each other, as when the rows of several paths mix."""
    rows, first = points[:_ENOUGH], np.append(starts, len(points))[1]
    seen = np.flatnonzero(~is_lost(rows))
    points, starts = take(rows, seen), seen.searchsorted(starts)
    moves = np.diff(points, axis=0)
    moves[starts[(starts > 0) & (starts < len(points))] - 1] = np.nan
    sizes, span = np.linalg.norm(moves, axis=1), extent(points)
    if np.isfinite(sizes).sum() < 15 * (starts < len(points)).sum() or not np.nansum(sizes):
        return False
    turning = np.nansum(moves[1:] * moves[:-1]) / np.nansum(sizes**2)
    stride = np.nanmean(sizes) / max(span, usual(sizes) * 1e-9)
    if turning < 0 and stride > 0.2:
        return True
    return bool(stride > 0.04 and (turning < -0.3 or (turning < 0.4 and _cycles(rows[:first]))))


def _cycles(points: np.ndarray) -> bool:
    """Whether rows so many apart are far closer than neighbours, as those of one body part are."""
    width = min(len(points) // 10, _MOST_IN_TURN)
    if width < 3:
        return False
    windows = sliding_window_view(points, width + 1, axis=0)[:: 1 + len(points) // 200]
    apart = np.linalg.norm(windows[..., 1:] - windows[..., :1], axis=1)
    usual_apart = np.median(np.nan_to_num(apart, nan=np.inf), axis=0)
    return bool(0 < usual_apart.min() < usual_apart[0] / 5 < np.inf)


def coarse(samples: int, episodes: int) -> np.ndarray:
    """About fifty samples of each episode, between which jitter does not count. Of very many
    episodes, a spread of them.
    """
    stride = 1 + samples // episodes // 50
    blocks = np.arange(0, samples, _BLOCK * stride * (1 + samples // stride // _ENOUGH))
    some = (blocks[:, None] + stride * np.arange(_BLOCK)).ravel()
    return some[some < samples]


def travel(points: np.ndarray, others: np.ndarray, episodes: np.ndarray) -> np.ndarray:
    """The part of the distance that is due to the `others` coordinates, and the whole."""
    inside, outside = (lengths(part)[np.diff(episodes) == 0] for part in (points, others))
    distances = np.hypot(inside, outside)
    moving = np.isfinite(distances) & (distances > 0)
    return np.array([(outside[moving] ** 2 / distances[moving]).sum(), distances[moving].sum()])
