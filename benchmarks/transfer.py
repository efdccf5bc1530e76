"""Success after `transfer` to moved walls and holes, as a share of the expert's there.

Five sets of demonstrations; each is taken to ten new maps, with twenty rollouts on each.
"""

import argparse

import gymnasium as gym
import numpy as np
from gymnasium.envs.toy_text.frozen_lake import generate_random_map

import ddbnirl_gym as dg
from ddbnirl_gym.envs.grid_world import WALLED_WORLD

SETS, MAPS, ROLLOUTS = 5, 10, 20


def walled(seed):
    """The same start and subgoals, with three random walls in place of the one."""
    rng = np.random.default_rng(seed)
    cells = np.array([list(row.replace("#", ".")) for row in WALLED_WORLD.split()])
    for _ in range(3):
        (row, column), reach = rng.integers(1, 19, 2), rng.integers(2, 6)
        line, middle = (cells[row], column) if rng.random() < 0.5 else (cells[:, column], row)
        part = line[max(0, middle - reach) : middle + reach + 1]
        part[part == "."] = "#"
    return gym.make("ddbnirl/GridWorld-v0", map=["".join(row) for row in cells])


def lake(seed):
    return gym.make("FrozenLake8x8-v1", desc=generate_random_map(8, 0.85, seed=seed))


def success(policy, envs):
    return sum(dg.evaluate(policy(env), env, ROLLOUTS, seed=1).success.mean for env in envs)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for name, home, moved, episodes, noise in (
        ("walled", gym.make("ddbnirl/GridWorld-v0"), walled, 4, 0.1),
        ("lake", gym.make("FrozenLake8x8-v1"), lake, 10, 0.0),
    ):
        totals = dict.fromkeys(("expert", "SpatialBNIRL", "TemporalBNIRL"), 0.0)
        for seed in range(SETS):
            demos = dg.Demonstrator(home, noise).record(episodes, seed)
            envs = [moved(MAPS * seed + number) for number in range(MAPS)]
            totals["expert"] += success(lambda env: dg.Demonstrator(env, seed=0).act, envs)
            for model in ("SpatialBNIRL", "TemporalBNIRL"):
                totals[model] += success(
                    getattr(dg, model)(home, seed=seed).fit(demos).transfer, envs
                )
        print(name, f"expert {totals['expert'] / SETS / MAPS:.3f};", end=" ")
        print(
            *(
                f"{model} {total / totals['expert']:.3f}"
                for model, total in list(totals.items())[1:]
            )
        )
