"""Running one episode."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.demonstrations import state_numbers

_UNLIMITED_STEPS = 1000


class Rollout(NamedTuple):
    """`states` and `infos` include those after the last action."""

    states: list[int]
    actions: list[int]
    rewards: list[float]
    infos: list[dict[str, Any]]
    terminated: bool


def seeds(seed: int | None, episodes: int) -> list[int]:
    """One per episode, so that episode k is the same however many follow it."""
    size = _checks.count("episodes", episodes)
    return np.random.SeedSequence(seed).generate_state(size).tolist()


def step_limit(env: Any) -> int | None:
    """The length at which the environment cuts an episode, if it says so."""
    limits = getattr(env.spec, "max_episode_steps", None), getattr(env.unwrapped, "horizon", None)
    return min((limit for limit in limits if limit), default=None)


def roll_out(env: Any, act: Callable[[int], int], seed: int, max_steps: int | None) -> Rollout:
    if max_steps is None:
        max_steps = step_limit(env) or _UNLIMITED_STEPS
    observation, info = env.reset(seed=seed)
    states, actions, rewards, infos = [_state(observation)], [], [], [info]
    for _ in range(_checks.count("max_steps", max_steps)):
        actions.append(act(states[-1]))
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        states.append(_state(observation))
        rewards.append(float(reward))
        infos.append(info)
        if terminated or truncated:
            break
    return Rollout(states, actions, rewards, infos, bool(terminated))


def _state(observation: Any) -> int:
    return int(state_numbers([observation])[0])
