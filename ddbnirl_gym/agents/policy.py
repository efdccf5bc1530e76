"""Ways of acting."""

from typing import NamedTuple, Protocol

import numpy as np

from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP

Memory = tuple[np.ndarray, ...] | None

PATIENCE = 0.99
"""The least γ to act by. A demonstrator's own may be lower, and would trade safety for speed."""

_TIE = 1e-6


class Policy(Protocol):
    def act(
        self,
        states: np.ndarray,
        memory: Memory,
        starts: np.ndarray,
        rng: np.random.Generator | None,
    ) -> tuple[np.ndarray, Memory]:
        """An action for each environment: the best one, or with an `rng` the demonstrator's."""

    def forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray: ...


class ReadsObservations:
    """Marks a `Policy` that takes a list of observations in place of an array of states."""


class StatePolicy(NamedTuple):
    """A policy that depends on the state alone.

    Attributes:
        probabilities: `(S, A)` what the demonstrator would do.
        best: `(S,)` the actions to run.
    """

    probabilities: np.ndarray
    best: np.ndarray

    def act(
        self,
        states: np.ndarray,
        memory: Memory,
        starts: np.ndarray,
        rng: np.random.Generator | None,
    ) -> tuple[np.ndarray, Memory]:
        return draw_actions(self.probabilities[states], rng) if rng else self.best[states], None

    def forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self.probabilities[states]


def require_as_many(memory: Memory, starts: np.ndarray) -> None:
    if memory is not None and np.shape(memory[0]) != starts.shape:
        raise ValueError("state must be what predict returned for as many environments")


def within(probabilities: np.ndarray, mdp: TabularMDP, lesson: Lesson) -> np.ndarray:
    """`(S, A)` without the masked actions, unless the demonstrator took some."""
    home, told = lesson.mdp.allowed, lesson.decisions.only(lesson.decisions.action >= 0)
    if mdp.allowed is None or (home is not None and not home[told.state, told.action].all()):
        return probabilities
    kept = (probabilities + 1e-30) * mdp.allowed
    return kept / kept.sum(axis=1, keepdims=True)


def or_allowed(actions: np.ndarray, allowed: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each masked action gives way to the allowed one with the highest score."""
    kept = allowed[np.arange(len(actions)), actions]
    return np.where(kept, actions, np.where(allowed, scores, -np.inf).argmax(axis=1))


def draw_actions(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    bounds = probabilities.cumsum(axis=1)
    return (bounds <= rng.random((len(bounds), 1)) * bounds[:, -1:]).sum(axis=1)


def best_of(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The best index along the last axis. Chance breaks ties, not the order."""
    tied = scores >= scores.max(axis=-1, keepdims=True) - _TIE
    return (tied * (1 + rng.random(scores.shape))).argmax(axis=-1)
