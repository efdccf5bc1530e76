"""The base of rivals whose whole result is a table of action probabilities."""

from abc import abstractmethod

import numpy as np

from ddbnirl_gym.agents.base import Arrays, StationaryAgent
from ddbnirl_gym.demonstrations import transition_odds


class TableAgent(StationaryAgent):
    """`update` fits again, on all the data."""

    @abstractmethod
    def _fit_table(self) -> np.ndarray:
        """The policy, `(S, A)`."""

    def _learn(self, resume: bool) -> None:
        self._table = self._fit_table()

    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        return self._table, self._table

    def _learned(self) -> Arrays:
        return {"table": self._table}

    def _restore(self, learned: Arrays) -> None:
        self._table = learned["table"]

    def _action_counts(self) -> np.ndarray:
        """`(S, A)`. A missing action is shared among those that could have caused the step."""
        decisions = self._decisions
        shares = np.eye(self.mdp.n_actions)[decisions.action]
        hidden = decisions.action < 0
        shares[hidden] = transition_odds(
            self.mdp, decisions.state[hidden], decisions.successor[hidden]
        )
        counts = np.zeros((self.mdp.n_states, self.mdp.n_actions))
        np.add.at(counts, decisions.state, shares / shares.sum(axis=1, keepdims=True))
        return counts
