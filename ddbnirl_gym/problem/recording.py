"""Continuous paths, in any number of dimensions."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.geography import Projection

READ_IT = 'read_recording(source, dimensions="all") reads files, frames and trajectories'


class Recording:
    """Episodes of positions. A sample with a NaN, or a masked one, is one that the tracker lost.

    Args:
        points: One `(samples, coordinates)` array per episode. A single such array is one episode.
        times: When each sample was taken. By default, the sample number.
        subgoals: For simulated data, the true subgoal of each sample, `(samples, coordinates)`.
        names: A name for each episode. By default, its number.
        axes: The names of the coordinates. By default x, y and z, or x0, x1, … for more.
    """

    def __init__(
        self,
        points: Any,
        times: Any = None,
        *,
        subgoals: Any = None,
        names: Iterable[Any] | None = None,
        axes: Sequence[str] | None = None,
    ) -> None:
        if not len(points := _entries("points", points, READ_IT)):
            raise ValueError("points is empty: there is no episode")
        if not (depth := _positions(points[0]).ndim):
            raise ValueError("points is a row of numbers: for one coordinate, make it a column")
        if depth == 1:
            points, times = [points], None if times is None else [times]
        self.names = [str(name) for name in (range(len(points)) if names is None else names)]
        self.points = list(map(_positions, points))
        if times is None:
            times = [np.arange(len(np.atleast_1d(episode))) for episode in self.points]
        times = _entries("times", times, "each sample needs its own")
        self.times = [checks.floats("the times of an episode", episode) for episode in times]
        if not len(self.names) == len(self.times) == len(self.points):
            raise ValueError("points, times and names must hold the same number of episodes")
        width = np.atleast_2d(self.points[0]).shape[1]
        for name, path, clock in zip(self.names, self.points, self.times, strict=True):
            _check_episode(name, path, clock, width)
        self.subgoals, self.axes = subgoals, tuple(default_axes(width) if axes is None else axes)
        self.projection: Projection | None = None
        if len(self.axes) != width:
            raise ValueError(
                f"axes names {len(self.axes)} coordinates, and the points have {width}"
            )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, episodes: int | slice | Sequence[int]) -> "Recording":
        """Some of the episodes."""
        chosen = np.atleast_1d(np.arange(len(self))[episodes])
        points, times, names, subgoals = (
            None if field is None else [field[index] for index in chosen]
            for field in (self.points, self.times, self.names, self.subgoals)
        )
        part = Recording(points, times, subgoals=subgoals, names=names, axes=self.axes)
        part.projection = self.projection
        return part

    def __repr__(self) -> str:
        return f"Recording({len(self)} episodes, {sum(map(len, self.points))} samples)"

    def to_degrees(self, points: ArrayLike) -> np.ndarray:
        """The (longitude, latitude) of points in metres, if the recording was read from degrees."""
        if self.projection is None:
            raise ValueError("this recording was not read from latitudes and longitudes")
        return self.projection.to_degrees(points)


def unchecked(
    points: list[np.ndarray],
    times: list[np.ndarray],
    names: list[str],
    axes: Sequence[str],
    projection: Projection | None,
) -> Recording:
    """For a reader, which has checked all rows at once, and whose arrays need no copy."""
    recording = Recording.__new__(Recording)
    recording.points, recording.times, recording.names = points, times, names
    recording.subgoals, recording.axes, recording.projection = None, tuple(axes), projection
    return recording


def default_axes(width: int) -> list[str]:
    return list("xyz"[:width]) if width <= 3 else [f"x{number}" for number in range(width)]


def is_lost(points: np.ndarray) -> np.ndarray:
    """For each sample. Column by column is many times as fast as `any` along short rows."""
    return functools.reduce(np.logical_or, map(np.isnan, points.T))


def _entries(what: str, values: Any, cure: str) -> Any:
    if isinstance(values, str | Mapping) or not np.iterable(values):
        cure = "give its values()" if isinstance(values, Mapping) else cure
        raise ValueError(
            f"{what} must be an array per episode, not {type(values).__name__}: {cure}"
        )
    return np.asanyarray(values) if hasattr(values, "__array__") else list(values)


def _positions(episode: Any) -> np.ndarray:
    try:
        points = checks.floats("the points of an episode", episode)
    except ValueError as error:
        raise ValueError(f"{error}: {READ_IT}") from None
    if np.ma.is_masked(episode):
        points[episode.mask] = np.nan
    return points


def _check_episode(name: str, points: np.ndarray, times: np.ndarray, width: int) -> None:
    if not width or points.shape[1:] != (width,) or times.shape != points.shape[:1]:
        raise ValueError(
            f"episode {name}: expected (samples, {width or 'coordinates'}) points and a time for "
            f"each, got shapes {points.shape} and {times.shape}"
        )
    if not np.isfinite(points).all() or not len(points):
        if np.isinf(points).any():
            sample = np.argwhere(np.isinf(points))[0, 0]
            raise ValueError(f"episode {name}, sample {sample} is infinite")
        if is_lost(points).all():
            raise ValueError(f"episode {name} has no position at all")
    checks.ordered_times(times, f"episode {name}, sample")
