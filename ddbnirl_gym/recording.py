"""Continuous paths in a plane."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym import _checks

_LONG_PAUSE = 5.0
"""An interval this many times the usual one is a gap in the tracking."""


class Gap(NamedTuple):
    """The tracking stops after the sample `before` and is back at the sample `after`."""

    episode: int
    before: int
    after: int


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
        self.points = [_checks.floats("the points of an episode", episode) for episode in points]
        if times is None:
            times = [np.arange(len(episode)) for episode in self.points]
        self.times = [_checks.floats("the times of an episode", episode) for episode in times]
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

    def _span(self) -> np.ndarray:
        return np.ptp(np.vstack(self._tracked()), axis=0)

    def _tracked(self) -> list[np.ndarray]:
        return [points[~np.isnan(points).any(axis=1)] for points in self.points]

    def _intervals(self) -> tuple[np.ndarray, float]:
        """The times between samples, and the longest that is no gap."""
        intervals = np.concatenate([np.diff(times) for times in self.times])
        usual = np.quantile(intervals[intervals > 0], 0.75) if intervals.any() else 1.0
        return intervals, _LONG_PAUSE * float(usual)

    def _sampling_interval(self) -> float:
        """A mean, because a coarse clock gives several samples the same time."""
        intervals, longest = self._intervals()
        return float(intervals[intervals <= longest].mean()) if intervals.any() else 1.0

    def _gaps(self) -> list[Gap]:
        """Where positions are missing, or where the clock skips."""
        gaps, longest = [], self._intervals()[1]
        for episode, (points, times) in enumerate(zip(self.points, self.times, strict=True)):
            seen = np.flatnonzero(~np.isnan(points).any(axis=1))
            broken = (np.diff(seen) > 1) | (np.diff(times[seen]) > longest)
            gaps += [Gap(episode, seen[at], seen[at + 1]) for at in np.flatnonzero(broken)]
        return gaps

    def _unbroken_paths(self) -> list[np.ndarray]:
        """The points with a NaN in every gap, so that a line through them breaks there."""
        gaps = self._gaps()
        return [
            np.insert(points, [gap.after for gap in gaps if gap.episode == episode], np.nan, axis=0)
            for episode, points in enumerate(self.points)
        ]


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
    _checks.ordered_times(times, f"episode {name}, sample")
