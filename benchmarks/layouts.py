"""What a MiniGrid costs: a fit beside BC's training, and a new layout beside plain stepping.

Medians over five sets of three demonstrations. The hundred episodes replay the agent's own.
"""

import argparse
import time

import numpy as np

import ddbnirl_gym as dg
from ddbnirl_gym.evaluation.catalogue import Scenario

SEEDS, LAYOUTS = range(5), range(1000, 1010)


def seconds(work, *arguments):
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result


def ready(model, env, demos):
    agent = model(env, seed=0).fit(demos)
    agent.predict(demos.states[0][0], deterministic=True)
    return agent


def acting(agent, env, seed):
    """The seconds spent in `predict` during an episode, and its actions."""
    observation, state, over, spent, actions = env.reset(seed=seed)[0], None, False, 0.0, []
    while not over:
        taken, (action, state) = seconds(agent.predict, observation, state, not actions, True)
        observation, _, terminated, truncated, _ = env.step(action)
        spent, over, actions = spent + taken, terminated or truncated, [*actions, action]
    return spent, actions


def stepping(core, seed, actions):
    for _ in range(100):
        core.reset(seed=seed)
        for action in actions:
            core.step(action)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    models = dg.SpatialBNIRL, dg.TemporalBNIRL, dg.baselines.BC
    for name in ("door-key", "four-rooms", "unlock-pickup", "errand"):
        scenario = Scenario.read(name)
        env = scenario.make(agent_view_size=7)  # MiniGrid's default
        sets = [scenario.record(env, seed) for seed in SEEDS]
        agents = [ready(model, env, sets[0]) for model in models]  # Compiles, and imports.
        fits = np.median([[seconds(ready, m, env, d)[0] for m in models] for d in sets], axis=0)
        ratios = []
        for seed in LAYOUTS:
            runs = [acting(agent, env, seed) for agent in agents[:2]]
            peer = seconds(stepping, env.unwrapped, seed, runs[1][1])[0]
            ratios.append([spent / peer for spent, _ in runs])
        print(
            f"{name:<14} fit, spatial and temporal, over BC's {fits[2]:.1f} s:",
            (fits[:2] / fits[2]).round(2),
            "; a new layout over 100 episodes:",
            np.median(ratios, axis=0).round(2),
            f"at worst {np.max(ratios):.2f}",
        )
