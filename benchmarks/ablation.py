"""What each part of the default model earns: the same fits with one part taken out at a time."""

import argparse
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import protocols
from joblib import Parallel, delayed

import ddbnirl_gym as dg

SETTINGS = {"n_samples": 256, "seed": 0, "progress": False}
GARNET_CELLS, GARNET_SEEDS, WALLED_SEEDS = ((1, 10), (100, 1), (100, 10)), range(20), range(6)


def radial(scale, floor):
    return lambda distances: np.exp(-((distances / scale) ** 2)) + floor


class MostProbableAction(dg.SpatialBNIRL):
    def _urgency(self, states):
        return np.ones((len(states), self.mdp.n_states))


class NoPlaces(dg.SpatialBNIRL):
    def _default_habits(self):
        return [kind for kind in super()._default_habits() if kind != "places"]


class InertiaStaysSmall(dg.TemporalBNIRL):
    def _plan_posterior(self):
        return self.posterior


SPATIAL = {
    "default": (dg.SpatialBNIRL, {}),
    "no habit of places": (NoPlaces, {}),
    "no local habit": (dg.SpatialBNIRL, {"habits": ["places"]}),
    "β fixed at 8": (dg.SpatialBNIRL, {"beta": 8}),
    "no lapses": (dg.SpatialBNIRL, {"lapse": 0}),
    "link prior fixed": (dg.SpatialBNIRL, {"self_link": 0.1, "decay": radial(2.5, 0.005)}),
    "uniform goal prior": (dg.SpatialBNIRL, {"goal_prior": "uniform"}),
    "no urgency": (MostProbableAction, {}),
    "the paper's model": (
        dg.SpatialBNIRL,
        {"beta": 8, "self_link": 0.1, "decay": radial(2.5, 0.005)},
    ),
}
TEMPORAL = {
    "default": (dg.TemporalBNIRL, {}),
    "no inertia": (dg.TemporalBNIRL, {"habits": ["actions"]}),
    "no habit of actions": (dg.TemporalBNIRL, {"habits": ["inertia"]}),
    "inertia not fitted again": (InertiaStaysSmall, {}),
    "ddCRP in place of the plan": (dg.TemporalBNIRL, {"self_link": 0.1}),
}


def simulated(make, env, episodes, seed, actions):
    demos = dg.Demonstrator(env, 0.1).record(episodes, seed, actions=actions)
    return dg.evaluate(make(env).fit(demos), env, 100 if actions else 1, seed)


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
    for title, variants in (
        ("spatial: Garnet 1/10, 100/1, 100/10; walled success; robot accuracy, bits", SPATIAL),
        ("temporal: robot accuracy, bits; mice bits", TEMPORAL),
    ):
        print(title)
        jobs = (delayed(scores)(*variant, data) for variant in variants.values())
        for name, row in zip(variants, Parallel(-1, return_as="generator")(jobs), strict=True):
            print(f"  {name:<28}", *(f"{value:7.3f}" for value in row), flush=True)
