"""The scales of a recording. All are distances, so turning it or changing its units is harmless."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.measured import Path, usual_interval
from ddbnirl_gym.inference.continuous.travel import by_distance, distances, progress

_STEPS_ACROSS, _FEWEST_STEPS_ACROSS = 30, 8
_MOST_STEPS, _STRETCH = 300_000, 32
_SPEED_NOISE = 0.04
"""Smoothing leaves noise of this share of the usual speed."""

_LEVELLED = 1.15
"""Over twice as many samples, noise is less than this much rougher. A random walk is √2 times."""


class Scales(NamedTuple):
    """Attributes:
    extent: How far across a typical episode is.
    step: The distance travelled that counts as one decision.
    pace: The usual distance from one `measured` sample to the next, while moving.
    noise: The tracker's jitter along one axis, as if each sample had its own.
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
    def of(cls, measured: list[Path]) -> "Scales":
        paths = [path.points for path in measured]
        across = np.array([_diameter(path) for path in paths])
        if not across.any():
            raise ValueError("the recording does not move: check that these are the positions")
        extent = _typical(across)
        noise = _noise(paths, extent)
        # Over several samples, jitter no longer passes for motion.
        for lag in (2**power for power in range(12)):
            moves = np.concatenate([distances(path[::lag]) for path in paths])
            if not moves.any():
                lag, moves = 1, np.concatenate([distances(path) for path in paths])
                break
            if by_distance(moves) > min(10 * noise, extent / 10):
                break
        useful = _usefulness([path[::lag] for path in paths], extent)
        taken = np.concatenate([np.diff(path.times[::lag]) for path in measured])
        pace = by_distance(
            moves / np.maximum(taken / usual_interval(measured), lag), moves * useful
        )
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


def _typical(across: np.ndarray) -> float:
    """Episodes count by their size. The largest outweighs one other, and several that stand still,
    but not several that merely stay closer to home.
    """
    most = max(1.5 * np.sort(across)[-2:][0], across.max() / 10)
    return by_distance(across, across.clip(max=most))


def _usefulness(paths: list[np.ndarray], extent: float) -> np.ndarray:
    """For each move 1, or less where it takes a long way to get anywhere, as in swaying."""
    radius, each = extent / 8, []
    for path in paths:
        stretch = progress(path, radius)[:-1].cumsum()
        each.append(np.bincount(stretch, distances(path))[stretch])
    return 2 * radius / np.maximum(np.concatenate(each), 2 * radius)


def _diameter(path: np.ndarray) -> float:
    """From the point furthest from the start to that furthest from it, but for stray samples."""
    point, rank = path[0], len(path) - 1 - len(path) // 500
    for _ in range(2):
        away = np.linalg.norm(path - point, axis=1)
        point = path[furthest := np.argpartition(away, rank)[rank]]
    return float(away[furthest])


def _noise(paths: list[np.ndarray], extent: float) -> float:
    """That of a white noise which would blur a step as much.

    Noise that was filtered or resampled looks smooth from one sample to the next. So it is also
    measured on the means of 2, 4, 8 and more samples, while these are many and lie close together.
    """
    noise, before, close = 0.0, np.inf, 2 * extent / _STEPS_ACROSS
    for power in range(12):
        white = (rough := _roughness(paths)) * np.sqrt(2**power)
        if rough < _LEVELLED * before and white > _LEVELLED * noise:
            noise = white
        moves = np.concatenate([distances(path) for path in paths])
        if len(moves) < 4 * _STRETCH:
            break
        if by_distance(moves, moves * _usefulness(paths, extent)) > close:
            break
        paths, before = [(p[:-1:2] + p[1::2]) / 2 for p in paths if len(p) > 1], rough
    return noise


def _roughness(paths: list[np.ndarray]) -> float:
    """Third differences of white noise have 20 times its variance, and of a smooth path none.

    Stretches count by their roughness: too little smoothing does more harm than too much.
    """
    rough = np.concatenate([distances(np.diff(path, 2, axis=0)) for path in paths])
    if len(rough) <= 3:
        return 0.0
    count = max(len(rough) // _STRETCH, 1)
    stretches = rough[: len(rough) - len(rough) % count].reshape(count, -1)
    return by_distance(np.median(stretches, axis=1)) / np.sqrt(20 * 2)
