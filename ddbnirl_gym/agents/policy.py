"""Ways of acting."""

from typing import NamedTuple, Protocol

import numpy as np

Memory = tuple[np.ndarray, ...] | None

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


def draw_actions(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    bounds = probabilities.cumsum(axis=1)
    return (bounds <= rng.random((len(bounds), 1)) * bounds[:, -1:]).sum(axis=1)


def best_of(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The best index along the last axis. Chance breaks ties, not the order."""
    tied = scores >= scores.max(axis=-1, keepdims=True) - _TIE
    return (tied * (1 + rng.random(scores.shape))).argmax(axis=-1)
