"""Success from simulated demonstrations of which some fell or ran out of time, unannounced.

Beside it stands that from the successful ones alone. Each figure is over twenty sets of five
demonstrations, in which at least one succeeded and one failed. Each set of a lake has its own map.
"""

import argparse
import itertools
import warnings

import gymnasium as gym
import numpy as np
from gymnasium.envs.toy_text.frozen_lake import generate_random_map

import ddbnirl_gym as dg

SETS, EPISODES, ROLLOUTS = 20, 5, 50


def lake(seed, slippery):
    holes = generate_random_map(8, 0.9 if slippery else 0.8, seed)
    return gym.make("FrozenLake8x8-v1", desc=holes, is_slippery=slippery)


def hurried_lake(seed):
    holes = generate_random_map(8, 0.95, seed)
    return gym.make("FrozenLake8x8-v1", desc=holes, is_slippery=False, max_episode_steps=20)


def minigrid(name, **arguments):
    return dg.Tabulate(gym.make(f"minigrid:MiniGrid-{name}-v0", **arguments))


SCENARIOS = {
    "lake": (lambda seed: lake(seed, False), 0.25),
    "slippery-lake": (lambda seed: lake(seed, True), 0.1),
    "lava-gap": (lambda seed: minigrid("LavaGapS7"), 0.4),
    "lava-crossing": (lambda seed: minigrid("LavaCrossingS9N2"), 0.4),
    "hurried-lake": (hurried_lake, 0.2),
    "hurried-door": (lambda seed: minigrid("DoorKey-6x6", max_episode_steps=20), 0.3),
}
"""How to make each, and the demonstrator's noise."""


def mixed_sets(make, noise):
    """Environments with demonstrations, and which of those were paid."""
    for seed in itertools.count():
        paying = gym.wrappers.RecordEpisodeStatistics(env := make(seed))
        demos = dg.Demonstrator(paying, noise).record(EPISODES, seed)
        paid = np.flatnonzero(np.ravel(list(paying.return_queue)[-EPISODES:]) > 0)
        if 0 < len(paid) < EPISODES:
            yield env, demos, paid


def one_set(env, demos, paid):
    return [len(paid) / EPISODES] + [
        dg.evaluate(model(env, seed=0).fit(shown), env, ROLLOUTS, seed=1000).success.mean
        for model in (dg.SpatialBNIRL, dg.TemporalBNIRL)
        for shown in (demos, demos[paid])
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    warnings.simplefilter("ignore")
    print(f"{'':14} demonstrator, spatial from all and from the successes, temporal likewise")
    for name in parser.parse_args().scenarios:
        sets = itertools.islice(mixed_sets(*SCENARIOS[name]), SETS)
        means = np.mean([one_set(*each) for each in sets], axis=0)
        print(f"{name:14}", *(f"{each:.2f}" for each in means), flush=True)
