"""Samples that show where the tracker went astray, and not where anything was."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.problem.tracking import usual

_MIN_LIKELIHOOD = 0.5
_MARKERS = (999, 999.9, 999.99, 9999, 9999.99, 99999, 999999, 32767, 32768, 65535, 2**31, 2**31 - 1)
_HUGE = 2**32 - 1
_JUMP, _JUMP_TO_A_MARKER = 10.0, 3.0
"""How many times as long as three in four of the steps a jump is."""

_LONGEST_EXCURSION, _MOST_AT_AN_END = 30, 3
_WORTH_A_NOTE = 0.1
"""Of the extent, how long a jump that is kept must be to be mentioned."""


class Samples(NamedTuple):
    """Episodes, laid end to end.

    Attributes:
        stated: The coordinates as the file has them.
        lengths: Of the steps; NaN from one episode to the next.
    """

    points: np.ndarray
    stated: np.ndarray
    times: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    likelihood: np.ndarray | None


class Finding(NamedTuple):
    """Some samples, what is wrong with them, and how the user can say otherwise."""

    samples: np.ndarray
    what: str
    cure: str
    dropped: bool = True


@dataclass(frozen=True, eq=False)
class _Path:
    """The samples that are left. `lengths` are NaN from one episode to the next."""

    samples: np.ndarray
    points: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    usual: float

    @classmethod
    def of(cls, given: Samples, lost: np.ndarray) -> "_Path":
        if not lost.any():
            every = np.arange(len(lost), dtype=np.int32)
            return cls(every, given.points, given.starts, given.lengths, usual(given.lengths))
        samples = np.flatnonzero(~lost)
        points = given.points.T.take(samples, axis=1).T
        starts = np.unique(samples.searchsorted(given.starts))
        starts, lengths = starts[starts < len(samples)], steps.lengths(points)
        lengths[starts[1:] - 1] = np.nan
        return cls(samples, points, starts, lengths, usual(lengths))

    def returns(self, out: int, back: int) -> bool:
        """Whether the step `back` ends about where the mover could have got without both."""
        away = np.linalg.norm(self.points[back + 1] - self.points[out])
        lag = min(back - out, _LONGEST_EXCURSION)
        reach = self._reach[lag - 1] * (back - out) / lag
        return bool(away < min(self.lengths[out], self.lengths[back]) / 3 + reach)

    @cached_property
    def _reach(self) -> np.ndarray:
        """How far it gets in one step, in two, and so on. One that dithers does not get far."""
        some = np.arange(0, len(self.points), 1 + len(self.points) // 2000)
        lags = np.arange(1, _LONGEST_EXCURSION + 1)
        later = self.points[(some + lags[:, None]).clip(max=len(self.points) - 1)]
        far = np.quantile(np.linalg.norm(later - self.points[some], axis=-1), 0.9, axis=1)
        return np.minimum(far, lags * self.usual)


def find_lost(given: Samples, missing: np.ndarray, options: Options) -> list[Finding]:
    """Each rule sees what the one before has left."""
    lost, findings, keep = missing.copy(), [], f"{flag('keep_all')} keeps them"

    def found(samples: np.ndarray, what: str, cure: str) -> bool:
        if len(samples := samples[~lost[samples]]):
            findings.append(Finding(samples, what, f"{cure}, and {keep}"))
            lost[samples] = True
        return bool(len(samples))

    if options.keep_all:
        return []
    if given.likelihood is not None:
        least = _MIN_LIKELIHOOD if options.min_likelihood is None else options.min_likelihood
        what, cure = f"a likelihood under {least:g}", f"{flag('min_likelihood')} sets that"
        found(np.flatnonzero(given.likelihood < least), what, cure)
    what, cure = "a value that marks lost tracking", f"{flag('sentinel')} names that value"
    if options.sentinel is not None:
        test = np.all if options.sentinel in (0, -1) else np.any
        found(np.flatnonzero(test(given.stated == options.sentinel, axis=1)), what, cure)
    path = _Path.of(given, lost)
    if options.sentinel is None and found(_markers(given, path), what, cure):
        path = _Path.of(given, lost)
    jumps, cure = _jumps(given, path, options.max_speed), f"{flag('max_speed')} sets the limit"
    away, one_way = _excursions(path, jumps)
    if options.max_speed is not None:
        found(path.samples[np.union1d(away, one_way + 1)], "too fast a step", cure)
        return findings
    if len(one_way) > 5 and (len(one_way) > len(jumps) / 2 or len(away) > len(path.points) / 4):
        # Long steps are this mover's way, and some of them come back by chance.
        longer = path.lengths[jumps] > 3 * usual(path.lengths[one_way], 0.9)
        away = _excursions(path, jumps[longer])[0]
    found(path.samples[away], "an impossible jump", cure)
    if (one_way := one_way[path.lengths[one_way] > _WORTH_A_NOTE * steps.extent(path.points)]).size:
        cure = (
            f"if a new episode begins there, name its column with {flag('episode')}; if the "
            f"tracker slipped, {flag('max_speed')} makes each a gap"
        )
        findings.append(Finding(path.samples[one_way + 1], "a jump", cure, False))
    return findings


def _markers(given: Samples, path: _Path) -> np.ndarray:
    """Runs of a value such as 65535 or (0, 0) that are reached and left by jumps."""
    marked = np.zeros(len(given.stated), bool)
    for value in (0, -1):
        some = np.flatnonzero(given.stated[:, 0] == value)
        marked[some[(given.stated[some] == value).all(axis=1)]] = True
    for column in given.stated.T:
        big = np.flatnonzero((column >= _MARKERS[0]) | (column <= -_MARKERS[0]))
        size = np.abs(column[big])
        marked[big[np.isin(size, _MARKERS) | (size >= _HUGE)]] = True
    if not marked.any() or not path.lengths.size:
        return path.samples[:0]
    marked = marked[path.samples] if len(path.samples) < len(marked) else marked
    stride = 1 + len(marked) // 50_000
    scale = usual(path.lengths[::stride][~(marked[1:] | marked[:-1])[::stride]], 0.9, np.inf)
    edges = np.union1d(np.flatnonzero(marked[1:] != marked[:-1]) + 1, path.starts)
    ends = np.append(edges[1:], len(marked))
    into = np.where(edges > 0, path.lengths.take(edges - 1, mode="clip"), np.nan)
    out_of = np.where(ends < len(marked), path.lengths.take(ends - 1, mode="clip"), np.nan)
    nearest = np.fmin(into, out_of)
    return path.samples[
        np.repeat(marked[edges] & (nearest > _JUMP_TO_A_MARKER * scale), ends - edges)
    ]


def _jumps(given: Samples, path: _Path, max_speed: float | None) -> np.ndarray:
    """Steps that are far too long, and that no neighbour continues as in a real fast movement."""
    long = np.flatnonzero(path.lengths > (_JUMP * path.usual / 2 if max_speed is None else 0))
    if not long.size:
        return long
    tick = usual(np.diff(given.times), 0.5, 1.0)
    taken = given.times[path.samples[long + 1]] - given.times[path.samples[long]]
    if max_speed is not None:
        return long[path.lengths[long] > max_speed * np.where(taken > 0, taken, tick)]
    size, move = path.lengths[long], path.points[long + 1] - path.points[long]
    continued = np.zeros(len(long), bool)
    for other in (long - 1, long + 1):
        inside = (other >= 0) & (other < len(path.lengths))
        other = other.clip(0, len(path.lengths) - 1)
        overlap = np.einsum("ij,ij->i", move, path.points[other + 1] - path.points[other])
        continued |= (
            inside & (path.lengths[other] > size / 5) & (overlap > size * path.lengths[other] / 2)
        )
    # Where a tracker flails about, a few steps follow each other by chance.
    burst = np.cumsum(np.diff(long, prepend=long[0]) > 1)
    continued &= (np.bincount(burst, continued) > np.bincount(burst) / 2)[burst]
    often_fast = continued.sum() >= max(10, len(path.lengths) / 100)
    limit = max(_JUMP * path.usual, 2 * usual(size[continued], 0.9) * often_fast)
    limit = np.maximum(limit * np.maximum(taken / tick, 1) ** 0.5, 0.05 * steps.extent(path.points))
    return long[~continued & (size > limit)]


def _moves_only_by(jumps: np.ndarray, path: _Path, span: float) -> bool:
    """As an eye does, which rests between them."""
    moves = np.diff(path.points[:50_000], axis=0)
    moves[jumps[jumps < len(moves)]] = moves[np.isnan(path.lengths[: len(moves)])] = 0
    return len(jumps) > 2 and steps.extent(moves.cumsum(axis=0), 0.8) < span / 5


def _excursions(path: _Path, jumps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples between a jump and one that comes back; and the jumps that remain."""
    if not jumps.size:
        return jumps, jumps
    points, lengths, span = path.points, path.lengths, steps.extent(path.points, 0.8)
    longest = 2 if _moves_only_by(jumps, path, span) else _LONGEST_EXCURSION
    ends = np.append(path.starts, len(points))
    episodes = path.starts.searchsorted(jumps, "right").tolist()
    away, one_way, at, listed = [jumps[:0]], [], 0, jumps.tolist()
    while at < len(listed):
        out, begin, end = listed[at], ends[episodes[at] - 1], ends[episodes[at]]
        wild = lengths[out] > 3 * span
        for later in range(at + 1, min(at + _LONGEST_EXCURSION, len(listed))):
            back = listed[later]
            frozen = not lengths[out + 1 : back].any() and lengths[max(out - 5, begin) : out].all()
            if back >= end or not (back - out <= longest or frozen or wild):
                continue
            if path.returns(out, back) and 2 * (back - out) < end - begin:
                away.append(np.arange(out + 1, back + 1))
                at = later
                break
        else:
            if wild and out - begin < min(_MOST_AT_AN_END, (end - begin) / 4):
                away.append(np.arange(begin, out + 1))
            elif wild and end - out - 2 < min(_MOST_AT_AN_END, (end - begin) / 4):
                away.append(np.arange(out + 1, end))
            else:
                one_way.append(out)
        at += 1
    return np.concatenate(away), np.array(one_way, np.int64)
