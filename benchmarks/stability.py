"""Do other seeds find the same subgoals, and how fast do the chains mix? On the six robot tasks.

With `--peer`, another checkout is measured in the same run.
"""

import argparse
import itertools
import os
import pickle
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import protocols
from scipy.stats import gmean

import ddbnirl_gym as dg

SEEDS, DEMONSTRATIONS = range(5), slice(0, 4)
MODELS = ("SpatialBNIRL", "TemporalBNIRL")


def fits(data):
    """For each model and task, what each seed's default fit gave."""
    results = {}
    for model, task in itertools.product(MODELS, protocols.ROBOT_TASKS):
        _, env, demos = protocols.robot_task(task, data)
        getattr(dg, model)(env, n_samples=1).fit(demos[0])  # Compiles, and warms up.
        for seed in SEEDS:
            began = time.perf_counter()
            agent = getattr(dg, model)(env, seed=seed).fit(demos[DEMONSTRATIONS])
            seconds, diagnostics = time.perf_counter() - began, agent.posterior.diagnostics
            rate = min(diagnostics.ess.values()) / seconds
            settled = max(diagnostics.r_hat.values()) <= 1.05 and rate * seconds >= 100
            results.setdefault((model, task), []).append(
                (agent.assignments(), settled, rate, seconds)
            )
    return results


def fits_of(checkout, data):
    command = [sys.executable, __file__, "--data", data, "--dump"]
    env = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return pickle.loads(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)


def agreement(runs):
    pairs = itertools.combinations([run[0] for run in runs], 2)
    return np.mean([protocols.adjusted_rand_index(*pair) for pair in pairs])


def usual_rate(runs):
    return np.median([run[2] for run in runs])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=protocols.DATA)
    parser.add_argument("--peer", type=Path, metavar="CHECKOUT")
    parser.add_argument("--dump", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    ours = fits(arguments.data)
    if arguments.dump:
        pickle.dump(ours, sys.stdout.buffer)
        sys.exit()
    peer = fits_of(arguments.peer, arguments.data) if arguments.peer else {}
    for case, runs in ours.items():
        line = "{:<14}{:<9}".format(*case)
        for each in filter(None, (runs, peer.get(case))):
            labels, settled, _, seconds = zip(*each, strict=True)
            line += (
                f" | agreement {agreement(each):.2f}, subgoals {[int(a.max()) + 1 for a in labels]}"
            )
            line += f", {sum(settled)} settled, {np.median(seconds):.1f} s"
            line += f", {usual_rate(each):.1f} effective samples/s"
        print(line)
    if peer:
        gains = [usual_rate(ours[case]) / usual_rate(peer[case]) for case in ours]
        print(f"effective samples/s, over the peer's: {gmean(gains):.1f} in the geometric mean")
