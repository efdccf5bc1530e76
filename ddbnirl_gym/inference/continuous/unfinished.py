"""Where a mover was heading when its episode was cut off, as by a time limit.

The chains take every end for a visit, so each such episode would leave a subgoal of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from ddbnirl_gym.inference.continuous.sampler import in_own_axes, prior_variance


class Headings(NamedTuple):
    """For each segment.

    Attributes:
        reached: Whether it is taken to get there.
        probability: That of its subgoal, as far as being cut off puts that in doubt.
        arrival: The probability that its end is a visit.
    """

    reached: np.ndarray
    probability: np.ndarray
    arrival: np.ndarray

    @classmethod
    def of(
        cls, paths: "Chords", groups: np.ndarray, under_way: np.ndarray, novelty: float
    ) -> tuple[np.ndarray, "Headings"]:
        """With the group that each segment heads for.

        An end that is `under_way` is as likely to be cut off as not, before its place is seen.
        Those that seem cut off are then weighed against the visits of the others alone, so that
        none heads for a subgoal that nobody reached.
        """
        at, reached = np.flatnonzero(under_way), np.ones(len(groups), bool)
        if not at.size:
            return groups, cls(reached, 1.0 * reached, 1.0 * reached)
        reached[at] = paths.chances(at, groups, reached, novelty).argmax(axis=1) == 0
        chances, rows = paths.chances(at, groups, reached, novelty), np.arange(len(at))
        reached[at] |= chances.argmax(axis=1) == 0
        groups, (probability, arrival) = groups.copy(), np.ones((2, len(groups)))
        ahead, own = chances[:, 1:].argmax(axis=1), groups[at]
        groups[at], arrival[at] = np.where(reached[at], own, ahead), chances[:, 0]
        probability[at] = chances[rows, 1 + groups[at]] + arrival[at] * (groups[at] == own)
        return np.unique(groups, return_inverse=True)[1], cls(reached, probability, arrival)


class Chords(NamedTuple):
    """Three points of each segment, as `(segments, axes)` in the chains' axes.

    Attributes:
        variance: Of a visit about its subgoal.
        prior: `(axes,)` that of a subgoal about the origin.
    """

    start: np.ndarray
    middle: np.ndarray
    end: np.ndarray
    variance: float
    prior: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, start: np.ndarray, end: np.ndarray, scatter: float) -> "Chords":
        """Between some waypoints, with lengths in steps."""
        points = in_own_axes(points)
        prior = prior_variance(points, scatter**2)
        return cls(points[start], points[(start + end) // 2], points[end], scatter**2, prior)

    def chances(
        self, at: np.ndarray, groups: np.ndarray, counted: np.ndarray, novelty: float
    ) -> np.ndarray:
        """For some segments: that the end is a visit, and that it is on the way to each subgoal."""
        visits = np.bincount(groups, counted)
        totals = np.array([np.bincount(groups, counted * axis) for axis in self.end.T]).T
        end, own, itself = self.end[at], groups[at], counted[at]
        others = visits[own] - itself
        doubt = 1 / (1 / self.prior + others[:, None] / self.variance)
        expected = doubt * (totals[own] - itself[:, None] * end) / self.variance
        there = _log_normal((end - expected) ** 2, doubt + self.variance).sum(axis=1)
        weights = visits - (np.arange(len(visits)) == own[:, None]) * itself[:, None]
        with np.errstate(divide="ignore"):
            popular = np.log(np.column_stack([np.where(others, others, novelty), weights]))
        on_the_way = self._on_the_way(at, totals / visits.clip(1)[:, None])
        return softmax(popular + np.column_stack([there, on_the_way]), axis=1)

    def _on_the_way(self, at: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The log density of an end that lies anywhere along a bowed way to each goal."""
        start, gone = self.start[at], (self.end - self.start)[at]
        squared = (goals**2).sum(axis=1) - 2 * start @ goals.T + (start**2).sum(axis=1)[:, None]
        length = np.sqrt(squared.clip(self.variance))
        along = (gone @ goals.T - (gone * start).sum(axis=1)[:, None]) / length
        done, sideways = (along / length).clip(0, 1), self.start.shape[1] - 1
        variance = self._bow() * (4 * done * (1 - done) * length) ** 2 + self.variance * done
        away = np.linalg.norm(gone, axis=1, keepdims=True)
        aside = (away**2 - along**2).clip(0)
        between = log_ndtr(np.minimum(along, length - away) / np.sqrt(self.variance))
        return (
            sideways * _log_normal(aside / max(sideways, 1), variance + self.variance / 4)
            + between
            - np.log(length)
        )

    def _bow(self) -> float:
        """The variance of a way's middle to one side, over its squared length."""
        chord, half = self.end - self.start, self.middle - self.start
        squared = (chord**2).sum(axis=1) + 1e-300
        aside = (half**2).sum(axis=1) - (half * chord).sum(axis=1) ** 2 / squared
        return float(aside.sum() / squared.sum() / max(chord.shape[1] - 1, 1))


def _log_normal(squares: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return -(squares / variance + np.log(2 * np.pi * variance)) / 2
