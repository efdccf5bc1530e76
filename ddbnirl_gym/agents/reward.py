"""The learned subgoals as a reward to train on."""

from functools import partial
from typing import Any

import gymnasium as gym

from ddbnirl_gym.agents.spatial import SpatialBNIRL
from ddbnirl_gym.agents.tasks.atlas import Atlas
from ddbnirl_gym.agents.tasks.chart import Chart
from ddbnirl_gym.agents.tasks.task import Task
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.problem.simulators.spaces import numbering_for


class SubgoalReward(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Pays for an agent's subgoals, in their order, in place of the environment's reward.

    With n subgoals on the route, a step pays (arrivals + Φ(s′) − Φ(s)) / n. Each subgoal counts
    as an arrival once, or once per round if the task is a cycle. The potential Φ is 1 at the
    subgoal that is due, and halves with every so many steps from it as its phase usually took. So
    going in a circle earns exactly nothing. `info["original_reward"]` is the environment's own.

    For a temporal agent, the observation becomes a `Dict` with the `phase` and the `observation`;
    one that is a `Dict` already gains the `phase`.

    Args:
        env: The environment. If its dynamics are not the agent's, pass `agent.transfer(env)`.
        agent: A fitted `SpatialBNIRL` or `TemporalBNIRL`.
    """

    def __init__(self, env: gym.Env, agent: SpatialBNIRL | TemporalBNIRL) -> None:
        if not isinstance(agent, SpatialBNIRL | TemporalBNIRL):
            raise ValueError(
                f"agent must be a SpatialBNIRL or a TemporalBNIRL, not {type(agent).__name__}"
            )
        agent.require_suited(numbering_for(env))
        gym.utils.RecordConstructorArgs.__init__(self, agent=agent, _disable_deepcopy=True)
        super().__init__(env)
        self._task, self._shows_phase = Task.of(agent.inference), isinstance(agent, TemporalBNIRL)
        self._atlas = Atlas(partial(Chart, self._task), agent.mdp)
        self._leg, self._dwelt, self._finished, self._potential, self._n_legs = 0, 0, False, 0.0, 1
        space: Any = env.observation_space
        self._nested = not isinstance(space, gym.spaces.Dict) or "phase" in space.spaces
        if self._shows_phase:
            parts = {"observation": space} if self._nested else dict(space.spaces)
            phases = gym.spaces.Discrete(len(self._task.next) + 1)
            self.observation_space = gym.spaces.Dict(parts | {"phase": phases})

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        chart, state = self._atlas.find(observation, None)
        self._leg, self._dwelt, self._finished = chart.first_leg(state), 0, False
        self._n_legs = len(self._task.legs_from(self._leg))
        self._move_on(chart, state, give_up=True)
        return self._shown(observation), info

    def step(self, action: Any) -> Any:
        observation, original, terminated, truncated, info = self.env.step(action)
        before = self._potential
        chart, state = self._atlas.find(observation, self._leg)
        arrivals = self._move_on(chart, state, give_up=False, ended=terminated)
        self._potential *= self._finished or not terminated
        reward, info = (arrivals + self._potential - before) / self._n_legs, dict(info)
        info["original_reward"] = original
        return self._shown(observation), reward, terminated, truncated, info

    def _move_on(self, chart: Chart, state: int, give_up: bool, ended: bool = False) -> int:
        """Return the number of subgoals that were just reached."""
        task = self._task
        leg, self._dwelt, arrivals = chart.advance(state, self._leg, self._dwelt, give_up)
        left = 0 if ended and chart.met[leg, state] else chart.times[leg, state]
        if task.next[leg] == leg and left == 0 and not self._finished:
            self._finished, arrivals = True, arrivals + 1
        self._leg = leg
        self._potential = float(0.5 ** (left / task.length[task.subgoal[leg]]))
        return arrivals

    def _shown(self, observation: Any) -> Any:
        if not self._shows_phase:
            return observation
        phase = len(self._task.next) if self._finished else self._leg
        return ({"observation": observation} if self._nested else dict(observation)) | {
            "phase": phase
        }
