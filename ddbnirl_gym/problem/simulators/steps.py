"""Real steps of an environment, in numbers."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.problem.simulators import returns
from ddbnirl_gym.problem.simulators.stated import is_true_end
from ddbnirl_gym.problem.spaces.numbering import Numbering

RESTART = -1
"""In place of an action: give the episode up."""


class Steps(NamedTuple):
    """Every field has one entry for each step.

    Attributes:
        number: Its position in its episode.
        ended: Whether the episode came to an end of its own.
    """

    number: np.ndarray
    state: np.ndarray
    action: np.ndarray
    successor: np.ndarray
    reward: np.ndarray
    ended: np.ndarray

    @classmethod
    def of(cls, rows: Any) -> "Steps":
        *whole, reward, ended = np.reshape(rows, (-1, len(cls._fields))).T
        return cls._make([*np.array(whole, np.int64), reward, ended > 0])

    def then(self, *later: "Steps") -> "Steps":
        return Steps(*map(np.concatenate, zip(self, *later, strict=True)))

    def counts(self, shape: tuple[int, int], weights: Any = 1.0) -> sparse.csr_array:
        """`(S*A, S)`."""
        entries = (self.state * shape[1] + self.action, self.successor)
        values = np.broadcast_to(weights, self.state.shape).astype(np.float64)
        return sparse.csr_array((values, entries), shape=(shape[0] * shape[1], shape[0]))

    def live(self) -> np.ndarray:
        """The states from which an episode could go on."""
        return np.union1d(self.state, self.successor[~self.ended])


class Walker:
    """Steps an environment, and notes which actions it offers in each state."""

    def __init__(self, env: Any, numbering: Numbering) -> None:
        self.env, self.numbering = env, numbering
        self.masks: dict[int, np.ndarray] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.numbering), len(self.numbering.actions)

    def allowed(self) -> np.ndarray | None:
        """`(S, A)`, or None if no action was ever masked."""
        if not self.masks:
            return None
        table = np.ones(self.shape, bool)
        table[list(self.masks)] = list(self.masks.values())
        return None if table.all() else table

    def walk(self, choose: Callable[[int, int], int], seed: int | None) -> Iterator[Any]:
        """Rows for `Steps`, episode after episode. `choose` gets the state and the step."""
        env, core = self.env, self.env.unwrapped
        actions = [self.numbering.actions.value(action) for action in range(self.shape[1])]
        while True:
            state = self._seen(*returns.of_reset(env.reset(seed=seed)))
            seed, number, over = None, 0, False
            while not over and (action := choose(state, number)) != RESTART:
                if not isinstance(value := actions[action], int):
                    value = self.numbering.actions.value(action)
                observation, reward, terminated, truncated, info = returns.of_step(env.step(value))
                successor = self._seen(observation, {} if terminated else info)
                yield number, state, action, successor, reward, terminated and is_true_end(core)
                state, number, over = successor, number + 1, terminated or truncated

    def _seen(self, observation: Any, info: Any) -> int:
        state = self.numbering.number(observation)
        if "action_mask" in info and (mask := self.numbering.actions.allowed(info)) is not None:
            self.masks[state] = mask
        return state
