"""Maximum-margin IRL (Abbeel and Ng, 2004), in its projection form."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.agents.settings import Settings, fraction, setting
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.planning.rewards import greedy, optimal_q, policy_matrix
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.lesson import Lesson


@dataclass(frozen=True, kw_only=True)
class _Settings(Settings):
    """discount: γ.
    iterations: How many policies to try.
    """

    discount: float = setting(0.9, fraction)
    iterations: int = setting(30, checks.count, effort=True)


class MaxMarginIRL(TableAgent):
    """Matches the discounted state visits of the demonstrations, with one feature per state.

    Visits are counted from the demonstrations' own starts and over their own lengths. The result
    is the method's mixture of policies, as one stationary policy.
    """

    Settings, uses_actions = _Settings, False

    def _table(self, lesson: Lesson) -> np.ndarray:
        mdp, paths, discount = lesson.mdp, lesson.demonstrations.states, self.settings.discount
        weights = np.concatenate([discount ** np.arange(len(path)) for path in paths])
        expert = np.bincount(np.concatenate(paths), weights / len(paths), mdp.n_states)
        mixture = np.full(mdp.shape, 1 / mdp.n_actions)
        matched = self._visits(lesson, mixture)
        for _ in range(self.settings.iterations):
            reward = expert - matched
            policy = greedy(optimal_q(mdp, reward[:, None], discount))
            direction = self._visits(lesson, policy) - matched
            if direction @ reward <= 1e-12:
                break
            share = min(1.0, direction @ reward / (direction @ direction))
            matched, mixture = matched + share * direction, mixture + share * (policy - mixture)
        return mixture

    def _visits(self, lesson: Lesson, policy: np.ndarray) -> np.ndarray:
        mdp, paths, discount = lesson.mdp, lesson.demonstrations.states, self.settings.discount
        moves, lengths = policy_matrix(mdp, policy).T, np.array([len(path) for path in paths])
        here = np.bincount([path[0] for path in paths], minlength=mdp.n_states) / len(paths)
        visits = np.zeros(mdp.n_states)
        for step in range(lengths.max()):
            visits += discount**step * np.mean(lengths > step) * here
            here = moves @ here
        return visits
