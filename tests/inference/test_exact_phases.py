"""The phase sampler against a posterior that is enumerated in full."""

import itertools

import numpy as np
import pytest
from problems import co_clustering, corridor, step_likelihoods
from scipy.special import gammaln

import ddbnirl_gym as dg
from ddbnirl_gym.inference.models import temporal
from ddbnirl_gym.inference.phases import prior as phases

pytestmark = pytest.mark.once

K, LENGTH = 3, 5
TRANSITIONS = corridor(LENGTH, 0.9)
PATHS = [[1, 2, 2, 1, 0], [3, 4, 3]]
STATE, FIRST = np.array([1, 2, 2, 1, 3, 4]), np.array([1, 0, 0, 0, 1, 0], bool)
REACHED, LAST = np.array([2, 2, 1, 0, 4, 3]), np.roll(FIRST, -1)


def log_dirichlet(counts):
    prior = 1 / len(counts)
    return (gammaln(counts + prior) - gammaln(prior)).sum() - gammaln(counts.sum() + 1)


def log_prior_of_switches(path):
    switches = np.zeros((K + 1, K))
    for step, phase in enumerate(path):
        before = K if FIRST[step] else path[step - 1]
        switches[before, phase] += before != phase
    rows = [np.delete(switches[k], k) for k in range(K)] + [switches[K]]
    return sum(map(log_dirichlet, rows))


def outcome_terms(path, goals):
    """For each assignment of goals: p(when phases and episodes ended), with h integrated out."""
    outcomes = np.zeros((len(goals), 5, 3))
    for step, phase in enumerate(path):
        zone = np.minimum(np.abs(REACHED[step] - goals[:, phase]), phases.EN_ROUTE)
        zone[(zone == 0) & (REACHED[step] == STATE[step])] = phases.DWELLING
        outcome = phases.END if LAST[step] else int(path[step + 1] != phase)
        outcomes[np.arange(len(goals)), zone, outcome] += 1
    counts = phases.OUTCOME_PRIOR + outcomes
    logs = gammaln(counts).sum(axis=(1, 2)) - gammaln(counts.sum(axis=2)).sum(axis=1)
    return np.exp(
        logs - gammaln(phases.OUTCOME_PRIOR).sum() + gammaln(phases.OUTCOME_PRIOR.sum(1)).sum()
    )


@pytest.mark.parametrize("actions", [[[1, 1, 0, 0], [1, 0]], None])
def test_plan_model(actions, monkeypatch):
    monkeypatch.setattr(temporal, "MAX_PHASES", K)
    demos = dg.Demonstrations(PATHS, actions)
    model = {"beta": 2, "lapse": 0, "habits": (), "goal_prior": "uniform"}
    posterior = (
        dg.TemporalBNIRL(TRANSITIONS, n_samples=20_000, seed=0, **model).fit(demos).posterior
    )

    advantages = dg.plan_subgoals(TRANSITIONS).advantages()
    likelihoods = step_likelihoods(TRANSITIONS, advantages, 2, demos)
    # The phases are interchangeable, so the first decision may as well be in phase 0.
    paths = np.array([(0, *rest) for rest in itertools.product(range(K), repeat=5)])
    goals = np.array(list(itertools.product(range(LENGTH), repeat=K)))
    joint = np.array(
        [
            np.exp(log_prior_of_switches(path))
            * outcome_terms(path, goals)
            * likelihoods[np.arange(6), goals[:, path]].prod(axis=1)
            for path in paths
        ]
    )
    exact = co_clustering(paths, joint.sum(axis=1))
    np.testing.assert_allclose(co_clustering(posterior.labels), exact, atol=0.02)
    sizes = np.bincount([len(set(path)) for path in paths], joint.sum(axis=1)) / joint.sum()
    sampled = np.bincount(posterior.traces["n_clusters"].astype(int).ravel()) / 20_000
    assert sizes[2:].min() > 0.2, "splits and merges must matter"
    np.testing.assert_allclose(sampled, sizes, atol=0.02)
    pursued = np.einsum("pg,gpds->ds", joint / joint.sum(), np.eye(LENGTH)[goals[:, paths]])
    np.testing.assert_allclose(posterior.goal_probabilities(), pursued, atol=0.02)
