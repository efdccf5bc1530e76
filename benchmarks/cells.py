"""Tasks with continuous observations, in `Tabulate`'s default cells, beside BC on the raw ones.

Simulated, with scripted demonstrators. Each of ten sets has five demonstrations and 20 rollouts.
BC needs the `baselines` extra.
"""

import argparse
import warnings
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from rivals import SEARCH

import ddbnirl_gym as dg

SETS, EPISODES, ROLLOUTS = 10, 5, 20
SIDE, STRIDE, RADIUS, AIM = 10.0, 0.4, 1.2, 0.45


class Task(NamedTuple):
    """Come within `RADIUS` of some posts in turn. The demonstrator goes to within `AIM` of each.

    Attributes:
        posts: How many stand at places that the layout fixes, and that are not observed.
        target: Whether one more is observed. It is `"first"` or `"last"`, and new in each episode.
        drift: How far that moves at random in a step.
        counted: Whether the number of posts so far is observed.
    """

    posts: int = 0
    target: str = ""
    dimensions: int = 2
    inertia: float = 0.0
    drift: float = 0.0
    counted: bool = False


TASKS = {
    "tour": Task(posts=3),
    "tour-3d": Task(posts=3, dimensions=3),
    "tour-inertia": Task(posts=3, inertia=0.6),
    "target": Task(target="last"),
    "chase": Task(target="last", drift=0.15),
    "stages": Task(posts=3, counted=True),
    "fetch": Task(posts=1, target="first", counted=True),
    "by-way-of": Task(posts=1, target="last"),
}


class Field(gym.Env):
    def __init__(self, name, layout):
        self.task = task = TASKS[name]
        rng, size = np.random.default_rng(layout), (task.dimensions,)
        self.fixed = []
        while len(self.fixed) < task.posts:
            post = rng.uniform(1.5, SIDE - 1.5, size)
            if all(np.linalg.norm(post - other) > 3.5 for other in [np.ones(size), *self.fixed]):
                self.fixed.append(post)
            elif rng.random() < 0.01:
                self.fixed = []
        self.moves = np.kron(np.eye(task.dimensions), [[1], [-1]])
        self.action_space = spaces.Discrete(len(self.moves))
        parts = {"position": spaces.Box(0, SIDE, size, float)}
        parts |= {"velocity": spaces.Box(-1, 1, size, float)} if task.inertia else {}
        parts |= {"target": parts["position"]} if task.target else {}
        parts |= {"stage": spaces.Discrete(task.posts + 2)} if task.counted else {}
        self.observation_space = spaces.Dict(parts)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        size, where = self.task.dimensions, self.task.target
        self.position = self.np_random.uniform(0.5, SIDE - 0.5 if where else 2.0, size)
        self.target, self.velocity = self.np_random.uniform(0.5, SIDE - 0.5, size), np.zeros(size)
        first, last = ([self.target] * (where == side) for side in ("first", "last"))
        self.posts = first + self.fixed + last
        self.stage = self.aim = 0
        return self._seen(), {}

    def step(self, action):
        task, noise = self.task, self.np_random.normal(size=(2, self.task.dimensions))
        self.velocity = task.inertia * self.velocity + (1 - task.inertia) * self.moves[action]
        self.position = (self.position + STRIDE * (self.velocity + noise[0] / 10)).clip(0, SIDE)
        self.target[:] = (self.target + task.drift * noise[1]).clip(0, SIDE)
        self.stage += self._within(RADIUS, self.stage)
        self.aim += self.aim + 1 < len(self.posts) and self._within(AIM, self.aim)
        won = self.stage == len(self.posts)
        return self._seen(), float(won), won, False, {"is_success": won}

    def script(self, _):
        way = self.posts[self.aim] - self.position - self.task.inertia * self.velocity
        return int((self.moves @ way).argmax())

    def _within(self, radius, post):
        return bool(np.linalg.norm(self.position - self.posts[post]) < radius)

    def _seen(self):
        return {name: np.copy(getattr(self, name))[()] for name in self.observation_space}


class Upright(gym.ActionWrapper):
    """The pendulum with three torques. It succeeds if it is up at the end."""

    def __init__(self):
        super().__init__(gym.make("Pendulum-v1"))
        self.action_space = spaces.Discrete(3)

    def action(self, action):
        return np.array([2 * action - 2], np.float32)

    def step(self, action):
        seen, *rest, _ = super().step(action)
        return seen, *rest, {"is_success": seen[0] > 0.9}


class Lasting(gym.Wrapper):
    """It succeeds if only the time ends it."""

    def step(self, action):
        *rest, terminated, truncated, _ = super().step(action)
        return *rest, terminated, truncated, {"is_success": not terminated}


def swinging_up(seen):
    height, _, speed = seen
    if height > 0.85:
        torque = -10 * np.arctan2(seen[1], height) - 2 * speed
        return 1 + int(np.sign(torque)) * int(abs(torque) > 0.5)
    return 2 * int((15 * (1 - height) - speed**2 / 2) * speed >= 0)


CONTROL = {
    "pendulum": (Upright, swinging_up),
    "mountain-car": (lambda: gym.make("MountainCar-v0"), lambda seen: 2 * int(seen[1] >= 0)),
    "acrobot": (lambda: gym.make("Acrobot-v1"), lambda seen: 2 * int(seen[5] > 0.3 * seen[4])),
    "cart-pole": (
        lambda: Lasting(gym.make("CartPole-v1")),
        lambda seen: int(seen @ [0.02, 0.1, 3, 1] > 0),
    ),
}


def world(name, layout=0):
    """And its demonstrator's policy."""
    if name in CONTROL:
        make, script = CONTROL[name]
        return dg.Tabulate(make()), script
    field = Field(name, layout)
    return dg.Tabulate(gym.wrappers.TimeLimit(field, 200)), field.script


def scores(name, noise, with_rival):
    """For each set, the success of both models, the temporal plan alone, and BC's variants."""
    mdp = None
    for number in range(SETS):
        env, script = world(name, number)
        if mdp is None or (name in TASKS and TASKS[name].posts):
            mdp = dg.TabularMDP.estimate(env, seed=0)
        demos = dg.Demonstrator(env, policy=script, noise=noise).record(EPISODES, seed=100 * number)
        runs = [
            (model(mdp, seed=0).fit(demos), True) for model in (dg.SpatialBNIRL, dg.TemporalBNIRL)
        ]
        runs.append((runs[-1][0].transfer(mdp), True))  # That leaves the knack behind.
        for settings in SEARCH["BC"] if with_rival else ():
            agent = dg.baselines.BC(mdp, seed=0, **settings).fit(demos)
            runs += [(agent, True), (agent, False)]
        yield [
            dg.evaluate(agent, env, ROLLOUTS, seed=10_000, deterministic=greedy).success.mean
            for agent, greedy in runs
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS | CONTROL, default=TASKS | CONTROL)
    parser.add_argument("--noise", type=float, default=0.1)
    parser.add_argument("--without-bc", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'':13} spatial, temporal, its plan alone, BC at its best")
    for name in arguments.tasks:
        means = np.mean(list(scores(name, arguments.noise, not arguments.without_bc)), axis=0)
        figures = [*means[:3], means[3:].max(initial=0)][: 3 if arguments.without_bc else 4]
        print(f"{name:13}", *(f"{each:.2f}" for each in figures), flush=True)
