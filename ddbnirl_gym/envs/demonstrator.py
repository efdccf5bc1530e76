"""Recording a noisy expert."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import softmax

from ddbnirl_gym import _checks
from ddbnirl_gym.demonstrations import Demonstrations
from ddbnirl_gym.envs.foreign import require_plain_spaces
from ddbnirl_gym.envs.navigation import Navigation
from ddbnirl_gym.envs.rollout import roll_out, seeds
from ddbnirl_gym.mdp import TabularMDP
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.planning.rewards import greedy, optimal_q

FOREIGN_DISCOUNT = 0.99
"""The γ of the expert in environments that do not state one."""


class Demonstrator(gym.Wrapper):
    """Records rollouts of an expert who makes mistakes.

    Args:
        env: The environment.
        noise: The probability of a random suboptimal action.
        beta: If given, the expert chooses by a softmax of β times its normalized Q-values.
        policy: The expert: a function of the state, anything with Stable-Baselines3's `predict`,
            or an array of actions `(S,)` or of probabilities `(S, A)`. By default, the optimal
            policy for the environment's task.
    """

    def __init__(
        self, env: gym.Env, noise: float = 0.0, *, beta: float | None = None, policy: Any = None
    ) -> None:
        super().__init__(env)
        require_plain_spaces(env)
        self._noise = _checks.number("noise", noise, 0, 1)
        self._beta = None if beta is None else _checks.number("beta", beta)
        if beta is not None and policy is not None:
            raise ValueError("beta needs the task's Q-values, so it cannot go with a policy")
        self._n_actions = int(env.action_space.n)  # type: ignore[attr-defined]
        self._memory = None
        self._arrivals = 0
        self._pursued: list[int] = []
        self._values = self._task_values() if policy is None else self._policy_values(policy)
        self._rng = np.random.default_rng()

    def record(
        self,
        episodes: int,
        seed: int | None = None,
        *,
        actions: bool = True,
        max_steps: int | None = None,
    ) -> Demonstrations:
        """Roll out whole episodes, with their times and, where there are any, true subgoals.

        Args:
            episodes: How many.
            seed: Seeds the environment and the expert's mistakes.
            actions: False gives state-only data.
            max_steps: Cuts episodes short. By default 1000 where the environment has no limit.
        """
        self._rng = np.random.default_rng(seed if seed is None else [seed, 1])
        runs, subgoals = [], []
        for episode_seed in seeds(seed, episodes):
            self._memory, self._arrivals, self._pursued = None, 0, []
            runs.append(roll_out(self.env, self.act, episode_seed, max_steps))
            of_task = [info["subgoal"] for info in runs[-1].infos[:-1] if "subgoal" in info]
            subgoals.append(self._pursued or of_task)
        return Demonstrations(
            [run.states for run in runs],
            [run.actions for run in runs] if actions else None,
            [np.arange(len(run.states)) for run in runs],
            subgoals=subgoals if all(subgoals) else None,
        )

    def act(self, state: int) -> int:
        """The noisy expert's action in a state. This makes an oracle for active learning."""
        values = self._values(int(state))
        probabilities = greedy(values)
        worse = probabilities == 0
        if self._beta is not None and worse.any():
            probabilities = softmax(self._beta * (values - values.min()) / np.ptp(values))
        if worse.any():
            probabilities = (1 - self._noise) * probabilities + self._noise * worse / worse.sum()
        return int(self._rng.choice(self._n_actions, p=probabilities))

    def _task_values(self) -> Callable[[int], np.ndarray]:
        mdp, core = TabularMDP.from_env(self.env), self.env.unwrapped
        discount = getattr(core, "discount", FOREIGN_DISCOUNT)
        if isinstance(core, Navigation) and core.subgoals:
            return self._subgoal_values(core)
        if mdp.rewards is None:
            raise ValueError("this environment has no task to be optimal for: pass a policy")
        return optimal_q(mdp, mdp.rewards, discount).__getitem__

    def _subgoal_values(self, task: Navigation) -> Callable[[int], np.ndarray]:
        """The expert goes all the way to each subgoal, though the task accepts coming close."""
        advantages = SubgoalPlan(task.mdp, np.array(task.subgoals), task.discount).advantages()

        def values(state: int) -> np.ndarray:
            self._arrivals += state == task._subgoal_after(self._arrivals)
            self._pursued.append(task._subgoal_after(self._arrivals))
            return advantages[task.subgoals.index(self._pursued[-1]), state]

        return values

    def _policy_values(self, policy: Any) -> Callable[[int], np.ndarray]:
        """Values that are 1 for the action that the policy takes, and 0 for the others."""

        def values(state: int) -> np.ndarray:
            if hasattr(policy, "predict"):
                start = np.array([self._memory is None])
                action, self._memory = policy.predict(np.array([state]), self._memory, start, True)
            elif callable(policy):
                action = policy(state)
            elif np.ndim(policy[state]):
                action = self._rng.choice(self._n_actions, p=policy[state])
            else:
                action = policy[state]
            place = f"the policy in state {state}, choice"
            chosen = _checks.indices("action", np.ravel(action), self._n_actions, place=place)
            return np.eye(self._n_actions)[chosen.item()]

        return values
