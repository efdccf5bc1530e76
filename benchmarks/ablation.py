"""What each part of the default model earns: the same fits with one part taken out at a time."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import protocols
from joblib import Parallel, delayed

import ddbnirl_gym as dg
from ddbnirl_gym.agents.decay import RadialDecay

SETTINGS = {"n_samples": 512, "seed": 0, "progress": False}
GARNET_CELLS, GARNET_SEEDS, WALLED_SEEDS = ((1, 10), (100, 1), (100, 10)), range(20), range(6)


SPATIAL = {
    "default": {},
    "no habits": {"habits": []},
    "habit of places only": {"habits": ["places"]},
    "β fixed at 8": {"beta": 8},
    "no lapses": {"lapse": 0},
    "uniform goal prior": {"goal_prior": "uniform"},
    "the paper's model": {"beta": 8, "self_link": 0.1, "decay": RadialDecay(2.5, 0.005)},
}
HABITS = ("actions", "inertia", "turning", "local")
TEMPORAL = {
    "default": {},
    **{f"without {out}": {"habits": [kind for kind in HABITS if kind != out]} for out in HABITS},
    "ddCRP in place of the plan": {"self_link": 0.1},
}


def simulated(make, env, episodes, seed, actions):
    demos = dg.Demonstrator(env, 0.1).record(episodes, seed, actions=actions)
    agent = make(env).fit(demos)
    # Only some of the variants could look ahead, so none does.
    plain = replace(agent.fitted, learned=replace(agent.inference, looks_ahead=False))
    return dg.evaluate(agent.having(plain), env, 100 if actions else 1, seed)


def robot_scores(make, skip, data):
    tasks = protocols.robot_forecasts(make, skip, data)
    return np.mean([(protocols.hits(*t).mean(), protocols.bits(*t)) for t in tasks], axis=0)


def scores(model, arguments, data):
    def make(env):
        return model(env, **SETTINGS, **arguments)

    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    if issubclass(model, dg.TemporalBNIRL):
        mdp, train, test = protocols.mice(data)
        mice = protocols.bits(*protocols.forecasts(make(mdp).fit(train), test))
        return *robot_scores(make, 1, data), mice
    losses = []
    for rewards, episodes in GARNET_CELLS:
        envs = {
            s: gym.make("ddbnirl/Garnet-v0", n_rewards=rewards, mdp_seed=s) for s in GARNET_SEEDS
        }
        losses.append(
            np.mean([simulated(make, e, episodes, s, False).value_loss for s, e in envs.items()])
        )
    walled = gym.make("ddbnirl/GridWorld-v0")
    success = np.mean([simulated(make, walled, 4, s, True).success.mean for s in WALLED_SEEDS])
    return *losses, success, *robot_scores(make, 0, data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=protocols.DATA)
    data = parser.parse_args().data
    for title, model, variants in (
        (
            "spatial: Garnet 1/10, 100/1, 100/10; walled success; robot accuracy, bits",
            dg.SpatialBNIRL,
            SPATIAL,
        ),
        ("temporal: robot accuracy, bits; mice bits", dg.TemporalBNIRL, TEMPORAL),
    ):
        print(title)
        jobs = (delayed(scores)(model, variant, data) for variant in variants.values())
        for name, row in zip(variants, Parallel(-1, return_as="generator")(jobs), strict=True):
            print(f"  {name:<28}", *(f"{value:7.3f}" for value in row), flush=True)
