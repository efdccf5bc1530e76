"""The scales of a recording. All are distances, so turning it or changing its units is harmless."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording

_STEPS_ACROSS, _FEWEST_STEPS_ACROSS = 30, 8
_MOST_STEPS = 300_000
_SPEED_NOISE = 0.04
"""Smoothing leaves noise of this share of the usual speed."""

_HELD, _PAUSE = 0.25, 10
"""In a log that holds positions, over this share of the distance comes just before a repeat. A hold
this many times as long as usual is a pause.
"""


class Scales(NamedTuple):
    """Attributes:
    extent: How far across a typical episode is.
    step: The distance travelled that counts as one decision.
    pace: The usual distance from one `measured` sample to the next, while moving.
    noise: The tracker's jitter along one axis.
    width: Of the Gaussian that smooths the path for speeds and turns, in samples.
    light_width: Of one for the positions of stops and corners, which smoothing pulls in.
    """

    extent: float
    step: float
    pace: float
    noise: float
    width: float
    light_width: float

    @classmethod
    def of(cls, recording: Recording) -> "Scales":
        paths = [path[at] for path, at in zip(recording.points, measured(recording), strict=True)]
        across = np.array([_diameter(path) for path in paths])
        if not across.any():
            raise ValueError("the recording does not move: check that these are the positions")
        extent, noise = by_distance(across), _noise(paths)
        # Over several samples, jitter no longer passes for motion.
        for lag in (2**power for power in range(12)):
            moves = np.concatenate([distances(path[::lag]) for path in paths])
            if not moves.any():
                lag, moves = 1, np.concatenate([distances(path) for path in paths])
                break
            if by_distance(moves) > min(10 * noise, extent / 10):
                break
        pace = by_distance(moves) / lag
        step = np.clip(pace, extent / _STEPS_ACROSS, extent / _FEWEST_STEPS_ACROSS)
        step = max(step, moves.sum() / _MOST_STEPS)
        needed = (noise / (_SPEED_NOISE * pace)) ** (2 / 3) / (4 * np.sqrt(np.pi)) ** (1 / 3)
        width = np.clip(needed, 0.4 * step / pace, 3 * step / pace)
        light = min(0.77 * (noise / pace) ** (2 / 3), width)  # The least squared error at a corner.
        return cls(extent, float(step), pace, noise, float(width), float(light))

    @property
    def jitter(self) -> float:
        """What is left of the noise after smoothing."""
        return self.noise / np.sqrt(max(2 * np.sqrt(np.pi) * self.width, 1))


def measured(recording: Recording) -> list[np.ndarray]:
    """The samples of each episode that have a position of their own.

    A log that is faster or finer than its tracker repeats the last position until the next comes.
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


def distances(path: np.ndarray) -> np.ndarray:
    moves = np.diff(path, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", moves, moves))


def by_distance(values: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The median, with each value weighted by itself, so that standing still does not count."""
    order = np.argsort(values)
    covered = (values if weights is None else weights)[order].cumsum()
    return float(values[order[np.searchsorted(covered, covered[-1] * (0.5 - 1e-9))]])


def _diameter(path: np.ndarray) -> float:
    """From the point furthest from the start to that furthest from it, but for stray samples."""
    point, rank = path[0], len(path) - 1 - len(path) // 500
    for _ in range(2):
        away = np.linalg.norm(path - point, axis=1)
        point = path[furthest := np.argpartition(away, rank)[rank]]
    return float(away[furthest])


def _noise(paths: list[np.ndarray]) -> float:
    """Third differences of white noise have 20 times its variance, and of a smooth path none."""
    rough = np.concatenate([distances(np.diff(path, 2, axis=0)) for path in paths])
    return float(np.median(rough) / np.sqrt(20 * 2)) if len(rough) > 3 else 0.0
