"""How long each visit to a subgoal lasts, though the mover may sway or fidget there."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.measured import Path
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.strokes import RESTING, smoothed
from ddbnirl_gym.inference.continuous.travel import distances
from ddbnirl_gym.inference.continuous.waypoints import Waypoints

_ONSET = 4
"""For the time of so many steps, a gentle start or stop is slower than a rest may be."""

_TIED = 0.1
"""Leads that differ by this share of a step count about alike, so that noise does not choose."""


class Track(NamedTuple):
    """The paths of all episodes, end to end.

    Attributes:
        drift: How far the speed of a rest would have led by then.
        edges: Where each episode begins among them, and then their number.
    """

    samples: np.ndarray
    points: np.ndarray
    drift: np.ndarray
    edges: np.ndarray
    step: float

    @classmethod
    def of(cls, paths: list[Path], scales: Scales, slowness: float) -> "Track":
        samples = np.concatenate([path.samples for path in paths])
        times = np.concatenate([path.times for path in paths])
        points = np.vstack([smoothed(path.points, scales.width) for path in paths])
        drift = np.append(0, np.diff(times).clip(0).cumsum()) * RESTING / slowness
        edges = np.cumsum([0, *(len(path.times) for path in paths)])
        return cls(samples, points, drift, edges, scales.step)

    def lingering(
        self, start: np.ndarray, counts: np.ndarray, way: int, centre: np.ndarray, reach: np.ndarray
    ) -> np.ndarray:
        """Of so many from each start, onward or back, that past which the mover outruns the drift.

        The search ends where it first gets out of `reach`.
        """
        counts = np.maximum(counts, 1)
        heads, owner = counts.cumsum() - counts, np.arange(len(start)).repeat(counts)
        offset = way * (np.arange(len(owner)) - heads[owner])
        at = start[owner] + offset
        away = np.linalg.norm(self.points[at] - centre[owner], axis=1)
        exits = np.cumsum(away > reach[owner])
        lead = np.where(exits > exits[heads][owner], np.inf, away - way * self.drift[at])
        weights = np.exp((np.minimum.reduceat(lead, heads)[owner] - lead) / (_TIED * self.step))
        usual = np.bincount(owner, weights * offset) / np.bincount(owner, weights)
        return start + np.round(usual).astype(np.int64)

    def eased(self, at: np.ndarray, way: int) -> np.ndarray:
        """The fractional samples that lie an onset later or earlier."""
        onset = way * _ONSET * RESTING * self.step
        return np.interp(self.drift[at] + onset, self.drift, self.samples)

    def spread(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean point of each stretch, and the root mean square of the distances from it."""
        moved = self.points - self.points[0]
        sums = np.pad(np.column_stack([moved, (moved**2).sum(axis=1)]).cumsum(0), ((1, 0), (0, 0)))
        means = (sums[last + 1] - sums[first]) / (last + 1 - first)[:, None]
        variance = means[:, -1] - (means[:, :-1] ** 2).sum(axis=1)
        return self.points[0] + means[:, :-1], np.sqrt(variance.clip(0))


class Stays(NamedTuple):
    """One for each visit.

    Attributes:
        arrival, departure: As fractional numbers of samples.
        first, last: The waypoints at which the way there ends, and from which the next sets out.
        centre, sway: Where the mover was on average, and how far from that.
    """

    arrival: np.ndarray
    departure: np.ndarray
    first: np.ndarray
    last: np.ndarray
    centre: np.ndarray
    sway: np.ndarray

    @classmethod
    def around(cls, visits: np.ndarray, waypoints: Waypoints, track: Track, near: float) -> "Stays":
        """The stops at these waypoints, lengthened for as long as the mover gets nowhere."""
        arrival, departure = waypoints.arrival[visits], waypoints.departure[visits]
        centre, episode = waypoints.points[visits], waypoints.episode_of(visits)
        begins, ends = track.edges[episode], track.edges[episode + 1]
        come = (track.samples.searchsorted(arrival, "right") - 1).clip(begins, ends - 1)
        gone = track.samples.searchsorted(departure).clip(come, ends - 1)
        for _ in range(2):  # The stop may lie at the edge of the place.
            between = np.where(np.diff(episode), near, np.minimum(distances(centre) / 2, near))
            reach = np.concatenate([[near], between, [near]])
            until = np.minimum(np.append(come[1:], ends[-1]), ends)
            later = track.lingering(gone, until - gone, 1, centre, reach[1:])
            since = np.maximum(np.append(0, later[:-1]), begins)
            earlier = track.lingering(gone, gone + 1 - since, -1, centre, reach[:-1])
            centre, sway = track.spread(earlier, later)
        arrival = np.minimum(arrival, track.eased(earlier, 1))
        departure = np.maximum(departure, track.eased(later, -1))
        last = np.maximum(waypoints.departure.searchsorted(departure) - 1, visits)
        first = waypoints.arrival.searchsorted(arrival, "right")
        first = first.clip(waypoints.beginnings(last) + 1, visits)
        return cls(arrival, departure, first, last, centre, sway)
