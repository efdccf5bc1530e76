"""Movers that are simulated from the continuous model, and how often its regions hold the truth."""

import argparse
import warnings

import numpy as np
from scipy.stats import chi2, vonmises_fisher

import ddbnirl_gym as dg
from ddbnirl_gym.inference.continuous.measured import measured
from ddbnirl_gym.inference.continuous.scales import Scales

STEP = 1 / 30


def walk(rng, goals, order, beta=40, scatter=1 / 25):
    """Towards a point near each goal in turn, by von Mises–Fisher steps. Also each step's goal."""
    path, pursued = [rng.uniform(-0.4, 0.4, goals.shape[1])], []
    ahead = np.eye(goals.shape[1])[0]
    turns = iter(vonmises_fisher(ahead, beta / 2).rvs(200 * len(order), random_state=rng))
    for goal in order:
        target = goals[goal] + rng.normal(0, scatter, goals.shape[1])
        while (distance := np.linalg.norm(target - path[-1])) > STEP:
            mirror, turn = ahead - (target - path[-1]) / distance, next(turns)
            path.append(path[-1] + STEP * (turn - 2 * mirror * (mirror @ turn) / (mirror @ mirror)))
            pursued.append(goal)
        path.append(target)
        pursued.append(goal)
    return np.array(path), np.array([*pursued, order[-1]])


def coverage(trials, dimensions, episodes, seed=0):
    """Of the 90% regions, the share that hold the goal of most of their samples. And of the true
    goals, the share that lie in the region of most of theirs, where a goal that was missed fails.
    """
    rng, regions, found = np.random.default_rng(seed), [], []
    for trial in range(trials):
        goals = rng.normal(0, 0.3, (4, dimensions))
        orders = [rng.permutation(4) for _ in range(episodes)]
        # The model's scatter is a share of the extent, which a rehearsal tells.
        rehearsal = dg.Recording([walk(rng, goals, order)[0] for order in orders])
        extent = Scales.of(measured(rehearsal)).extent
        walks = [walk(rng, goals, order, scatter=extent / 25) for order in orders]
        paths, truth = zip(*walks, strict=True)
        agent = dg.ContinuousBNIRL(seed=trial, n_samples=64).fit(list(paths))
        labels, subgoals, truth = agent.assignments(), agent.subgoals(), np.concatenate(truth)
        table = np.zeros((len(subgoals), len(goals)))
        np.add.at(table, (labels, truth), 1)
        misses = [(goals - each.point, np.linalg.inv(each.covariance)) for each in subgoals]
        inside = np.array(
            [np.sum(m @ p * m, axis=1) < chi2.ppf(0.9, dimensions) for m, p in misses]
        )
        regions += list(inside[np.arange(len(subgoals)), table.argmax(axis=1)])
        found += list(inside[table.argmax(axis=0), np.arange(len(goals))])
    return np.mean(regions), np.mean(found)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    for dimensions in (2, 3, 6):
        regions, found = np.round([coverage(100, dimensions, n) for n in (1, 3, 10)], 3).T
        print(f"{dimensions}-D; 1, 3 and 10 episodes: regions {regions}, goals {found}", flush=True)
