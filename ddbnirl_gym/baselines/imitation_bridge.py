"""Passing data and policies to the `imitation` library."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

from ddbnirl_gym.agents.base import Agent, PredictorState
from ddbnirl_gym.demonstrations import Demonstrations, state_numbers


class MissingExtraError(ImportError, ValueError):
    """An optional dependency is not installed."""


def require_imitation(what: str) -> None:
    if importlib.util.find_spec("imitation") is None:
        raise MissingExtraError(
            f"{what} needs the imitation library. Install the `baselines` extra: "
            'pip install ".[baselines]" in a checkout of ddbnirl-gym'
        )


def to_trajectories(demos: Demonstrations) -> list[Any]:
    require_imitation("to_trajectories")
    from imitation.data.types import Trajectory

    if demos.actions is None or not demos._has_all_actions:
        raise ValueError("imitation's trajectories need actions, and these are state-only data")
    trajectories = []
    for name, states, actions in zip(demos.names, demos.states, demos.actions, strict=True):
        if len(states) == len(actions):
            raise ValueError(f"episode {name} lacks the state after its last action")
        trajectories.append(Trajectory(obs=states, acts=actions, infos=None, terminal=True))
    return trajectories


def as_imitation_policy(agent: Agent, deterministic: bool = True) -> Callable[..., Any]:
    """The agent as the callable that `imitation.data.rollout` takes for a policy."""

    def policy(
        observations: np.ndarray, state: PredictorState, episode_starts: np.ndarray | None
    ) -> tuple[np.ndarray, PredictorState]:
        return agent.predict(state_numbers(observations), state, episode_starts, deterministic)

    return policy
