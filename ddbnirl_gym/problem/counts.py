"""The moves behind an estimated model."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.problem.decisions import Decisions


class Counts(NamedTuple):
    """How often each move was seen, as `(S*A, S)`.

    Attributes:
        explored: In rollouts that were made for the purpose.
        shown: In demonstrations. Seeing the same ones again adds nothing.
    """

    explored: sparse.csr_array
    shown: sparse.csr_array

    @classmethod
    def of(cls, explored: sparse.csr_array) -> "Counts":
        return cls(explored, sparse.csr_array(explored.shape))

    def staying(self, pairs: np.ndarray) -> "Counts":
        """With pairs that are known to stay in place."""
        n_actions = self.explored.shape[0] // self.explored.shape[1]
        return self._replace(explored=self.explored + self._table(pairs, pairs // n_actions))

    def grown(self, n_states: int, n_actions: int) -> "Counts":
        """With more states, of which nothing is known."""
        tables = [table.copy() for table in self]
        for table in tables:
            table.resize(n_states * n_actions, n_states)
        return Counts(*tables)

    def tries(self) -> np.ndarray:
        """`(S*A,)`."""
        return self.explored.sum(axis=1) + self.shown.sum(axis=1)

    def coverage(self) -> float:
        return float(np.mean(self.tries() > 0))

    def transitions(self) -> sparse.csr_array:
        """The shares. A pair that was never tried stays in place."""
        (n_pairs, n_states), tries = self.explored.shape, self.tries()
        untried = np.flatnonzero(tries == 0)
        moves = self.explored + self.shown + self._table(untried, untried // (n_pairs // n_states))
        moves.data /= np.where(tries > 0, tries, 1).repeat(np.diff(moves.indptr))
        return moves

    def including(self, moves: Decisions) -> "Counts":
        """With demonstrated moves.

        One whose action is missing tells something only if no action is known to make it. It is
        then shared among the actions that were never tried there, or else among all.
        """
        state, action, successor = moves.state, moves.action, moves.successor
        n_actions, told = self.explored.shape[0] // self.explored.shape[1], action >= 0
        shown = self._table(state[told] * n_actions + action[told], successor[told])
        counts = self._replace(shown=self.shown.maximum(shown))
        if told.all():
            return counts
        pairs = state[~told, None] * n_actions + np.arange(n_actions)
        targets = successor[~told].repeat(n_actions)
        made = np.reshape((counts.explored + counts.shown)[pairs.ravel(), targets], pairs.shape)
        suspects = counts.tries()[pairs] == 0
        suspects |= ~suspects.any(axis=1, keepdims=True)
        shares = suspects / suspects.sum(axis=1, keepdims=True) * ~made.any(axis=1, keepdims=True)
        return self._replace(shown=counts.shown + self._table(pairs.ravel(), targets, shares))

    def _table(
        self, pairs: np.ndarray, successors: np.ndarray, weights: np.ndarray | None = None
    ) -> sparse.csr_array:
        values = np.ones(len(pairs)) if weights is None else weights.ravel()
        return sparse.csr_array((values, (pairs, successors)), shape=self.explored.shape)
