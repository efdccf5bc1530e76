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
        kept = visits(ends, labels, waypoints, np.diff(waypoints.arc()[ends]) > near)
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

    def approaches(self, waypoints: Waypoints) -> np.ndarray:
        """For each, a waypoint on the way there: near, but if possible before every rival."""
        middles = (waypoints.beginnings(self.waypoint) + self.waypoint + 1) // 2
        return np.maximum(middles, self.waypoint - _REACH)

    def variance(self, values: np.ndarray) -> np.ndarray:
        """Of `(waypoints, columns)` at each end, about the likeliest waypoint's; summed."""
        around = (self.waypoint[:, None] + np.arange(-_REACH, _REACH + 1)).clip(0, len(values) - 1)
        return np.einsum(
            "ew,ewc->e", self.rivals, (values[around] - values[self.waypoint, None]) ** 2
        )


def visits(
    ends: np.ndarray, labels: np.ndarray, waypoints: Waypoints, apart: np.ndarray
) -> np.ndarray:
    """Which ends to keep, so that neighbours at one subgoal count as one unless they are `apart`:
    the deepest stop, or the end of the episode.
    """
    is_last = np.zeros(len(waypoints.points), bool)
    is_last[waypoints.starts[1:] - 1] = True
    new = np.append(True, apart | (labels[1:] != labels[:-1]) | is_last[ends[:-1]])
    claim, group = (
        (waypoints.slowing + waypoints.bend / 10 - 2 * (waypoints.blur > 0) + 9 * is_last)[ends],
        new.cumsum() - 1,
    )
    best = np.flatnonzero(claim == np.maximum.reduceat(claim, np.flatnonzero(new))[group])
    return best[np.append(np.diff(group[best]) > 0, True)]


def labels_at(samples: Samples, steps: np.ndarray) -> np.ndarray:
    """`(samples, steps)` the cluster of the step that leads to each of these waypoints."""
    each = np.split(samples["goals"], samples["sizes"].cumsum()[:-1])
    return np.array([rows[rows[:, 0].searchsorted(steps), 1] for rows in each], np.int16)
