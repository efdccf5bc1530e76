"""Following a mover online."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax, logsumexp, softmax

from ddbnirl_gym.agents.free_space.ways import Ways
from ddbnirl_gym.inference.continuous.result import Segmentation
from ddbnirl_gym.problem import checks

_HEADING, _POSITION = 3.0, 0.25
"""For each step travelled: the concentration of the heading, and the weight of the position."""

_NOVEL, _ANYWHERE = 0.1, 0.005
"""The chance of taking a way that was not shown, and for each step, of a change of mind."""


class PathTracker:
    """Where is the mover heading now? Made by `ContinuousBNIRL.tracker`, one per episode.

    It filters which way is being taken: a demonstrated one, or a straight line to any subgoal.
    Evidence goes by the distance travelled, so the rate of the observations does not matter.
    """

    def __init__(self, fit: Segmentation, ways: Ways) -> None:
        self._ways, self._goals, self._step = ways, fit.places.point, fit.scales.step
        count, firsts = len(self._goals), np.diff(fit.segments.episode, prepend=-1) > 0
        self._target = np.append(ways.target, np.arange(count))
        self._variance = ways.variance + (2 * fit.scatter) ** 2
        self._roaming = (fit.scales.extent / 2) ** 2
        self._radius = np.sqrt(np.trace(fit.places.spread, axis1=1, axis2=2) + 2 * fit.scatter**2)
        self._stride = max(self._step / 4, min(4 * fit.scales.noise, 2 * self._step))
        self._sway = 2 * np.median(fit.segments.stays.sway)
        self._headings = _unit(np.gradient(ways.path, axis=1))
        used = np.bincount(ways.of_segment)
        self._any = self._mixed(used[None])[0]
        self._belief = 0.9 * self._mixed((used * (ways.source < 0))[None])[0] + 0.1 * self._any
        # What came after this very way counts most; then what came after its subgoal.
        after = np.zeros((len(self._target), len(used)))
        np.add.at(after, (ways.of_segment[:-1], ways.of_segment[1:]), ~firsts[1:])
        onward = used * (ways.source == self._target[:, None])
        self._next = self._mixed(after + 0.5 * onward / np.maximum(onward.sum(axis=1), 1)[:, None])
        self._last: np.ndarray | None = None

    def observe(self, point: ArrayLike) -> None:
        """Take in the next position. One with a NaN is a sample that was lost."""
        here = checks.floats("point", point)
        if here.shape != self._goals.shape[1:] or np.isinf(here).any():
            raise ValueError(f"a point must be {self._goals.shape[1]} numbers, not {point!r}")
        if np.isnan(here).any():
            return
        if self._last is None:
            self._belief = softmax(np.log(self._belief) + self._evidence(here, 0 * here, 2.0))
        elif (distance := np.linalg.norm(here - self._last)) < self._least_move(self._last):
            return
        else:
            steps, heading = min(distance / self._step, 3), (here - self._last) / distance
            away = np.linalg.norm(self._goals - self._last, axis=1) / self._radius
            leaving = self._belief * -np.expm1(-1.5 * steps * np.exp(-(away**2) / 2))[self._target]
            belief = self._belief - leaving + leaving @ self._next + _ANYWHERE * steps * self._any
            self._belief = softmax(
                np.log(belief) + self._evidence((here + self._last) / 2, heading, steps)
            )
        self._last = here

    def goal_probabilities(self) -> np.ndarray:
        """For each of `agent.subgoals()`, the probability that it is the current one."""
        return np.bincount(self._target, self._belief)

    def _least_move(self, start: np.ndarray) -> float:
        """At a subgoal, it takes twice the demonstrator's sway to tell anything."""
        there = (np.linalg.norm(self._goals - start, axis=1) < self._radius).any()
        return max(self._stride, self._sway * there)

    def _mixed(self, counts: np.ndarray) -> np.ndarray:
        """Rows of counts for the demonstrated ways, as probabilities of all ways."""
        shown = (1 - _NOVEL) * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)
        rest = (1 - shown.sum(axis=1, keepdims=True)) / len(self._goals)
        return np.hstack([shown, rest.repeat(len(self._goals), axis=1)])

    def _evidence(self, here: np.ndarray, heading: np.ndarray, steps: float) -> np.ndarray:
        """The log-likelihood of a move under each way, wherever along it the mover may be."""
        axes = min(len(here), 3)
        squares = ((self._ways.path - here) ** 2).sum(axis=2)
        near = -squares / (2 * self._variance) - axes / 2 * np.log(self._variance / self._roaming)
        turn = _HEADING * (self._headings @ heading)
        shown = _POSITION * near.max(axis=1) + logsumexp(turn + log_softmax(near, axis=1), axis=1)
        return steps * np.append(shown, _HEADING * (_unit(self._goals - here) @ heading))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
