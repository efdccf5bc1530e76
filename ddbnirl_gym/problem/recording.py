"""Continuous paths in a plane."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ddbnirl_gym.problem import checks


class Recording:
    """Episodes of (x, y) samples. A sample with a NaN is one that the tracker lost.

    Args:
        points: One `(samples, 2)` array per episode. A single such array is one episode.
        times: When each sample was taken. By default, the sample number.
        subgoals: For simulated data, the true subgoal of each sample, `(samples, 2)`.
        names: A name for each episode. By default, its number.
        axes: The names of the two coordinates.
    """

    def __init__(
        self,
        points: Any,
        times: Any = None,
        *,
        subgoals: Any = None,
        names: Iterable[Any] | None = None,
        axes: Sequence[str] = ("x", "y"),
    ) -> None:
        if len(points) and np.ndim(points[0]) == 1:
            points, times = [points], None if times is None else [times]
        if not len(points):
            raise ValueError("points is empty: there is no episode")
        self.names = [str(name) for name in (range(len(points)) if names is None else names)]
        self.points = [checks.floats("the points of an episode", episode) for episode in points]
        if times is None:
            times = [np.arange(len(episode)) for episode in self.points]
        self.times = [checks.floats("the times of an episode", episode) for episode in times]
        self.subgoals, self.axes = subgoals, tuple(axes)
        if not len(self.names) == len(self.times) == len(self.points):
            raise ValueError("points, times and names must hold the same number of episodes")
        for name, path, clock in zip(self.names, self.points, self.times, strict=True):
            _check_episode(name, path, clock)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, episodes: int | slice | Sequence[int]) -> "Recording":
        """Some of the episodes."""
        chosen = np.atleast_1d(np.arange(len(self))[episodes])
        points, times, names, subgoals = (
            None if field is None else [field[index] for index in chosen]
            for field in (self.points, self.times, self.names, self.subgoals)
        )
        return Recording(points, times, subgoals=subgoals, names=names, axes=self.axes)

    def __repr__(self) -> str:
        return f"Recording({len(self)} episodes, {sum(map(len, self.points))} samples)"


def _check_episode(name: str, points: np.ndarray, times: np.ndarray) -> None:
    if points.ndim != 2 or points.shape[1] != 2 or times.shape != points.shape[:1]:
        raise ValueError(
            f"episode {name}: expected (samples, 2) points and a time for each, "
            f"got shapes {points.shape} and {times.shape}"
        )
    if np.isinf(points).any():
        raise ValueError(
            f"episode {name}, sample {np.argwhere(np.isinf(points))[0, 0]} is infinite"
        )
    if np.isnan(points).any(axis=1).all():
        raise ValueError(f"episode {name} has no position at all")
    checks.ordered_times(times, f"episode {name}, sample")
