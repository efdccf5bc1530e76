"""One segmentation that stands for all samples."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.chains import Samples
from ddbnirl_gym.inference.continuous.waypoints import Waypoints

_REACH = 3
"""Samples that end a segment within this many waypoints of each other mean the same end."""


class Ends(NamedTuple):
    """Where segments end.

    Attributes:
        waypoint: The likeliest place of each.
        probability: The share of the samples that have it.
        rivals: `(ends, 2 _REACH + 1)` how likely each waypoint around it is in its place.
    """

    waypoint: np.ndarray
    probability: np.ndarray
    rivals: np.ndarray

    @classmethod
    def of(cls, samples: Samples, waypoints: Waypoints, near: float) -> "Ends":
        """Those that most samples have. Ends with a shorter way than `near` between are one."""
        size, last = len(waypoints.points), waypoints.starts[1:] - 1
        ends, labels = samples["goals"].T
        kept = visits(ends, labels, waypoints, waypoints.travel(ends) > near)
        mass = np.bincount(ends[kept], minlength=size) / len(samples["sizes"])
        mass[last] = 0
        mass, found = np.pad(mass, _REACH), {at: np.eye(2 * _REACH + 1)[_REACH] for at in last}
        inside_out = np.argsort(np.abs(np.arange(-_REACH, _REACH + 1)), kind="stable")
        for at in np.argsort(-mass, kind="stable")[: np.count_nonzero(mass > 0.1)] - _REACH:
            window, taken = mass[at : at + 2 * _REACH + 1], np.zeros(2 * _REACH + 1)
            taken[inside_out] = np.diff(np.minimum(window[inside_out].cumsum(), 1), prepend=0)
            if window[_REACH] > 0.1 and taken.sum() >= 0.5:
                found[at] = taken
                window -= taken
        order = np.array(sorted(found))
        rivals = np.array([found[at] for at in order])
        return cls(order, rivals.sum(axis=1), rivals / rivals.sum(axis=1, keepdims=True))

    def only(self, kept: np.ndarray) -> "Ends":
        return Ends(*(field[kept] for field in self))

    def clusters(self, samples: Samples, waypoints: Waypoints, near: float) -> np.ndarray:
        """`(samples, ends)` that of the way to each end. Where a sample's way goes on to a place
        that is not `near`, the end gets a cluster of its own.
        """
        middles = (waypoints.beginnings(self.waypoint) + self.waypoint + 1) // 2
        steps, points = np.maximum(middles, self.waypoint - _REACH), waypoints.points
        labels = np.empty((len(samples["sizes"]), len(steps)), np.int32)
        for row, segments in zip(labels, segments_of(samples), strict=True):
            ends, clusters = segments[segments[:, 0].searchsorted(steps)].T
            passed = np.linalg.norm(points[ends] - points[self.waypoint], axis=1) > near
            row[:] = np.where(passed, segments[:, 1].max() + passed.cumsum(), clusters)
        return labels

    def variance(self, values: np.ndarray) -> np.ndarray:
        """Of `(waypoints, columns)` at each end, about the likeliest waypoint's; summed."""
        around = (self.waypoint[:, None] + np.arange(-_REACH, _REACH + 1)).clip(0, len(values) - 1)
        return np.einsum(
            "ew,ewc->e", self.rivals, (values[around] - values[self.waypoint, None]) ** 2
        )


def leavings(
    ends: np.ndarray, labels: np.ndarray, waypoints: Waypoints, apart: np.ndarray
) -> np.ndarray:
    """Which ends close a stay. Neighbours at one subgoal are one stay unless they are `apart`."""
    return np.append(apart | (labels[1:] != labels[:-1]), True) | waypoints.is_last()[ends]


def visits(
    ends: np.ndarray, labels: np.ndarray, waypoints: Waypoints, apart: np.ndarray
) -> np.ndarray:
    """The end that stands for each stay: the deepest stop, or the end of the episode."""
    new = np.roll(leavings(ends, labels, waypoints, apart), 1)
    claim = (waypoints.slowing + waypoints.bend / 10 + 9 * waypoints.is_last())[ends]
    group = new.cumsum() - 1
    best = np.flatnonzero(claim == np.maximum.reduceat(claim, np.flatnonzero(new))[group])
    return best[np.append(np.diff(group[best]) > 0, True)]


def segments_of(samples: Samples) -> list[np.ndarray]:
    """For each sample, rows of a segment's last waypoint and its cluster."""
    return np.split(samples["goals"], samples["sizes"].cumsum()[:-1])
