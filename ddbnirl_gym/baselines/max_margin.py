"""Maximum-margin IRL (Abbeel and Ng, 2004), in its projection form."""

from typing import Any

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.planning.rewards import greedy, optimal_q, policy_matrix


class MaxMarginIRL(TableAgent):
    """Matches the discounted state visits of the demonstrations, with one feature per state.

    Visits are counted from the demonstrations' own starts and over their own lengths. The result
    is the method's mixture of policies, as one stationary policy.

    Args:
        discount: γ.
        iterations: How many policies to try.
    """

    _uses_actions = False

    def __init__(
        self, env: Any, *, discount: float = 0.9, iterations: int = 30, seed: int | None = None
    ) -> None:
        self._discount = _checks.number("discount", discount, 0, 1, ends="()")
        self._iterations = _checks.count("iterations", iterations)
        super().__init__(env, seed, discount=discount, iterations=iterations)

    def _fit_table(self) -> np.ndarray:
        paths = self.demonstrations.states
        weights = np.concatenate([self._discount ** np.arange(len(path)) for path in paths])
        expert = np.bincount(np.concatenate(paths), weights / len(paths), self.mdp.n_states)
        mixture = np.full((self.mdp.n_states, self.mdp.n_actions), 1 / self.mdp.n_actions)
        matched = self._visits(mixture)
        for _ in range(self._iterations):
            reward = expert - matched
            policy = greedy(optimal_q(self.mdp, reward[:, None], self._discount))
            direction = self._visits(policy) - matched
            if direction @ reward <= 1e-12:
                break
            share = min(1.0, direction @ reward / (direction @ direction))
            matched, mixture = matched + share * direction, mixture + share * (policy - mixture)
        return mixture

    def _visits(self, policy: np.ndarray) -> np.ndarray:
        paths, moves = self.demonstrations.states, policy_matrix(self.mdp, policy).T
        lengths = np.array([len(path) for path in paths])
        here = np.bincount([path[0] for path in paths], minlength=self.mdp.n_states) / len(paths)
        visits = np.zeros(self.mdp.n_states)
        for step in range(lengths.max()):
            visits += self._discount**step * np.mean(lengths > step) * here
            here = moves @ here
        return visits
