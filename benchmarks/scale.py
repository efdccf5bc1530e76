"""Start-up, the default fit and large problems, beside another checkout in the same run.

Each measurement has a process of its own, so that its peak memory can be read. All data are
simulated.
"""

import argparse
import ast
import copy
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np

import ddbnirl_gym as dg


def open_grid(side):
    return gym.make("ddbnirl/GridWorld-v0", map=["." * side] * side).unwrapped.mdp


def corners(side):
    low, high = side // 8, side - side // 8
    return [low * side + low, low * side + high, high * side + high, high * side + low]


def errands(mdp, stops, episodes, length):
    """Noisy walks that go round the `stops`."""
    rng, matrix = np.random.default_rng(0), mdp.transitions
    best = dg.plan_subgoals(copy.copy(mdp), stops).advantages().argmax(axis=2)
    paths = np.empty((2, episodes, length), np.int64)
    for episode in range(episodes):
        state, leg = rng.integers(mdp.n_states), 0
        for step in range(length):
            leg = (leg + (state == stops[leg])) % len(stops)
            action = best[leg, state] if rng.random() > 0.1 else rng.integers(mdp.n_actions)
            paths[:, episode, step] = state, action
            row = slice(*matrix.indptr[state * mdp.n_actions + action :][:2])
            state = rng.choice(matrix.indices[row], p=matrix.data[row])
    return dg.Demonstrations(*paths)


def found(agent, stops, side, near=1):
    """How many of the true subgoals have a reported one within `near` cells."""
    states = np.array([subgoal.state for subgoal in agent.subgoals()])
    apart = np.abs(np.divmod(states[:, None], side) - np.array(np.divmod(stops, side))[:, None])
    return int(np.sum(apart.max(axis=0).min(axis=0) <= near))


def timed_fit(model, mdp, demos, stops, side):
    model(open_grid(3), n_samples=1).fit(dg.Demonstrations([[0, 1]])).predict(0)
    agent, began = model(mdp, n_samples=256, goal_prior="uniform", seed=0), time.perf_counter()
    agent.fit(demos).predict(0)
    seconds = time.perf_counter() - began
    true = found(agent, stops, side, near=model is dg.SpatialBNIRL)
    return seconds, f"{true} of {len(stops)} subgoals among {len(agent.subgoals())}"


def spatial(side, episodes):
    mdp, stops = open_grid(side), corners(side)
    demos = errands(mdp, stops, episodes, 5000 // episodes)
    return timed_fit(dg.SpatialBNIRL, mdp, demos, stops, side)


def temporal(decisions):
    nodes = np.arange(127)[:, None]
    moves = np.hstack([2 * nodes + 1, 2 * nodes + 2, (nodes - 1).clip(0) // 2, nodes])
    mdp, stops = dg.TabularMDP(np.eye(127)[np.where(moves < 127, moves, nodes)]), [100, 120, 70]
    return timed_fit(dg.TemporalBNIRL, mdp, errands(mdp, stops, decisions // 500, 500), stops, 1)


def garnet():
    runs = []
    for seed in (0, *range(20)):  # The first only warms up.
        env = gym.make("ddbnirl/Garnet-v0", mdp_seed=seed)
        demos = dg.Demonstrator(env, 0.1).record(10, seed, actions=False)
        began, agent = time.perf_counter(), dg.SpatialBNIRL(env, seed=seed)
        agent.fit(demos).best_actions()
        ess = min(agent.posterior.diagnostics.ess.values())
        runs.append((time.perf_counter() - began, ess))
    seconds, ess = np.median(runs[1:], axis=0)
    return float(seconds), f"{ess:.0f} effective samples of the slowest quantity"


EXAMPLE = """
import gymnasium as gym, ddbnirl_gym as dg
env = gym.make("ddbnirl/GridWorld-v0")
agent = dg.SpatialBNIRL(env, seed=0).fit(dg.Demonstrator(env, noise=0.1).record(4, seed=0))
print(agent.subgoals(), dg.evaluate(agent, env, episodes=100, seed=1))
"""


def cold(*words):
    with tempfile.TemporaryDirectory() as folder:
        seconds, env = [], os.environ | {"NUMBA_CACHE_DIR": folder}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
        for _ in range(8):
            began, command = time.perf_counter(), [sys.executable, *words]
            subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    return seconds[0], f"{np.median(seconds[1:]):.1f} s once compiled"


LINES = {
    "example": (cold, "-c", EXAMPLE),
    "demo": (cold, "-m", "ddbnirl_gym", "demo"),
    "garnet": (garnet,),
    "100x100": (spatial, 100, 10),
    "300x300": (spatial, 300, 4),
    "100k": (temporal, 100_000),
    "1M": (temporal, 1_000_000),
}


def measured(line, checkout):
    command = [sys.executable, __file__, "--here", line]
    env = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return ast.literal_eval(subprocess.check_output(command, env=env, text=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, metavar="CHECKOUT", help="for the first four lines")
    parser.add_argument("--only", nargs="+", choices=LINES, default=list(LINES))
    parser.add_argument("--here", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    if arguments.here:
        work, *given = LINES[arguments.here]
        result, whose = work(*given), (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        print((*result, max(resource.getrusage(each).ru_maxrss for each in whose) / 2**20))
        sys.exit()
    for name in arguments.only:
        peers = [arguments.peer] if arguments.peer and name in list(LINES)[:4] else []
        results = [measured(name, each) for each in (Path(__file__).parents[1], *peers)]
        shown = ["{0:.2f} s, {2:.2f} GB, {1}".format(*result) for result in results]
        ratios = [f"ratio {results[0][0] / other[0]:.2f}" for other in results[1:]]
        print(f"{name:<9}", " | ".join(shown + ratios), flush=True)
