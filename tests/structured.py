"""Environments of the kinds that users bring, with no model to read."""

from typing import ClassVar

import gymnasium as gym
import numpy as np
from gymnasium import spaces

import ddbnirl_gym as dg

MOVES = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


class Chase(gym.Env):
    """Reach a target on 3 × 3 cells, shown in one of many ways. It reuses its arrays."""

    SHOWN: ClassVar = {
        "dict": (
            spaces.Dict({"me": spaces.MultiDiscrete([3, 3]), "prey": spaces.Box(0, 2, (2,), int)}),
            lambda cells: {"me": cells[:2], "prey": cells[2:]},
        ),
        "tuple": (
            spaces.Tuple([spaces.Discrete(3, start=-1)] * 4),
            lambda c: tuple((c - 1).tolist()),
        ),
        "multi": (spaces.MultiDiscrete([3] * 4), lambda cells: cells),
        "floats": (spaces.Box(0, 2, (4,), np.float32), lambda cells: cells.astype(np.float32)),
    }
    TAKEN: ClassVar = {
        "plain": (spaces.Discrete(4), lambda action: MOVES[action]),
        "start": (spaces.Discrete(4, start=-2), lambda action: MOVES[action + 2]),
        "multi": (spaces.MultiDiscrete([3, 3]), lambda action: action - 1),
        "binary": (spaces.MultiBinary(2), lambda action: MOVES[2 * action[0] + action[1]]),
        "dict": (
            spaces.Dict({"axis": spaces.Discrete(2), "back": spaces.Discrete(2)}),
            lambda action: MOVES[action["axis"] + 2 * action["back"]],
        ),
    }

    def __init__(self, shown="dict", taken="plain", masked=False):
        self.shown, self.taken, self.masked, self.cells = shown, taken, masked, np.zeros(4, int)
        self.observation_space, self.action_space = self.SHOWN[shown][0], self.TAKEN[taken][0]

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        self.cells[:] = np.ravel(np.divmod(self.np_random.choice(9, 2, replace=False), 3), "F")
        return self.SHOWN[self.shown][1](self.cells), self.info()

    def step(self, action):
        assert self.action_space.contains(action)
        assert not self.masked or self.info()["action_mask"][action], "a masked action was taken"
        me = [
            min(max(at, 0), 2)
            for at in (self.cells[:2] + self.TAKEN[self.taken][1](action)).tolist()
        ]
        self.cells[:2], caught, self.steps = me, me == self.cells[2:].tolist(), self.steps + 1
        observation = self.SHOWN[self.shown][1](self.cells)
        return observation, float(caught), caught, self.steps >= 12, self.info()

    def info(self):
        x, y = self.cells[:2].tolist()
        return {"action_mask": np.int8([x < 2, y < 2, x > 0, y > 0])} if self.masked else {}


class Switches(gym.Env):
    """A token walks along 24 flags, of whose 16 million patterns 24 occur."""

    observation_space, action_space = spaces.MultiBinary(24), spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at = int(self.np_random.integers(10))
        return np.eye(24, dtype=np.int8)[self.at], {}

    def step(self, action):
        self.at = max(0, self.at + 2 * int(action) - 1)
        return np.eye(24, dtype=np.int8)[self.at], float(self.at == 23), self.at == 23, False, {}


def minigrid(name, **arguments):
    return dg.Tabulate(gym.make(f"minigrid:MiniGrid-{name}-v0", **arguments))


def errand(**arguments):
    env = dg.Tabulate(gym.make("ddbnirl/Errand-v0", **arguments))
    return env, dg.Demonstrator(env, policy=env.unwrapped.expert).record(3, seed=0)


class Corner(gym.Env):
    """Walk to the far corner of 4 × 4 cells, past a screen that shows one of 8 things at random."""

    observation_space = spaces.Dict(
        {k: spaces.Discrete(n) for k, n in {"x": 4, "y": 4, "screen": 8}.items()}
    )
    action_space = spaces.Discrete(4)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at = self.np_random.integers(2, size=2)
        return self._seen(), {}

    def step(self, action):
        self.at = np.clip(self.at + MOVES[action], 0, 3)
        arrived = bool((self.at == 3).all())
        return self._seen(), float(arrived), arrived, False, {}

    def _seen(self):
        return {
            "x": int(self.at[0]),
            "y": int(self.at[1]),
            "screen": int(self.np_random.integers(8)),
        }
