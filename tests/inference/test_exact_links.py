"""The link sampler against posteriors that are enumerated in full."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from problems import (
    all_links,
    cluster_terms,
    co_clustering,
    goal_q,
    normalized,
    random_transitions,
    sampler_of,
    step_likelihoods,
)
from scipy.special import expit, softmax

import ddbnirl_gym as dg
from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.choice import behaviour
from ddbnirl_gym.inference.links import prior as link_prior
from ddbnirl_gym.inference.posterior import Posterior

pytestmark = pytest.mark.once

TRANSITIONS = random_transitions(5, 3, seed=3)
Q = goal_q(TRANSITIONS, 0.9)
LINKS, LABELS = all_links(5)
WITH_ACTIONS = dg.Demonstrations([[0, 1, 1, 3], [2, 3]], [[2, 0, 1], [0, 1]])
STATES_ONLY = dg.Demonstrations([[0, 1, 1, 3], [2, 3, 0]])
DECIDED_IN = np.array([0, 1, 1, 2, 3])
RUN = {"discount": 0.9, "n_samples": 20_000, "seed": 0}
TIME, EPISODE = np.array([0, 1, 2, 0, 1]), np.array([0, 0, 0, 1, 1])
TIME_APART = np.where(EPISODE[:, None] == EPISODE, np.abs(TIME[:, None] - TIME), np.inf)

both_kinds_of_data = pytest.mark.parametrize("demos", [WITH_ACTIONS, STATES_ONLY], ids=repr)


def decay(distances):
    return 0.95 * np.exp(-distances / 1.5) + 0.05


def link_probabilities(scores, self_link):
    weights = np.where(np.eye(5), self_link, scores)
    return np.prod((weights / weights.sum(axis=1, keepdims=True))[np.arange(5), LINKS], axis=1)


def by_state(likelihoods):
    return np.exp(np.eye(5)[DECIDED_IN].T @ np.log(likelihoods))


def assert_matches(posterior, prior, likelihoods, goal_prior=0.2):
    marginal, goals = cluster_terms(LABELS, likelihoods, goal_prior)
    exact = co_clustering(LABELS, prior * marginal)
    assert np.abs(exact - co_clustering(LABELS, prior)).max() > 0.04, "the data must matter"
    np.testing.assert_allclose(co_clustering(posterior.labels), exact, atol=0.02)
    goals = np.average(goals, axis=0, weights=prior * marginal)
    np.testing.assert_allclose(posterior.goal_probabilities(), goals, atol=0.02)
    return goals


@both_kinds_of_data
@pytest.mark.parametrize("goal_prior", [np.full(5, 0.2), np.array([0.5, 0, 0.1, 0.3, 0.1])])
def test_spatial_model(demos, goal_prior):
    model = {"beta": 5, "self_link": 0.6, "decay": decay, "goal_prior": goal_prior}
    agent = dg.SpatialBNIRL(TRANSITIONS, **model, **RUN).fit(demos)
    scores = decay(dg.plan_subgoals(TRANSITIONS, discount=0.9).hitting_times())
    likelihoods = by_state(step_likelihoods(TRANSITIONS, normalized(Q), 5, demos))
    goals = assert_matches(
        agent.posterior, link_probabilities(scores, 0.6), likelihoods, goal_prior
    )
    predictive = np.einsum("sg,gsa->sa", goals, softmax(5 * normalized(Q), axis=-1))
    np.testing.assert_allclose(agent.action_probabilities(), predictive, atol=0.02)


@both_kinds_of_data
def test_temporal_model(demos):
    agent = dg.TemporalBNIRL(TRANSITIONS, beta=5, self_link=0.6, decay=decay, **RUN).fit(demos)
    likelihoods = step_likelihoods(TRANSITIONS, normalized(Q), 5, demos)
    goals = assert_matches(agent.posterior, link_probabilities(decay(TIME_APART), 0.6), likelihoods)
    if demos.actions is None:
        policy = softmax(5 * normalized(Q), axis=-1)[:, DECIDED_IN]
        joint = policy * TRANSITIONS[DECIDED_IN, :, [1, 1, 3, 3, 0]]
        actions = np.einsum("dg,gda->da", goals, joint / joint.sum(axis=2, keepdims=True))
        np.testing.assert_allclose(agent.inferred_actions(), actions, atol=0.02)


@both_kinds_of_data
def test_bnirl_is_a_crp_with_the_plain_softmax(demos):
    agent = dg.BNIRL(TRANSITIONS, beta=12, concentration=1.5, **RUN).fit(demos)
    earlier_only = link_probabilities(np.tri(5), 1.5)
    assert_matches(agent.posterior, earlier_only, step_likelihoods(TRANSITIONS, Q, 12, demos))


@both_kinds_of_data
def test_beta_and_the_lapse_rate(demos):
    model = {"self_link": 0.6, "decay": decay, "habits": (), "goal_prior": "uniform"}
    posterior = dg.TemporalBNIRL(TRANSITIONS, **model, **RUN).fit(demos).posterior
    labels, which = np.unique(LABELS, axis=0, return_inverse=True)
    prior = np.bincount(which.ravel(), link_probabilities(decay(TIME_APART), 0.6))
    deviations = np.array(list(itertools.product(np.linspace(-4, 4, 25), repeat=2)))
    grid = behaviour.PRIOR_CENTRE + behaviour.PRIOR_SPREAD * deviations
    joint = np.exp(-(deviations**2).sum(axis=1, keepdims=True) / 2) * prior
    for row, (log_beta, logit) in zip(joint, grid, strict=True):
        steps = step_likelihoods(TRANSITIONS, normalized(Q), np.exp(log_beta), demos, expit(logit))
        row *= cluster_terms(labels, steps, 0.2)[0]
    lapse = posterior.traces["lapse"]
    sampled = np.log([posterior.traces["beta"].ravel(), (lapse / (1 - lapse)).ravel()])
    mean = np.average(grid, axis=0, weights=joint.sum(axis=1))
    spread = np.average((grid - mean) ** 2, axis=0, weights=joint.sum(axis=1)) ** 0.5
    np.testing.assert_allclose(sampled.mean(axis=1), mean, atol=0.05)
    np.testing.assert_allclose(sampled.std(axis=1), spread, atol=0.05)
    exact = co_clustering(labels, joint.sum(axis=0))
    np.testing.assert_allclose(co_clustering(posterior.labels), exact, atol=0.02)


def test_the_self_link():
    distances = np.abs(np.arange(5.0)[:, None] - np.arange(5)) + 0.5
    model = {"beta": 9, "lapse": 0, "habits": (), "goal_prior": "uniform", "distances": distances}
    agent = dg.SpatialBNIRL(TRANSITIONS, **model, **RUN).fit(WITH_ACTIONS)
    steps = step_likelihoods(TRANSITIONS, normalized(Q), 9, WITH_ACTIONS)
    marginal, _ = cluster_terms(LABELS, by_state(steps), 0.2)
    deviations, scores = np.linspace(-4, 4, 33), 1 / 5 + np.exp(-((distances / 1.5) ** 2))
    grid = np.log(0.1) + link_prior.SELF_LINK_SPREAD * deviations
    joint = np.exp(-(deviations[:, None] ** 2) / 2) * marginal
    joint *= [link_probabilities(scores, self_link) for self_link in np.exp(grid)]
    mean = np.average(grid, weights=joint.sum(axis=1))
    assert abs(mean - grid.mean()) > 0.3, "the data must matter"
    assert np.log(agent.posterior.traces["self_link"]).mean() == pytest.approx(mean, abs=0.08)
    exact = co_clustering(LABELS, joint.sum(axis=0))
    np.testing.assert_allclose(co_clustering(agent.posterior.labels), exact, atol=0.02)


@both_kinds_of_data
def test_habit_weights_against_importance_sampling(demos):
    model = {"self_link": 0.6, "decay": decay, "habits": ["places"], "goal_prior": "uniform"}
    posterior = dg.SpatialBNIRL(TRANSITIONS, lapse=0.05, **model, **RUN).fit(demos).posterior
    rng, size = np.random.default_rng(0), 8000
    strength = np.abs(rng.normal(0, behaviour.STRENGTH_SCALE, size))
    weights = strength[:, None] * rng.normal(size=(size, 5))
    log_beta = rng.normal(behaviour.PRIOR_CENTRE[0], behaviour.PRIOR_SPREAD[0], size)
    labels, which = np.unique(LABELS, axis=0, return_inverse=True)
    scores = decay(dg.plan_subgoals(TRANSITIONS, discount=0.9).hitting_times())
    prior = np.bincount(which.ravel(), link_probabilities(scores, 0.6))
    features, advantages, evidence = TRANSITIONS * (TRANSITIONS >= 0.02), normalized(Q), []
    for w, beta in zip(weights, np.exp(log_beta), strict=True):
        steps = step_likelihoods(TRANSITIONS, beta * advantages + features @ w, 1, demos, 0.05)
        evidence.append(prior @ cluster_terms(labels, by_state(steps), 0.2)[0])
    expected = np.average(np.column_stack([weights, strength, log_beta]), axis=0, weights=evidence)
    scalars = posterior.traces["places_strength"].mean(), np.log(posterior.traces["beta"]).mean()
    np.testing.assert_allclose(
        [*posterior.parameters.weights.mean(axis=0), *scalars], expected, atol=0.1
    )


def test_the_pool_of_goals_stays_within_the_tolerance_of_the_exact_model():
    agent = dg.TemporalBNIRL(
        TRANSITIONS, beta=5, self_link=0.6, decay=decay, **RUN | {"n_samples": 4}
    )
    pooled = replace(sampler_of(agent.fit(WITH_ACTIONS)), pooled=True)
    samples, _ = sample(pooled, np.random.default_rng(0), [{}] * 2, Schedule(20, 4000))
    posterior = Posterior(samples, 2, 8000, 5, np.arange(5))
    likelihoods = step_likelihoods(TRANSITIONS, normalized(Q), 5, WITH_ACTIONS)
    assert_matches(posterior, link_probabilities(decay(TIME_APART), 0.6), likelihoods)
