"""Paths without gaps: samples are guessed wherever the next position comes late.

The guess is a spline in tension. That is the mean way of a mover whose velocity persists for a
while, given its position and its velocity at both ends. A short gap gets a cubic, and a long one a
straight line with a stop at either end.
"""

import numpy as np

from ddbnirl_gym.inference.continuous.measured import Path, usual_interval
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.problem import tracking

_PERSISTENCE = 0.35
"""The share of the extent that an unseen mover goes on for, at most, before it has stopped."""

_BREAK = 3
"""A gap in which it could cross the extent so often is a break in the recording. The mover is taken
to stay where it was last seen, and to go straight on at the last moment.
"""


def bridged(paths: list[Path], scales: Scales) -> list[Path]:
    interval = usual_interval(paths)
    return [_bridged(path, (path.times - path.times[0]) / interval, scales) for path in paths]


def _bridged(path: Path, ticks: np.ndarray, scales: Scales) -> Path:
    """`ticks` are its times, in usual intervals. Long gaps are sampled coarsely, to save memory."""
    gaps = np.flatnonzero(np.diff(ticks) > tracking.ON_TIME * tracking.usual(np.diff(ticks)))
    if not gaps.size:
        return path
    lag, chord = 1 + int(2 * scales.width), path.points[gaps + 1] - path.points[gaps]
    velocities = np.array([_velocity(path.points, ticks, at, lag) for at in (gaps - lag, gaps + 1)])
    speed = np.linalg.norm(velocities, axis=2).max(axis=0, initial=scales.pace)
    across, elapsed = np.linalg.norm(chord, axis=1), ticks[gaps + 1] - ticks[gaps]
    moving = elapsed * speed < _BREAK * scales.extent
    span = np.maximum(elapsed * moving, across / speed)  # One blank row may stand for a long way.

    counts = np.clip(np.round(span) - 1, 1, 8 + 2 * len(ticks) // len(gaps)).astype(np.int64)
    gap = np.arange(len(gaps)).repeat(counts)
    before, along = gaps[gap], (np.arange(len(gap)) + 1 - gap.searchsorted(gap)) / (counts + 1)[gap]
    when = 1 - (1 - along) * np.minimum(span / elapsed, 1)[gap]
    samples, times = (f[before] + when * (f[before + 1] - f[before]) for f in path[:2])

    into, out = (moving[:, None] * (span[:, None] * velocities - chord))[:, gap]
    bow, wave = _shapes(along, (span * speed)[gap] / (_PERSISTENCE * scales.extent))
    aside = (bow[:, None] * (into - out) + wave[:, None] * (into + out)) / 2
    points = path.points[before] + along[:, None] * chord[gap] + aside
    reach = 4 * along * (1 - along) * across[gap] + np.linalg.norm(aside, axis=1)
    guessed = Path(samples, times, points, reach / 3)
    return Path._make(
        np.insert(old, before + 1, new, axis=0) for old, new in zip(path, guessed, strict=True)
    )


def _velocity(points: np.ndarray, ticks: np.ndarray, first: np.ndarray, lag: int) -> np.ndarray:
    """Over `lag` samples from each of these. A coarse clock may stand still for them."""
    first, last = first.clip(0), np.minimum(first + lag, len(ticks) - 1)
    return (points[last] - points[first]) / np.maximum(ticks[last] - ticks[first], lag / 2)[:, None]


def _shapes(along: np.ndarray, tension: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two curves that are 0 at 0 and at 1, with the slopes 1 and −1 there, and 1 and 1."""
    tension = np.maximum(tension, 0.01)  # Less would be lost in round-off.
    early, late, whole = (-np.expm1(-tension * part) for part in (along, 1 - along, 1))
    wave = ((1 - 2 * along) * whole + early - late) / (tension * (2 - whole) - 2 * whole)
    return early * late / (tension * whole), wave
