"""Values that a tracker writes when it sees nothing, told from places that have the same value."""

import numpy as np
from scipy.special import bdtrc

from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.trail import Trail
from ddbnirl_gym.problem.tracking import usual

_MARKERS = np.array(
    [999, 999.9, 999.99, 9999, 9999.99, 99999, 999999, 32767, 32768, 65535, 2**31, 2**31 - 1]
)
_HUGE = 2**32 - 1
_JUMP = 3.0
"""How many times as long as nine in ten of the steps the one to a marker is."""

_CHANCE = 1e-3


def marked_in(points: np.ndarray, sentinel: float | None) -> np.ndarray:
    """For each sample, whether it has that value, or else one such as 65535 or (0, 0).

    The lowest corner, such as (−9, −9), counts if it is ever held for three samples.
    """
    if sentinel is not None:
        return (np.all if sentinel in (0, -1) else np.any)(points == sentinel, axis=1)
    marked, lowest = np.zeros(len(points), bool), list(map(np.fmin.reduce, points.T))
    for value in {0, -1, np.ceil(np.fmin(lowest[0], 0))}:
        some = np.flatnonzero(points[:, 0] == value)
        some = some[(points[some] == value).all(axis=1)]
        marked[some] = value >= -1 or (some[2:] - some[:-2] == 2).any()
    for column, low in zip(points.T, lowest, strict=True):
        for sign, furthest in ((1, np.fmax.reduce(column)), (-1, -low)):
            for value in _MARKERS[furthest >= _MARKERS]:
                marked |= column == sign * value
            if furthest >= _HUGE:
                marked |= sign * column >= _HUGE
    return marked


def find_markers(marked: np.ndarray, path: Trail) -> tuple[np.ndarray, bool]:
    """The samples in marked runs that are reached and left by jumps, and whether that is sure.

    Many paths begin or end at the origin, some with a long step. So the runs of a recording must
    together be more than the mover's own steps and stops would give by chance.
    """
    if not marked.any() or not path.lengths.size:
        return path.samples[:0], False
    marked = marked[path.samples] if len(path.samples) < len(marked) else marked
    stride = 1 + len(marked) // 50_000
    own = path.lengths[::stride][~(marked[1:] | marked[:-1])[::stride]]
    begins = np.append(True, marked[1:] != marked[:-1])
    begins[path.starts] = True
    edges = np.flatnonzero(begins)
    sizes, runs = np.diff(edges, append=len(marked)), marked[edges]
    sides = np.array([edges, edges + sizes]) - 1
    lengths = path.lengths_at(sides)
    apart = runs & (np.fmin(*lengths) > _JUMP * usual(own, 0.9, np.inf))
    if not apart.any():
        return path.samples[:0], False
    sudden = np.isfinite(lengths[:, apart])
    sudden[sudden] = ~path.continues(sides[:, apart][sudden])
    chances = np.where(sudden, steps.share_beyond(own[own > 0], lengths[:, apart]), 1).prod(axis=0)
    chances[sudden.any(axis=0) & (sizes[apart] > 1)] *= np.append(own == 0, True).mean()
    chance = bdtrc(np.arange(len(chances)), runs.sum(), np.sort(chances)).min()
    return path.samples[apart.repeat(sizes)], bool(chance < _CHANCE)
