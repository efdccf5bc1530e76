"""Goals that take several clauses or a range: whether a fit names them, and its success.

Simulated. Each of twenty sets has five demonstrations, and 100 rollouts.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces

import ddbnirl_gym as dg

SETS, EPISODES, ROLLOUTS = 20, 5, 100


class Task(NamedTuple):
    """Each of the `moving` features has an action up and one down. `work` is one more action.

    An episode starts with values under those in `starts`. It ends at the goal, or where `over`.
    """

    sizes: dict[str, int]
    moving: tuple[str, ...]
    starts: dict[str, int]
    goal: Callable
    over: Callable = lambda **state: False
    work: Callable = lambda rng, **state: {}


TASKS = {
    "hover": Task(
        {"x": 3, "y": 4, "z": 3, "to_x": 3, "to_y": 4, "to_z": 3},
        ("x", "y", "z"),
        {},
        lambda x, y, z, to_x, to_y, to_z: (x, y, z) == (to_x, to_y, to_z),
    ),
    "deliver": Task(
        {"x": 5, "y": 4, "parcel": 2, "to_x": 5, "to_y": 4},
        ("x", "y"),
        {"parcel": 1},
        lambda x, y, parcel, to_x, to_y: parcel and (x, y) == (to_x, to_y),
        work=lambda rng, x, y, **_: {"parcel": 1} if (x, y) == (4, 1) else {},
    ),
    "charge": Task(
        {"x": 6, "y": 4, "battery": 11},
        ("x", "y"),
        {"x": 4, "battery": 3},
        lambda x, battery, **_: x == 5 and battery >= 6,
        lambda x, **_: x == 5,
        lambda rng, x, y, battery: {"battery": battery + rng.integers(1, 4) * (x == 0 and y == 2)},
    ),
    "gate": Task(
        {"x": 13, "y": 6},
        ("x", "y"),
        {"y": 2},
        lambda x, y: y == 5 and 7 <= x <= 10,
        lambda x, y: y == 5,
    ),
    "brew": Task(
        {"heat": 12, "strength": 10, "poured": 2},
        ("heat", "strength"),
        {"strength": 4, "poured": 1},
        lambda heat, strength, poured: poured and 5 <= heat <= 8 and strength >= 6,
        lambda poured, **_: poured,
        lambda rng, **_: {"poured": 1},
    ),
}


class World(gym.Env):
    def __init__(self, name):
        self.task = task = TASKS[name]
        self.observation_space = spaces.Dict({k: spaces.Discrete(n) for k, n in task.sizes.items()})
        self.action_space = spaces.Discrete(2 * len(task.moving) + 1)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        limits = self.task.sizes | self.task.starts
        while True:
            self.state = {key: int(self.np_random.integers(n)) for key, n in limits.items()}
            if not self.task.goal(**self.state):
                return self.state, {}

    def step(self, action):
        task, (which, up) = self.task, divmod(int(action), 2)
        if which < len(task.moving):
            changed = {task.moving[which]: self.state[task.moving[which]] + 2 * up - 1}
        else:
            changed = task.work(self.np_random, **self.state)
        self.state = self.state | {
            k: int(min(max(v, 0), task.sizes[k] - 1)) for k, v in changed.items()
        }
        won = bool(task.goal(**self.state))
        return (
            self.state,
            float(won),
            won or bool(task.over(**self.state)),
            False,
            {"is_success": won},
        )


def world(name):
    return gym.wrappers.TimeLimit(World(name), 60)


def scores(name):
    """For each model, the share of fits whose first subgoal holds only at the goal, and success."""
    env, goal = world(name), TASKS[name].goal
    mdp, teacher = dg.TabularMDP.estimate(env, seed=0), dg.Demonstrator(env, noise=0.1)
    sets = [teacher.record(EPISODES, seed=100 * number) for number in range(SETS)]
    for model in (dg.SpatialBNIRL, dg.TemporalBNIRL):
        agents = [model(mdp, seed=0).fit(demos) for demos in sets]
        yield np.mean(
            [all(goal(**a.mdp.to_observations(s)) for s in a.subgoals()[0].states) for a in agents]
        )
        yield np.mean([dg.evaluate(a, env, ROLLOUTS, seed=10_000).success.mean for a in agents])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    warnings.filterwarnings("ignore", "A cue seems|Subgoals do not|.*the model is estimated")
    print(f"{'':8} spatial: named, success; temporal: named, success")
    for name in parser.parse_args().tasks:
        print(f"{name:8}", *(f"{each:.2f}" for each in scores(name)), flush=True)
