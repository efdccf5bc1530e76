"""The task of Gymnasium's tutorial on custom environments. It has no model to read."""

from typing import Any

import gymnasium as gym
import numpy as np

from ddbnirl_gym.problem import checks

_MOVES = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


class TargetGrid(gym.Env):
    """`ddbnirl/TargetGrid-v0`. Reach a target, elsewhere in each episode, for a reward of 1.

    Args:
        size: The side of the square.
    """

    def __init__(self, size: int = 5) -> None:
        self._size = checks.count("size", size, 2)
        cell = gym.spaces.Box(0, size - 1, (2,), np.int64)
        self.observation_space = gym.spaces.Dict({"agent": cell, "target": cell})
        self.action_space = gym.spaces.Discrete(len(_MOVES))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        cells = self.np_random.choice(self._size**2, 2, replace=False)
        self._agent, self._target = np.column_stack(np.divmod(cells, self._size))
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._agent = (self._agent + _MOVES[action]).clip(0, self._size - 1)
        arrived = bool((self._agent == self._target).all())
        return self._observation(), float(arrived), arrived, False, {}

    def _observation(self) -> dict[str, np.ndarray]:
        return {"agent": self._agent.copy(), "target": self._target.copy()}
