"""Which spaces are understood, and what state an observation stands for."""

from typing import Any

import gymnasium as gym
import numpy as np

from ddbnirl_gym.problem.simulators.wrappers import require_env


def shows_states_one_hot(env: Any) -> bool:
    """As `seals` does."""
    matrix = getattr(env.unwrapped, "observation_matrix", None)
    unchanged = env.observation_space == env.unwrapped.observation_space
    return unchanged and matrix is not None and np.array_equal(matrix, np.eye(len(matrix)))


def shape_of(env: Any) -> tuple[int, int]:
    """The numbers of states and of actions. Both must be numbered from 0, or states one-hot."""
    require_env(env)
    if shape := _shape(env):
        return shape
    name = "observation" if _is_numbered(env.action_space) else "action"
    cure = f"Wrap the environment so that its {name}s are Discrete(n)."
    if _shape(env.unwrapped):
        cure = f"Pass the environment without the wrapper that changes the {name}s."
    raise ValueError(
        f"the {name} space is {getattr(env, f'{name}_space')}, but subgoals are inferred in finite "
        f"MDPs. {cure} For paths in a plane, use KukaWorkspace.around(recording, cell_size)."
    )


def state_of(observation: Any) -> int:
    return int(np.argmax(observation) if np.size(observation) > 1 else np.ravel(observation)[0])


def _shape(env: Any) -> tuple[int, int] | None:
    states, actions = env.observation_space, env.action_space
    if _is_numbered(actions) and (_is_numbered(states) or shows_states_one_hot(env)):
        return int(states.n if _is_numbered(states) else states.shape[0]), int(actions.n)
    return None


def _is_numbered(space: Any) -> bool:
    return isinstance(space, gym.spaces.Discrete) and space.start == 0
