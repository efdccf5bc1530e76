"""The trivial rivals, which any method should beat."""

from typing import Any

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.planning.plan import plan_subgoals


class ActionCounts(TableAgent):
    """How often each action was taken in each state, plus `pseudo_count`."""

    def __init__(self, env: Any, *, pseudo_count: float = 0.5, seed: int | None = None) -> None:
        self._pseudo_count = _checks.number("pseudo_count", pseudo_count, ends="()")
        super().__init__(env, seed, pseudo_count=pseudo_count)

    def _fit_table(self) -> np.ndarray:
        counts = self._counts() + self._pseudo_count
        return counts / counts.sum(axis=1, keepdims=True)

    def _counts(self) -> np.ndarray:
        return self._action_counts()


class NearestState(ActionCounts):
    """The action counts of the nearest demonstrated states, plus `pseudo_count`.

    Nearest means in the plane if the MDP has a layout, and otherwise by hitting time.
    """

    def _counts(self) -> np.ndarray:
        visited, states = np.unique(self._decisions.state), np.arange(self.mdp.n_states)
        if self.mdp.layout is None:
            distances = plan_subgoals(self.mdp, visited)._discounted_times(states)
        else:
            points = self.mdp.layout.to_points(states) / self.mdp.layout.cell_size
            distances = np.linalg.norm(points[:, None] - points[visited], axis=2)
        nearest = distances <= distances.min(axis=1, keepdims=True) + 1e-6
        return nearest @ self._action_counts()[visited]
