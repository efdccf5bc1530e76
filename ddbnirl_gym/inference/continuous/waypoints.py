"""A whole recording as waypoints, and these as the sampler's evidence."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.measured import Path
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.strokes import waypoints_along
from ddbnirl_gym.inference.continuous.travel import distances
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording

_FULL_STOP = 0.8


class Waypoints(NamedTuple):
    """Those of all episodes, end to end.

    Attributes:
        slowing: From 0 to 1, how deep a minimum of the speed each is.
        arrival, departure: When the mover got there and went on, as fractional numbers of samples.
        bend: One minus the cosine of the turn there.
        blur: How far off it may be, as the tracking had a gap there.
        starts: The first of each episode, and then their number.
    """

    points: np.ndarray
    slowing: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    bend: np.ndarray
    blur: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, recording: Recording, paths: list[Path], scales: Scales) -> "Waypoints":
        """Along the recording's `paths`, which have no gaps."""
        parts = zip(paths, tracking.starts_of(recording), map(len, recording.points), strict=True)
        episodes = [_episode(*part, scales) for part in parts]
        starts = np.cumsum([0, *(len(fields[0]) for fields in episodes)])
        return cls._make([*map(np.concatenate, zip(*episodes, strict=True)), starts])

    def is_last(self) -> np.ndarray:
        """Whether each ends its episode."""
        return np.bincount(self.starts[1:] - 1) > 0

    def arc(self) -> np.ndarray:
        """The distance travelled up to each."""
        return np.append(0, distances(self.points).cumsum())

    def between(
        self, start: np.ndarray, end: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Evenly along some segments: `(segments, count)` values of `arc`, and the points."""
        arc = self.arc()
        along = np.linspace(arc[start], arc[end], count).T
        return along, np.stack([np.interp(along, arc, axis) for axis in self.points.T], axis=-1)

    def steadiness(self) -> float:
        """The distance per sample of slow steps over that of fast ones: 1 if it is constant."""
        speeds = distances(self.points) / np.maximum(self.arrival[1:] - self.departure[:-1], 1e-9)
        slow, fast = np.quantile(speeds[~self.is_last()[:-1]], [0.2, 0.8])
        return float(slow / fast) if fast else 1.0

    def winding(self, starts: np.ndarray, ends: np.ndarray, slack: float = 1e-300) -> float:
        """How many times as long as their chords, and the `slack`, some stretches are in all."""
        arc, chords = self.arc(), np.linalg.norm(self.points[ends] - self.points[starts], axis=1)
        return float(np.sum(arc[ends] - arc[starts]) / (chords.sum() + slack))

    def bowing(self) -> float:
        """The `winding` between full stops. Infinite if there are fewer of those than episodes."""
        ends = np.flatnonzero((self.slowing > _FULL_STOP) | self.is_last())
        if len(ends) < 2 * (len(self.starts) - 1):
            return np.inf
        return self.winding(self.beginnings(ends), ends)

    def stops(self) -> np.ndarray:
        """The first sample that is past each: that at which the mover sets out from it."""
        return np.ceil(self.departure - 1e-6).astype(np.int64) + self.is_last()

    def beginnings(self, ends: np.ndarray) -> np.ndarray:
        """Where the way to each of these sets out: at the one before, or with the episode."""
        return np.maximum(np.append(0, ends[:-1]), self.starts[self.episode_of(ends)])

    def travel(self, ends: np.ndarray) -> np.ndarray:
        """The length of the way from each of these to the next."""
        return np.diff(self.arc()[ends])

    def straying(self, ends: np.ndarray) -> np.ndarray:
        """How far the mover gets from each of these, on the way to the next."""
        origins = self.points[ends[:-1]].repeat(np.diff(ends), axis=0)
        away = np.linalg.norm(self.points[ends[0] + 1 : ends[-1] + 1] - origins, axis=1)
        return np.maximum.reduceat(away, ends[:-1] - ends[0])

    def have_set_out(self, ends: np.ndarray, radius: float) -> np.ndarray:
        """Whether by each of these the mover has been so far from its start, or has finished."""
        origins = self.points[self.starts[:-1]].repeat(np.diff(self.starts), axis=0)
        away = np.linalg.norm(self.points - origins, axis=1) > radius
        count = (away | self.is_last()).cumsum()
        return count[ends] > count[self.starts[self.episode_of(ends)]]

    def episode_of(self, waypoints: np.ndarray) -> np.ndarray:
        return self.starts.searchsorted(waypoints, "right") - 1


def _episode(path: Path, first: int, size: int, scales: Scales) -> list[np.ndarray]:
    """Samples that were lost at either end count as part of the first or the last waypoint."""
    own = waypoints_along(path.points, path.times - path.times[0], scales)
    every = np.arange(len(path.points))
    arrival, departure = (np.interp(at, every, path.samples) for at in (own.arrival, own.departure))
    blur = np.interp((own.arrival + own.departure) / 2, every, path.blur)
    arrival[0], departure[0], departure[-1] = first, first, first + size - 1
    return [own.points, own.slowing, arrival, departure, own.bend, blur]
