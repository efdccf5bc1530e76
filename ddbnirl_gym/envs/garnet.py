"""Random MDPs as in section 5.2 of the paper."""

import math
from typing import Any

import numpy as np

from ddbnirl_gym.envs.tabular import TabularEnv, enlarge
from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.mdp import TabularMDP


class Garnet(TabularEnv):
    """`ddbnirl/Garnet-v0`. A step pays the reward of the state that it leaves, as in `seals`.

    Args:
        n_states: S.
        n_actions: A.
        n_rewards: How many states get a reward, each uniform in [0, 1].
        concentration: Each T(· | s, a) is drawn from a symmetric Dirichlet with this parameter.
        discount: The γ of the expert and of the value loss.
        horizon: The length of an episode.
        mdp_seed: Chooses the MDP. The seed of `reset` chooses only the episode.
        render_mode: `"ansi"` or `"rgb_array"`.
    """

    def __init__(
        self,
        *,
        n_states: int = 100,
        n_actions: int = 10,
        n_rewards: int = 10,
        concentration: float = 0.01,
        discount: float = 0.9,
        horizon: int = 10,
        mdp_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        shape = (checks.count("n_states", n_states), checks.count("n_actions", n_actions))
        if checks.count("n_rewards", n_rewards) > n_states:
            raise ValueError(f"n_rewards is {n_rewards}, but there are only {n_states} states")
        concentration = checks.number("concentration", concentration, ends="()")
        limits.require_memory(32.0 * n_states**2 * n_actions, "this Garnet", "use fewer states")
        rng = np.random.default_rng(checks.count("mdp_seed", mdp_seed, 0))
        transitions = rng.dirichlet(np.full(n_states, concentration), shape)
        # Smaller probabilities vanish from a sum near 1, so they could never be sampled.
        transitions[transitions < np.finfo(float).eps] = 0
        self.reward_matrix = np.zeros(n_states)
        self.reward_matrix[rng.choice(n_states, n_rewards, replace=False)] = rng.random(n_rewards)
        mdp = TabularMDP(transitions, rewards=self.reward_matrix)
        super().__init__(mdp, horizon, discount, render_mode)

    def _outcome(self, previous: int) -> tuple[float, bool, dict[str, Any]]:
        return float(self.reward_matrix[previous]), False, {}

    def _text(self) -> str:
        reward = self.reward_matrix[self.state]
        return f"step {self._steps}: state {self.state}, reward {reward:.2f}\n"

    def _image(self) -> np.ndarray:
        """The states in rows: orange by their reward, and the current one blue."""
        side = math.ceil(math.sqrt(self.mdp.n_states))
        cells = np.full((side * side, 3), 245.0)
        cells[: self.mdp.n_states] -= np.outer(self.reward_matrix, (32, 151, 245))
        cells[self.state] = (0, 114, 178)
        return enlarge(cells.reshape(side, side, 3))
