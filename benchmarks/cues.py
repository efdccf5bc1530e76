"""Success where a cue in the observation selects one of four goals, beside `imitation`'s BC.

Simulated. Each of twenty sets has its own goals, six demonstrations and 100 rollouts.
"""

import argparse
import warnings

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from rivals import SEARCH

import ddbnirl_gym as dg

SETS, EPISODES, ROLLOUTS = 20, 6, 100
KINDS = ("number", "flat", "told", "errand", "idle")
MOVES, SIZE, CUES, POST = ((-1, 0), (0, 1), (1, 0), (0, -1)), 6, 4, (0, 0)


class Cued(gym.Env):
    """The cue is a `"number"`, or one-hot among `"flat"` floats. It may be `"told"` only at a post.

    An `"errand"` leads past that post. An `"idle"` cue means nothing: any of the goals will do.
    """

    action_space = spaces.Discrete(len(MOVES))

    def __init__(self, kind, goals=((0, 5), (5, 5), (5, 0), (2, 4))):
        self.kind, self.goals = kind, list(goals)
        named = {"x": SIZE, "y": SIZE, "cue": CUES + (kind == "told"), "fetched": 2}
        self.observation_space = (
            spaces.Box(0, 1, (2 + CUES,), np.float32)
            if kind == "flat"
            else spaces.Dict({name: spaces.Discrete(size) for name, size in named.items()})
        )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.cell, self.fetched = POST, False
        while self.cell in [POST, *self.goals]:
            self.cell = divmod(int(self.np_random.integers(SIZE**2)), SIZE)
        self.cue = CUES if self.kind == "told" else self._draw()
        self.cue = (options or {}).get("cue", self.cue)
        return self._seen(), {}

    def step(self, action):
        self.cell = tuple(np.add(self.cell, MOVES[action]).clip(0, SIZE - 1).tolist())
        self.fetched |= self.cell == POST and self.kind == "errand"
        if self.cell == POST and self.cue == CUES:
            self.cue = self._draw()
        due = self.goals if self.kind == "idle" else self.goals[self.cue : self.cue + 1]
        won = self.cell in due and (self.fetched or self.kind != "errand")
        return self._seen(), float(won), won, False, {"is_success": won}

    def _draw(self):
        return int(self.np_random.integers(CUES))

    def _seen(self):
        if self.kind == "flat":
            return np.float32([*np.divide(self.cell, SIZE - 1), *np.eye(CUES)[self.cue]])
        return {"x": self.cell[0], "y": self.cell[1], "cue": self.cue, "fetched": int(self.fetched)}


def cued(*arguments):
    return gym.wrappers.TimeLimit(Cued(*arguments), 30)


def one_set(kind, seed):
    cells = 1 + np.random.default_rng(seed).choice(SIZE**2 - 1, CUES, replace=False)
    env = cued(kind, [divmod(cell, SIZE) for cell in cells.tolist()])
    mdp, demos = (
        dg.TabularMDP.estimate(env, seed=seed),
        dg.Demonstrator(env, noise=0.1).record(EPISODES, seed),
    )
    ours = [model(mdp, seed=seed).fit(demos) for model in (dg.SpatialBNIRL, dg.TemporalBNIRL)]
    rivals = [dg.baselines.BC(mdp, seed=seed, **each).fit(demos) for each in SEARCH["BC"]]
    last = [states[-1] for states in demos.states]
    shown = {end[2:].argmax() if kind == "flat" else end["cue"] for end in last}
    return [
        len(shown) / CUES,
        np.mean([any(" if " in each.condition for each in agent.subgoals()) for agent in ours]),
        *(dg.evaluate(agent, env, ROLLOUTS, seed=1).success.mean for agent in ours),
        *(
            dg.evaluate(agent, env, ROLLOUTS, seed=1, deterministic=greedy).success.mean
            for agent in rivals
            for greedy in (True, False)
        ),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    warnings.filterwarnings("ignore", "A cue seems|.*the model is estimated")
    print(f"{'':8} cues shown, fits with cases, spatial, temporal, BC at its best")
    for kind in parser.parse_args().kinds:
        means = np.mean([one_set(kind, seed) for seed in range(SETS)], axis=0)
        print(f"{kind:8}", *(f"{each:.2f}" for each in (*means[:4], means[4:].max())), flush=True)
