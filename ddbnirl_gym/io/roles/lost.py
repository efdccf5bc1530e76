"""Samples that show where the tracker went astray, and not where anything was."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.jumps import astray, find_jumps
from ddbnirl_gym.io.roles.trail import Trail
from ddbnirl_gym.problem.tracking import usual

_MIN_LIKELIHOOD = 0.5
_MARKERS = np.array(
    [999, 999.9, 999.99, 9999, 9999.99, 99999, 999999, 32767, 32768, 65535, 2**31, 2**31 - 1]
)
_HUGE = 2**32 - 1
_JUMP_TO_A_MARKER = 3.0
"""How many times as long as nine in ten of the steps the one to a marker is."""

_WORTH_A_NOTE = 0.1
"""Of the extent, how long a jump that is kept must be to be mentioned."""


class Samples(NamedTuple):
    """Episodes, laid end to end.

    Attributes:
        missing: Whether each sample lacks a coordinate.
        marked: Whether the file has a value there that may stand for lost tracking.
        lengths: Of the steps; NaN from one episode to the next.
    """

    points: np.ndarray
    missing: np.ndarray
    marked: np.ndarray
    times: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    likelihood: np.ndarray | None

    def without(self, lost: np.ndarray) -> Trail:
        return Trail.of(self.points, self.starts, self.lengths, lost)


class Finding(NamedTuple):
    """Some samples, what is wrong with them, and how the user can say otherwise."""

    samples: np.ndarray
    what: str
    cure: str
    dropped: bool = True


def find_lost(given: Samples, options: Options) -> list[Finding]:
    """Each rule sees what the one before has left."""
    lost, findings, keep = given.missing.copy(), [], f"{flag('keep_all')} keeps them"

    def found(samples: np.ndarray, what: str, cure: str) -> bool:
        if len(samples := samples[~lost[samples]]):
            findings.append(Finding(samples, what, f"{cure}, and {keep}"))
            lost[samples] = True
        return bool(len(samples))

    if options.keep_all:
        return []
    if given.likelihood is not None:
        least = least_likelihood(options)
        what, cure = f"a likelihood under {least:g}", f"{flag('min_likelihood')} sets that"
        found(np.flatnonzero(given.likelihood < least), what, cure)
    what, cure = "a value that marks lost tracking", f"{flag('sentinel')} names that value"
    if options.sentinel is not None:
        found(np.flatnonzero(given.marked), what, cure)
    path = given.without(lost)
    if options.sentinel is None and found(_markers(given, path), what, cure):
        path = given.without(lost)
    jumps, cure = (
        find_jumps(given.times, path, options.max_speed),
        f"{flag('max_speed')} sets the limit",
    )
    away = astray(path, jumps, by_chance=options.max_speed is None)
    one_way = np.setdiff1d(jumps, np.append(away, away - 1))
    if options.max_speed is not None:
        found(path.samples[np.union1d(away, one_way + 1)], "too fast a step", cure)
        return findings
    found(path.samples[away], "an impossible jump", cure)
    if (one_way := one_way[path.lengths[one_way] > _WORTH_A_NOTE * steps.extent(path.points)]).size:
        cure = (
            f"if a new episode begins there, name its column with {flag('episode')}; if the "
            f"tracker slipped, {flag('max_speed')} makes each a gap"
        )
        findings.append(Finding(path.samples[one_way + 1], "a jump", cure, False))
    return findings


def least_likelihood(options: Options) -> float:
    return _MIN_LIKELIHOOD if options.min_likelihood is None else options.min_likelihood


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


def _markers(given: Samples, path: Trail) -> np.ndarray:
    """Runs of such a value that are reached and left by jumps."""
    marked = given.marked
    if not marked.any() or not path.lengths.size:
        return path.samples[:0]
    marked = marked[path.samples] if len(path.samples) < len(marked) else marked
    stride = 1 + len(marked) // 50_000
    scale = usual(path.lengths[::stride][~(marked[1:] | marked[:-1])[::stride]], 0.9, np.inf)
    begins = np.append(True, marked[1:] != marked[:-1])
    begins[path.starts] = True
    edges = np.flatnonzero(begins)
    ends = np.append(edges[1:], len(marked))
    into = np.where(edges > 0, path.lengths.take(edges - 1, mode="clip"), np.nan)
    out_of = np.where(ends < len(marked), path.lengths.take(ends - 1, mode="clip"), np.nan)
    nearest = np.fmin(into, out_of)
    return path.samples[
        np.repeat(marked[edges] & (nearest > _JUMP_TO_A_MARKER * scale), ends - edges)
    ]
