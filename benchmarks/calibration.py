"""Simulation-based calibration: draw the truth from the prior, simulate, fit, and rank the truth.

The fits are the default ones but for a uniform goal prior, as the default one depends on the data.
Habits that are fitted afterwards are no part of the posterior, and the simulation has none.
It lacks the temporal model's fixed preference among actions too, which depends on the data.
"""

import argparse
import warnings

import gymnasium as gym
import numpy as np
from joblib import Parallel, delayed
from scipy import special, stats
from scipy.sparse import csgraph

import ddbnirl_gym as dg
from ddbnirl_gym.inference.choice import behaviour
from ddbnirl_gym.inference.choice.choices import WEAK_INERTIA
from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.inference.links.prior import SELF_LINK_SPREAD
from ddbnirl_gym.inference.models.temporal import MAX_PHASES
from ddbnirl_gym.inference.phases import prior as plan_prior

GRID = gym.make("ddbnirl/GridWorld-v0", map=["......", ".##...", "......", "......"]).unwrapped.mdp
GARNET = gym.make("ddbnirl/Garnet-v0", n_states=20, n_actions=4, n_rewards=1).unwrapped.mdp
EPISODES, STEPS, MOST_DECISIONS = 4, 12, 120


class Truth:
    """A demonstrator whose β and ε come from the prior."""

    def __init__(self, rng, mdp):
        log_beta, logit = rng.normal(behaviour.PRIOR_CENTRE, behaviour.PRIOR_SPREAD)
        self.values = {"beta": np.exp(log_beta), "lapse": special.expit(logit)}
        self.rng, self.moves, self.utility = rng, mdp.dense(), np.zeros(mdp.shape)
        self.inertia = Habits(["inertia"], mdp.transitions)
        self.advantages, self.starts = dg.plan_subgoals(mdp).advantages(), mdp.states_with_a_choice

    def step(self, state, goal, last=-1):
        inertia = self.inertia.utility(np.array([state]), np.array([[last, -1]]), WEAK_INERTIA)[0]
        habits = self.utility[state] + inertia
        meant = special.softmax(self.values["beta"] * self.advantages[goal, state] + habits)
        lapse = self.values["lapse"]
        action = self.rng.choice(len(meant), p=(1 - lapse) * meant + lapse / len(meant))
        return action, self.rng.choice(len(self.moves), p=self.moves[state, action])


def spatial(rng, mdp):
    """The model, the demonstrations, the true values, and the true goal of the first node."""
    truth, size, paths, actions = Truth(rng, mdp), mdp.n_states, [], []
    blank = dg.SpatialBNIRL(mdp, n_samples=1).fit(dg.Demonstrations([[0]], [[0]]))
    prior = blank.inference.model.prior
    weights = np.full((size, size), prior.floor)
    np.add.at(weights, (np.arange(size)[:, None], prior.neighbours), prior.scores)
    truth.values["self_link"] = prior.self_link * np.exp(rng.normal(0, SELF_LINK_SPREAD))
    np.fill_diagonal(weights, truth.values["self_link"])
    links = [rng.choice(size, p=row / row.sum()) for row in weights]
    cluster = csgraph.connected_components(np.eye(size)[links], directed=False)[1]
    goal = rng.integers(size, size=size)[cluster]
    if blank.inference.has_habits:
        strength = truth.values["places_strength"] = abs(rng.normal(0, behaviour.STRENGTH_SCALE))
        truth.utility = truth.moves * (truth.moves >= 0.02) @ rng.normal(0, strength, size)
    for _ in range(EPISODES):
        paths.append([rng.choice(truth.starts)])
        actions.append([])
        for _ in range(STEPS):
            action, state = truth.step(paths[-1][-1], goal[paths[-1][-1]])
            paths[-1].append(state)
            actions[-1].append(action)
    truth.values["n_clusters"] = len(set(cluster[np.array(paths)[:, :-1].ravel()]))
    first = paths[0][0]
    return dg.SpatialBNIRL, dg.Demonstrations(paths, actions), truth.values, (first, goal[first])


def temporal(rng, mdp):
    """Data sets that come out too long are drawn again, which leaves every posterior as it is."""
    truth, paths, actions, phases = Truth(rng, mdp), [], [], []
    distances = dg.plan_subgoals(mdp).discounted_times(np.arange(mdp.n_states))
    goal = rng.integers(mdp.n_states, size=MAX_PHASES)
    chances = [rng.dirichlet(row) for row in plan_prior.OUTCOME_PRIOR]
    successor = rng.dirichlet(np.full(MAX_PHASES - 1, 1 / (MAX_PHASES - 1)), MAX_PHASES)
    beginning = rng.dirichlet(np.full(MAX_PHASES, 1 / MAX_PHASES))
    for _ in range(EPISODES):
        paths.append([rng.choice(truth.starts)])
        actions.append([])
        phase, outcome = rng.choice(MAX_PHASES, p=beginning), plan_prior.STAY
        while outcome != plan_prior.END:
            action, state = truth.step(paths[-1][-1], goal[phase], [-1, *actions[-1]][-1])
            zone = plan_prior.zones_of(distances[state, goal[phase]], state == paths[-1][-1])
            paths[-1].append(state)
            actions[-1].append(action)
            phases.append(phase)
            if len(phases) > MOST_DECISIONS:
                return temporal(rng, mdp)
            if (outcome := rng.choice(3, p=chances[zone])) == plan_prior.SWITCH:
                phase = rng.choice(np.delete(np.arange(MAX_PHASES), phase), p=successor[phase])
    values = truth.values | {"n_clusters": len(set(phases))}
    middle = len(phases) // 2
    return (
        dg.TemporalBNIRL,
        dg.Demonstrations(paths, actions),
        values,
        (middle, goal[phases[middle]]),
    )


CASES = {
    "spatial, grid": (spatial, GRID),
    "spatial, Garnet": (spatial, GARNET),
    "temporal, grid": (temporal, GRID),
}


def ranks(case, seed, **arguments):
    """Where each truth lies in its posterior, from 0 to 1. Ties are broken by chance.

    The goal is ranked by its probability, so it is in the 90% region if its rank is over 0.1.
    """
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    rng, (simulate, mdp) = np.random.default_rng(seed), CASES[case]
    model, demos, values, (node, goal) = simulate(rng, mdp)
    posterior = model(mdp, goal_prior="uniform", seed=seed, **arguments).fit(demos).posterior
    result = {}
    for name, value in values.items():
        draws = posterior.traces[name]
        result[name] = np.mean(draws < value) + rng.random() * np.mean(draws == value)
    belief = posterior.goal_probabilities([node])[0]
    result["goal"] = belief @ (belief < belief[goal]) + rng.random() * (
        belief @ (belief == belief[goal])
    )
    return result


def verdict(rows):
    """For each quantity: the p-value of uniform ranks, and how often its 90% region covered it."""
    result = {}
    for name in rows[0]:
        column = np.array([row[name] for row in rows])
        covered = column > 0.1 if name == "goal" else np.abs(column - 0.5) < 0.45
        result[name] = stats.kstest(column, "uniform").pvalue, covered.mean()
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    runs = parser.parse_args().runs
    for case in CASES:
        print(case)
        rows = Parallel(-1)(delayed(ranks)(case, seed) for seed in range(runs))
        for name, (uniform, covered) in verdict(rows).items():
            print(f"  {name:<17}p = {uniform:.3f}, covered {covered:.1%}", flush=True)
