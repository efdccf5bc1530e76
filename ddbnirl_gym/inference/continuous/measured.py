"""Which samples of a recording tell where the mover was."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.slips import slips, spikes
from ddbnirl_gym.inference.continuous.travel import by_distance, distances
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording

_HELD, _PAUSE = 0.25, 10
"""In a log that holds positions, over this share of the distance comes just before a repeat. A hold
this many times as long as usual is a pause.
"""


class Path(NamedTuple):
    """One episode.

    Attributes:
        samples: Their numbers among those of all episodes; fractions where they are guessed.
        blur: How far off each point may be.
    """

    samples: np.ndarray
    times: np.ndarray
    points: np.ndarray
    blur: np.ndarray

    def without(self, dropped: np.ndarray) -> "Path":
        return Path._make(field[~dropped] for field in self) if dropped.any() else self


def measured(recording: Recording) -> list[Path]:
    """The samples that have a position of their own, and a right one."""
    firsts, paths = tracking.starts_of(recording), []
    for first, times, points, at in zip(
        firsts, tracking.clocks(recording), recording.points, _unrepeated(recording), strict=True
    ):
        path = Path(float(first) + at, times[at], points[at], np.zeros(len(at)))
        paths.append(path.without(spikes(path.points)))
    interval = usual_interval(paths)
    ticks = [np.maximum(np.diff(path.times) / interval, 1) for path in paths]
    moves = np.concatenate([distances(path.points) for path in paths])
    pace = by_distance(moves / np.concatenate(ticks), moves) if moves.size else 0.0
    return [p.without(slips(p.points, t, pace)) for p, t in zip(paths, ticks, strict=True)]


def usual_interval(paths: list[Path]) -> float:
    return tracking.sampling_interval([path.times for path in paths]) or 1.0


def _unrepeated(recording: Recording) -> list[np.ndarray]:
    """A log that is faster or finer than its tracker repeats a position until the next comes.

    That is no stop, so such repeats are left out; but in a pause, they count at the tracker's rate.
    """
    seen = tracking.tracked_samples(recording)
    moves = [distances(path[at]) for path, at in zip(recording.points, seen, strict=True)]
    before_a_repeat = sum(each[:-1] @ (each[1:] == 0) for each in moves)
    if before_a_repeat <= _HELD * sum(map(np.sum, moves)):
        return seen
    firsts = [np.flatnonzero(np.append(True, each > 0)) for each in moves]
    holds = [np.diff(first, append=len(at)) for first, at in zip(firsts, seen, strict=True)]
    sizes = np.concatenate([np.append(0, each[each > 0]) for each in moves])
    usual = int(by_distance(np.concatenate(holds), sizes))
    kept = []
    for at, first, hold in zip(seen, firsts, holds, strict=True):
        age = np.arange(len(at)) - first.repeat(hold)
        kept.append(at[(age == 0) | ((age % usual == 0) & (hold > _PAUSE * usual).repeat(hold))])
    return kept
