"""Recording a noisy expert."""

from functools import cached_property, partial
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import softmax

from ddbnirl_gym.envs.experts import Expert, PolicyExpert, expert_for
from ddbnirl_gym.envs.rollout import roll_out, seeds
from ddbnirl_gym.planning.rewards import greedy
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.simulators import returns
from ddbnirl_gym.problem.simulators.spaces import numbering_for


class Demonstrator(gym.Wrapper):
    """Records rollouts of an expert who makes mistakes, and whatever else is stepped through it.

    Args:
        env: The environment.
        noise: The probability of a random suboptimal action.
        beta: If given, the expert chooses by a softmax of β times its normalized Q-values.
        policy: The expert: a function of the observation, anything with Stable-Baselines3's
            `predict`, or an array of actions `(S,)` or of probabilities `(S, A)`. By default, the
            optimal policy for the environment's task.
        seed: Seeds `act`, and `record` where that is given no seed of its own.
    """

    def __init__(
        self,
        env: gym.Env,
        noise: float = 0.0,
        *,
        beta: float | None = None,
        policy: Any = None,
        seed: int | None = None,
    ) -> None:
        self._numbering = numbering_for(env)
        super().__init__(env)
        self._noise = checks.number("noise", noise, 0, 1)
        self._beta = None if beta is None else checks.number("beta", beta)
        if beta is not None and policy is not None:
            raise ValueError("beta needs the task's Q-values, so it cannot go with a policy")
        self._rng = np.random.default_rng(seed if seed is None else checks.count("seed", seed, 0))
        self._policy = None if policy is None else PolicyExpert(policy, self._numbering)
        self._episodes: list[tuple[list[Any], list[Any]]] = []

    @property
    def demonstrations(self) -> Demonstrations:
        """The episodes that were run through `reset` and `step`, as by `gymnasium.utils.play`."""
        episodes = [episode for episode in self._episodes if episode[1]]
        if not episodes:
            raise ValueError("no step has been taken through this Demonstrator yet")
        return Demonstrations(*zip(*episodes, strict=True))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = returns.of_reset(self.env.reset(seed=seed, options=options))
        self._episodes.append(([self._numbering.record(observation)], []))
        if "_expert" in vars(self):
            self._expert.following()
        return observation, info

    def step(self, action: Any) -> Any:
        actions = self._numbering.actions
        taken = actions.value(actions.chosen(action, "step"))
        observation, *rest = self.env.step(action)
        if self._episodes:
            self._episodes[-1][0].append(self._numbering.record(observation))
            self._episodes[-1][1].append(taken)
        return observation, *rest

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
        seed = int(self._rng.integers(2**63)) if seed is None else checks.count("seed", seed, 0)
        self._rng = np.random.default_rng([seed, 1])
        runs, subgoals = [], []
        for episode_seed in seeds(seed, episodes):
            expert = self._expert.following()
            run = roll_out(
                self.env, self._numbering, partial(self._choose, expert), episode_seed, max_steps
            )
            runs.append(run)
            named = (info.get("subgoal") for info in run.infos[:-1])
            of_task = [subgoal for subgoal in named if isinstance(subgoal, Integral)]
            subgoals.append(expert.pursued or of_task)
        return Demonstrations(
            [run.states for run in runs],
            [run.actions for run in runs] if actions else None,
            [np.arange(len(run.states)) for run in runs],
            subgoals=subgoals if all(subgoals) else None,
        )

    def act(self, state: Any) -> Any:
        """The noisy expert's action for an observation. This makes an oracle for active learning.

        In a task with several subgoals, it heads for the one that it usually pursues there; but
        if an episode is under way in that very state, for that episode's.
        """
        return self._numbering.actions.value(self._choose(self._expert, state, {}))

    @cached_property
    def _expert(self) -> Expert:
        """Made when it is first needed, since recording a person takes none."""
        return self._policy or expert_for(self.env, self._numbering)

    def _choose(self, expert: Expert, observation: Any, info: dict[str, Any]) -> int:
        numbering = self._numbering
        values = expert.values(
            observation if numbering.coding else numbering.find(observation), self._rng
        )
        allowed = numbering.actions.allowed(info)
        offered = np.flatnonzero(np.isfinite(values) & (True if allowed is None else allowed))
        values = values[offered]
        probabilities = greedy(values)
        worse = probabilities == 0
        if self._beta is not None and worse.any():
            probabilities = softmax(self._beta * (values - values.min()) / np.ptp(values))
        if worse.any():
            probabilities = (1 - self._noise) * probabilities + self._noise * worse / worse.sum()
        return int(offered[self._rng.choice(len(values), p=probabilities)])
