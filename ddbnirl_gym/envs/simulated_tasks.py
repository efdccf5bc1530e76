"""Simulated stand-ins for the paper's eight KUKA recordings, which are not available."""

from typing import NamedTuple

import numpy as np

_RATE = 50.0
"""Samples per second, as in the paper."""

_SPEED = 0.08
"""Metres per second."""

_TREMOR = ((0.0007, 0.04), (0.003, 0.5))
"""Two kinds of smooth noise, shaking and drift: their size in metres and their time in seconds."""


class Task(NamedTuple):
    """The start and then the subgoals, in a unit square; and the strokes' speeds in turn."""

    corners: np.ndarray
    speeds: tuple[float, ...] = (1.0,)


def _ring(count: int, stride: int = 1) -> np.ndarray:
    angles = 2 * np.pi * stride * np.arange(count + 1) / count
    return 0.5 + 0.42 * np.column_stack([np.sin(angles), np.cos(angles)])


def _tenths(*corners: tuple[int, int]) -> np.ndarray:
    return np.array(corners) / 10


_HUB = np.array([0.5, 0.5])
_FLOWER = np.array([_HUB, *(stop for tip in _ring(6)[:-1] for stop in (tip, _HUB))])
_LEFT_BRANCH = ((3, 6), (1, 9), (3, 6), (4, 9), (3, 6), (5, 4))
_RIGHT_BRANCH = tuple((10 - x, y) for x, y in _LEFT_BRANCH)

TASKS = {
    "cycle": Task(_tenths((1, 2), (8, 1), (9, 8), (2, 9), (1, 2))),
    "snake": Task(_tenths((1, 1), (9, 1), (9, 4), (1, 5), (1, 8), (9, 9))),
    "pentagon": Task(_ring(5)),
    "star": Task(_ring(5, stride=2)),
    "hourglass": Task(_tenths((2, 1), (8, 1), (2, 9), (8, 9), (2, 1))),
    "flower-const": Task(_FLOWER),
    "flower-var": Task(_FLOWER, speeds=(0.6, 0.6, 1.5, 1.5)),
    "tree": Task(_tenths((5, 1), (5, 4), *_LEFT_BRANCH, *_RIGHT_BRANCH, (5, 1))),
}


def simulate_hand(
    rng: np.random.Generator,
    corners: np.ndarray,
    speeds: tuple[float, ...],
    tremor: float,
    easing: float = 0.6,
    variety: float = 0.15,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, the times and the current subgoal of a hand that visits the corners.

    `easing` is the share of its speed that it gives up at each, and `variety` that by which
    strokes differ.
    """
    from scipy.ndimage import gaussian_filter1d

    lengths = np.hypot(*np.diff(corners, axis=0).T)
    pace = (
        _SPEED
        * np.resize(speeds, len(lengths))
        * rng.uniform(1 - variety, 1 + variety, len(lengths))
    )
    arrivals = np.append(0, (lengths / pace).cumsum())
    times = np.arange(0, arrivals[-1], 1 / _RATE)
    stroke, done = np.divmod(np.interp(times, arrivals, np.arange(len(corners))), 1)
    origin, target = corners[stroke.astype(int)], corners[stroke.astype(int) + 1]
    eased = done - easing * np.sin(2 * np.pi * done) / (2 * np.pi)
    points = origin + eased[:, None] * (target - origin)
    for size, duration in _TREMOR:
        noise = gaussian_filter1d(rng.normal(size=points.shape), duration * _RATE, axis=0)
        points += tremor * size * noise / noise.std()
    return points, times, target
