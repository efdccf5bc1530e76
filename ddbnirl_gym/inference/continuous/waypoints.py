"""A whole recording as waypoints, and these as the sampler's evidence."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.measured import measured
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.strokes import Stretch, bends, waypoints_along
from ddbnirl_gym.inference.continuous.travel import distances
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording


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
    def of(cls, recording: Recording, scales: Scales) -> "Waypoints":
        breaks: list[list[int]] = [[] for _ in recording.points]
        for episode, before, after in tracking.find_gaps(recording):
            path = recording.points[episode]
            # A gap over which the mover stayed put hides nothing, or a pause.
            if np.linalg.norm(path[after] - path[before]) > 2 * scales.step:
                breaks[episode].append(after)
        stretches = [
            np.split(at, at.searchsorted(cuts))
            for at, cuts in zip(measured(recording), breaks, strict=True)
        ]
        parts = zip(
            recording.points, recording.times, stretches, tracking.starts_of(recording), strict=True
        )
        episodes = [_episode(*part, scales) for part in parts]
        starts = np.cumsum([0, *(len(fields[0]) for fields in episodes)])
        return cls._make([*map(np.concatenate, zip(*episodes, strict=True)), starts])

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
        inner = np.ones(len(self.points) - 1, bool)
        inner[self.starts[1:-1] - 1] = False
        speeds = (
            distances(self.points) / np.maximum(self.arrival[1:] - self.departure[:-1], 1e-9)
        )[inner]
        slow, fast = np.quantile(speeds, [0.2, 0.8])
        return float(slow / fast) if fast else 1.0

    def stops(self) -> np.ndarray:
        """The first sample that is past each: that at which the mover sets out from it."""
        stops = np.ceil(self.departure - 1e-6).astype(np.int64)
        stops[self.starts[1:] - 1] += 1
        return stops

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

    def episode_of(self, waypoints: np.ndarray) -> np.ndarray:
        return self.starts.searchsorted(waypoints, "right") - 1


def _episode(
    points: np.ndarray, times: np.ndarray, stretches: list[np.ndarray], first: int, scales: Scales
) -> list[np.ndarray]:
    parts, earlier = list[list[np.ndarray]](), None
    for samples in stretches:
        stretch = waypoints_along(points[samples], times[samples] - times[samples[0]], scales)
        arrival, departure = (
            first + np.interp(at, np.arange(len(samples)), samples) for at in stretch[2:4]
        )
        stretch = stretch._replace(arrival=arrival, departure=departure)
        blur = np.zeros(len(arrival))
        if earlier is not None:
            parts.append(_hidden(earlier, stretch))
            parts[-2][-1][-1] = blur[0] = parts[-1][-1][0]
        parts.append([*stretch, blur])
        earlier = stretch
    fields = [np.concatenate(field) for field in zip(*parts, strict=True)]
    fields[3][[0, -1]], fields[2][0] = (first, first + len(points) - 1), first
    return fields


def _hidden(before: Stretch, after: Stretch) -> list[np.ndarray]:
    """One waypoint in a gap: where the ways in and out meet, if they do, and else its middle."""
    left, right = before.points[-1], after.points[0]
    way_in, way_out = left - before.points[-3:][0], after.points[:3][-1] - right
    across, bend = np.linalg.norm(right - left), bends(way_in, way_out)
    reach = np.linalg.lstsq(np.column_stack([way_in, way_out]), right - left, rcond=0.05)[0]
    corner = (left + reach[0] * way_in + right - reach[1] * way_out) / 2
    meet = (
        reach.min() > 0
        and np.linalg.norm(corner - left) + np.linalg.norm(right - corner) < 3 * across
    )
    point = corner if meet else (left + right) / 2
    share = np.linalg.norm(point - left) / (
        np.linalg.norm(point - left) + np.linalg.norm(right - point)
    )
    when = before.departure[-1] + share * (after.arrival[0] - before.departure[-1])
    # Whether the mover slowed down there is unknown.
    return [point[None], *np.array([[0.5], [when], [when], [bend], [across / 3]])]
