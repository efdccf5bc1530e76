"""The usual way from each subgoal to each next one."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.continuous.result import Segmentation

POINTS = 24


class Ways(NamedTuple):
    """One for each pair of subgoals that followed each other. The start is the `source` −1.

    Attributes:
        path: `(ways, POINTS, axes)` the mean of its segments, at even shares of their lengths.
            Those that were cut off count only if no other took the way.
        variance, speed: `(ways, POINTS)` of the segments about the path along one axis, and there.
        of_segment: The way that each segment took.
    """

    source: np.ndarray
    target: np.ndarray
    path: np.ndarray
    variance: np.ndarray
    speed: np.ndarray
    of_segment: np.ndarray

    @classmethod
    def of(cls, fit: Segmentation) -> "Ways":
        segments, waypoints, arc = fit.segments, fit.waypoints, fit.waypoints.arc()
        source = np.where(np.diff(segments.episode, prepend=-1), -1, np.roll(segments.subgoal, 1))
        pairs, way = np.unique(
            np.column_stack([source, segments.subgoal]), axis=0, return_inverse=True
        )
        way, shares = way.ravel(), np.linspace(0, 1, POINTS)
        along, paths = waypoints.between(segments.start, segments.stays.first, POINTS)
        travel = fit.time_of(waypoints.arrival[1:]) - fit.time_of(waypoints.departure[:-1])
        slowness = travel.clip(0) / np.maximum(np.diff(arc), 1e-3 * fit.scales.step)
        steps = (
            arc.searchsorted(along).clip(segments.start[:, None] + 1, segments.stays.first[:, None])
            - 1
        )
        reached = segments.headings.reached
        shown = np.where(reached | (np.bincount(way, reached) == 0)[way], way, -1)
        own = [np.flatnonzero(shown == number) for number in range(len(pairs))]
        path = np.array([paths[each].mean(axis=0) for each in own])
        variance = np.array([paths[each].var(axis=0).mean(axis=1) for each in own])
        speed = 1 / np.array([np.median(slowness[steps[each]], axis=0) for each in own]).clip(
            fit.slowness / 20, 8 * fit.slowness
        )
        path += shares[:, None] * (fit.places.point[pairs[:, 1]] - path[:, -1])[:, None]
        return cls(pairs[:, 0], pairs[:, 1], path, variance, speed, way)
