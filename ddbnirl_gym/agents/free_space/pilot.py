"""Doing the task: subgoal after subgoal, each by its usual way."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.agents.free_space.ways import POINTS, Ways
from ddbnirl_gym.inference.continuous.result import Segmentation
from ddbnirl_gym.inference.continuous.travel import distances

_FADING = np.linspace(1, 0, POINTS)[:, None]


class Progress(NamedTuple):
    """How far a run has come.

    Attributes:
        route: The ways that are left, from the current one on.
        entry: Where that one was begun.
        along: The distance covered on it.
        waited: The calls spent at its end, or −1 before the arrival.
        last: The position in the call before.
    """

    route: np.ndarray
    entry: np.ndarray
    along: float
    waited: int
    last: np.ndarray


class Pilot:
    """Repeats the most typical of the episodes that set out for the same subgoal as the nearest."""

    def __init__(self, fit: Segmentation, ways: Ways) -> None:
        segments, self._ways, self._step = fit.segments, ways, fit.scales.step
        firsts = np.flatnonzero(np.diff(segments.episode, prepend=-1))
        self._routes = np.split(ways.of_segment, firsts[1:])
        self._starts, self._interval = fit.waypoints.points[segments.start[firsts]], fit.interval
        used, ends = np.bincount(ways.of_segment), np.bincount([r[-1] for r in self._routes])
        self._typicality = np.array(
            [
                np.log(used[route]).mean() + np.log(ends[route[-1]]) / len(route)
                for route in self._routes
            ]
        )
        self._first = segments.subgoal[firsts]
        self._calls = np.round(fit.usual_dwell / fit.interval)

    def begin(self, here: np.ndarray) -> Progress:
        away = np.linalg.norm(self._starts - here, axis=1)
        alike = self._first == self._first[away.argmin()]
        best = np.lexsort((away, -self._typicality.round(9), ~alike))[0]
        return Progress(self._routes[best], here, 0.0, -1, here)

    def steer(self, here: np.ndarray, progress: Progress) -> tuple[np.ndarray, Progress]:
        """The velocity, and the progress to hand in with the next position."""
        route, entry, along, waited, last = progress
        if len(route) > 1 and waited >= self._calls[self._ways.target[route[0]]]:
            route, entry, along, waited = route[1:], here, 0.0, -1
        # From wherever the way was begun, it blends into the usual one.
        path = self._ways.path[route[0]]
        path, moved = path + _FADING * (entry - path[0]), float(np.linalg.norm(here - last))
        arc = np.append(0, distances(path).cumsum())

        def point(at: np.ndarray) -> np.ndarray:
            return np.column_stack([np.interp(at, arc, axis) for axis in path.T])

        options = np.minimum(along + np.linspace(0, self._step + 2 * moved, 33), arc[-1])
        along = float(options[np.linalg.norm(point(options) - here, axis=1).argmin()])
        towards = point(np.array([along + max(self._step, moved)]))[0] - here
        distance, speed = np.linalg.norm(towards), np.interp(along, arc, self._ways.speed[route[0]])
        near = along + max(self._step, moved) >= arc[-1] and distance <= max(self._step / 5, moved)
        waited = waited + 1 if waited >= 0 or near else -1
        # Slowing down in proportion brings it to rest at the end, without overshooting.
        reach = max(distance, self._step / 3 if waited < 0 else self._step, speed * self._interval)
        return towards * speed / reach, Progress(route, entry, along, waited, here)
