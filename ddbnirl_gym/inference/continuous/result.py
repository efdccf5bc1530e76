"""The frozen result of a fit in free space, and all that follows from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.budget import Budget
from ddbnirl_gym.inference.chains import Samples
from ddbnirl_gym.inference.continuous.bridges import bridged
from ddbnirl_gym.inference.continuous.consensus import Ends, segments_of, visits
from ddbnirl_gym.inference.continuous.location import Located, lined_up, locate
from ddbnirl_gym.inference.continuous.measured import Path, measured, usual_interval
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.stays import Stays, Track
from ddbnirl_gym.inference.continuous.unfinished import Chords, Headings
from ddbnirl_gym.inference.continuous.waypoints import Waypoints
from ddbnirl_gym.inference.grouping import by_cluster
from ddbnirl_gym.inference.partitions import Partitions
from ddbnirl_gym.inference.summary import task_order
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording, is_lost

_ONE_VISIT = 6.0
"""In units of the `scatter`: how far the mover may stray at a subgoal without leaving it."""

_ON_THE_SPOT = 2.0
"""Likewise, how far it may fidget at the start without having gone anywhere."""

_UNDER_WAY = 1 / 3
"""An episode whose last step has this share of the usual speed may have been cut off."""

_WORK_FOR_PROBABILITIES = 20_000_000


class Segments(NamedTuple):
    """Those of the summary, in order. Each is the way from the waypoint `start` to a stay.

    Attributes:
        ends: The deepest stop or the corner in each stay.
        headings: Whether each gets to its subgoal, since the last of an episode may not.
        stop: One more than its last sample, among those of all episodes.
    """

    start: np.ndarray
    ends: Ends
    stays: Stays
    subgoal: np.ndarray
    headings: Headings
    episode: np.ndarray
    stop: np.ndarray

    @property
    def final(self) -> np.ndarray:
        """Whether each is the last of its episode."""
        return np.diff(self.episode, append=-1) != 0


@dataclass(frozen=True, eq=False)
class Segmentation:
    """`scatter` is how far a visit lies from its subgoal along one axis, as the chains assumed."""

    recording: Recording
    scales: Scales
    waypoints: Waypoints
    scatter: float
    budget: Budget
    samples: Samples

    @cached_property
    def posterior(self) -> Partitions:
        """Its nodes are the ends that most samples have."""
        labels = self._ends.clusters(self.samples, self.waypoints, self._near)
        samples = self.samples | {"labels": labels, "sizes": labels.max(axis=1) + 1}
        nodes = np.arange(labels.shape[1])
        return Partitions(samples, self.budget.n_chains, self.budget.size, nodes)

    @cached_property
    def segments(self) -> Segments:
        """Subgoals are numbered by their share of the samples, the largest first."""
        waypoints, ends, near = self.waypoints, self._ends, self._near
        groups = by_cluster(self.posterior, np.arange(len(ends.waypoint)))
        kept = visits(ends.waypoint, groups, waypoints, waypoints.straying(ends.waypoint) > near)
        kept = kept[waypoints.have_set_out(ends.waypoint[kept], _ON_THE_SPOT * self.scatter)]
        stop = waypoints.stops()[ends.waypoint[kept]]
        kept, stop = (each[np.diff(stop, prepend=0) > 0] for each in (kept, stop))
        ends, groups = ends.only(kept), np.unique(groups[kept], return_inverse=True)[1]
        track = Track.of(bridged(self._measured, self.scales), self.scales, self.slowness)
        stays = Stays.around(ends.waypoint, waypoints, track, near)
        gone = np.ceil(stays.departure - 1e-6).astype(np.int64)
        stop = gone.clip(stop, np.append(stop[1:] - 1, stop[-1]))  # Each keeps a sample.
        start = waypoints.beginnings(stays.last)
        groups, headings = self._headings(start, ends.waypoint, groups)
        shares = np.bincount(groups, np.diff(stop, prepend=0))
        rank = np.argsort(np.lexsort((np.unique(groups, return_index=True)[1], -shares)))
        episode = waypoints.episode_of(ends.waypoint)
        return Segments(start, ends, stays, rank[groups], headings, episode, stop)

    @cached_property
    def assignments(self) -> np.ndarray:
        return self.segments.subgoal.repeat(np.diff(self.segments.stop, prepend=0))

    @cached_property
    def places(self) -> Located:
        ends, stays, waypoints = self.segments.ends, self.segments.stays, self.waypoints
        doubt = waypoints.blur[ends.waypoint] ** 2
        doubt += ends.variance(waypoints.points) / waypoints.points.shape[1]
        along, paths = waypoints.between(self.segments.start, stays.first, 16)
        blur = np.interp(along, waypoints.arc(), waypoints.blur)
        points = lined_up(paths, blur, ~self.segments.final, self.scales.step)
        # The more the mover went about there, the less the way in tells of the place.
        points = stays.centre + (points - stays.centre) / (1 + stays.last - stays.first)[:, None]
        sampled = self.posterior.labels[
            :: 1 + len(self.posterior.labels) // 65, self._ends.waypoint.searchsorted(ends.waypoint)
        ]
        reached, subgoal = self.segments.headings.reached, self.segments.subgoal
        return locate(
            points[reached], doubt[reached], subgoal[reached], sampled[:, reached], self.scatter
        )

    @property
    def wandering(self) -> float:
        """How many times as long as their chords the halves of the segments are. A bow is none."""
        start, end = self.segments.start, self.segments.stays.first
        middle = (start + end) // 2
        halves = np.append(start, middle), np.append(middle, end)
        return self.waypoints.winding(*halves, slack=self.scales.step)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each subgoal's position in the order of the task."""
        return task_order(self.segments.subgoal, self.segments.episode)

    @cached_property
    def interval(self) -> float:
        """The usual time between two positions."""
        return tracking.sampling_interval(tracking.tracked_times(self.recording)) or 1.0

    @cached_property
    def slowness(self) -> float:
        """The usual time for a unit of distance, while moving."""
        return usual_interval(self._measured) / self.scales.pace

    def time_of(self, samples: np.ndarray) -> np.ndarray:
        """Of fractional samples, numbered through all episodes."""
        times = np.concatenate(self.recording.times)
        return np.interp(samples, np.arange(len(times)), times)

    @cached_property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """When each segment starts and ends. Within an episode, one ends as the next starts."""
        stop, last = self.segments.stop, self.segments.final
        return self.time_of(np.append(0, stop[:-1])), self.time_of(stop - last)

    @cached_property
    def dwell(self) -> np.ndarray:
        """For each segment, the time from the arrival to its end."""
        stays, (start, end) = self.segments.stays, self.spans
        return np.minimum(self.time_of(stays.departure) - self.time_of(stays.arrival), end - start)

    @cached_property
    def usual_dwell(self) -> np.ndarray:
        subgoal = np.where(self.segments.headings.reached, self.segments.subgoal, -1)
        return np.array([np.median(self.dwell[subgoal == n]) for n in range(subgoal.max() + 1)])

    @cached_property
    def end_error(self) -> np.ndarray:
        """The doubt about which waypoint ends a segment, and about when the mover left that.

        The latter is taken as even over the stay there, up to the time of ten steps, or else over
        the time in which the mover was not seen.
        """
        ends, last = self.segments.ends, self.segments.final
        variance = ends.variance(self.time_of(self.waypoints.departure)[:, None])
        seen = np.flatnonzero(~is_lost(np.vstack(self.recording.points)))
        after = seen.searchsorted(self.segments.stop).clip(1, len(seen) - 1)
        unseen = self.time_of(seen[after]) - self.time_of(seen[after - 1])
        stay = np.minimum(self.dwell, 10 * self.scales.step * self.slowness)
        return np.sqrt(variance + np.maximum(stay, unseen) ** 2 / 12) * ~last

    @cached_property
    def probabilities(self) -> np.ndarray:
        """For each sample of the recording, that of its assignment."""
        agreeing = self._agreement[0].repeat(np.diff(self.waypoints.stops(), prepend=0))
        headings, sizes = self.segments.headings, np.diff(self.segments.stop, prepend=0)
        reached = headings.reached.repeat(sizes)
        return np.where(reached, agreeing, 1) * headings.probability.repeat(sizes)

    @property
    def support(self) -> np.ndarray:
        """For each subgoal, the share of the samples that hold one like it."""
        never, headings = np.ones(len(self._agreement[1])), self.segments.headings
        np.multiply.at(never, self.segments.subgoal, 1 - headings.arrival * headings.reached)
        return self._agreement[1] * (1 - never)

    @cached_property
    def _measured(self) -> list[Path]:
        return measured(self.recording)

    @property
    def _near(self) -> float:
        return _ONE_VISIT * self.scatter

    @cached_property
    def _ends(self) -> Ends:
        return Ends.of(self.samples, self.waypoints, self._near)

    def _headings(
        self, start: np.ndarray, end: np.ndarray, groups: np.ndarray
    ) -> tuple[np.ndarray, Headings]:
        waypoints, step = self.waypoints, self.scales.step
        last, seen = waypoints.starts[1:] - 1, [path.samples[-1] for path in self._measured]
        taken = self.time_of(np.array(seen)) - self.time_of(waypoints.departure[last - 1])
        length = np.linalg.norm(waypoints.points[last] - waypoints.points[last - 1], axis=1)
        under_way = np.isin(end, last[length * self.slowness > _UNDER_WAY * taken])
        chords = Chords.of(waypoints.points / step, start, end, self.scatter / step)
        return Headings.of(chords, groups, under_way, self.samples["trace/novelty"].mean())

    @cached_property
    def _agreement(self) -> tuple[np.ndarray, np.ndarray]:
        """A cluster of a sample stands for the subgoal nearest to it, if one is near."""
        points, centres, segments = self.waypoints.points, self.places.point, self.segments
        own = segments.subgoal.repeat(np.diff(segments.stays.last, prepend=-1))
        each = segments_of(self.samples)
        each = each[:: 1 + len(each) * len(points) // _WORK_FOR_PROBABILITIES]
        agreeing, held = np.zeros(len(points)), np.zeros(len(centres))
        for ends, clusters in (rows.T for rows in each):
            sums = np.array([np.bincount(clusters, axis) for axis in points[ends].T]).T
            away = np.linalg.norm(
                (sums / np.bincount(clusters)[:, None])[:, None] - centres, axis=2
            )
            meant = np.where(away.min(axis=1) < 4 * self.scatter, away.argmin(axis=1), -1)
            agreeing += meant[clusters].repeat(np.diff(ends, prepend=-1)) == own
            held[meant[meant >= 0]] += 1
        return agreeing / len(each), held / len(each)
