"""Running episodes."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.envs import classic_control, toy_text

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.minigrid.objects import is_minigrid
from ddbnirl_gym.problem.simulators import returns
from ddbnirl_gym.problem.simulators.stated import is_true_end
from ddbnirl_gym.problem.simulators.wrappers import step_limit
from ddbnirl_gym.problem.spaces.numbering import Numbering

_UNLIMITED_STEPS = 1000


class Rollout(NamedTuple):
    """`states` and `infos` include those after the last action. All is as demonstrations hold it.

    Attributes:
        terminated: Whether the episode came to an end of its own, not to a limit on its length.
        success: Whether it did the task, or None if the environment does not tell.
    """

    states: list[Any]
    actions: list[Any]
    rewards: list[float]
    infos: list[dict[str, Any]]
    terminated: bool
    success: bool | None


def seeds(seed: int | None, episodes: int) -> list[int]:
    """One per episode, so that episode k is the same however many follow it."""
    limits.require_at_most(checks.count("episodes", episodes), limits.MAX_DECISIONS, "episodes")
    return np.random.SeedSequence(seed).generate_state(episodes).tolist()


def roll_out(
    env: Any, numbering: Numbering, act: Callable[[Any, Any], int], seed: int, max_steps: int | None
) -> Rollout:
    """`act` gets the environment's own observation and `info`, and gives an action's number."""
    limit = step_limit(env) if max_steps is None else checks.count("max_steps", max_steps)
    observation, info = returns.of_reset(env.reset(seed=seed))
    states, actions, rewards, infos = [numbering.record(observation)], [], [], [info]
    for _ in range(limit or _UNLIMITED_STEPS):
        actions.append(numbering.actions.value(act(observation, info)))
        observation, reward, terminated, truncated, info = returns.of_step(env.step(actions[-1]))
        states.append(numbering.record(observation))
        rewards.append(reward)
        infos.append(info)
        if terminated or truncated:
            break
    if not (limit or terminated or truncated):
        warnings.warn(
            f"the environment states no limit on an episode's length, so one that had not ended "
            f"was cut at {_UNLIMITED_STEPS:,} steps; max_steps sets another limit",
            stacklevel=3,
        )
    ended = terminated and is_true_end(env.unwrapped)
    run = Rollout(states, actions, rewards, infos, ended, None)
    return run._replace(success=_success(env.unwrapped, run))


def _success(core: Any, run: Rollout) -> bool | None:
    if "is_success" in run.infos[-1]:
        return bool(run.infos[-1]["is_success"])
    if isinstance(core, classic_control.MountainCarEnv):
        return bool((np.ravel(core.state) >= [core.goal_position, core.goal_velocity]).all())
    if isinstance(core, classic_control.AcrobotEnv):
        angles = np.array(core.state)[:2].cumsum()
        return bool(-np.cos(angles).sum() > 1)
    if is_minigrid(core):
        underfoot = getattr(core.grid.get(*core.agent_pos), "type", None)
        unpaid = run.terminated and underfoot == "goal" and run.rewards[-1] == 0
        return None if unpaid else run.terminated and run.rewards[-1] > 0
    if isinstance(core, toy_text.FrozenLakeEnv):
        return bool(np.ravel(core.desc)[core.s] == b"G")
    if isinstance(core, toy_text.CliffWalkingEnv):
        return bool(core.s == core.nS - 1)
    if isinstance(core, toy_text.TaxiEnv):
        *_, passenger, destination = core.decode(core.s)
        return bool(passenger == destination)
    return None
