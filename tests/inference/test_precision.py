"""The stated error of each approximation."""

import numpy as np
import pytest
from numba import njit
from problems import corridor, random_transitions, sampler_of, step_likelihoods
from scipy.optimize import approx_fprime

import ddbnirl_gym as dg
from ddbnirl_gym.inference.choice.groups import Groups, log_likelihood, slopes, tally, use_weights
from ddbnirl_gym.inference.choice.habits import KINDS, Habits
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.links.neighbours import distance_prior, nearest_in_time
from ddbnirl_gym.kernels.lanes import WIDTH, exp, load, log, store


@njit
def apply_both(values, exps, logs):
    for block in range(len(values) // WIDTH):
        store(exps, block, exp(load(values, block)))
        store(logs, block, log(load(exps, block)))


def test_exp_and_log_are_within_1e_5():
    values = np.linspace(-80, 20, 16_000, dtype=np.float32)
    exps, logs = np.empty_like(values), np.empty_like(values)
    apply_both(values, exps, logs)
    np.testing.assert_allclose(exps, np.exp(values.astype(float)), rtol=1e-5)
    np.testing.assert_allclose(logs, np.log(exps.astype(float)), atol=1e-5)


def test_the_float32_likelihood_table_is_within_1e_4_per_decision():
    transitions, rng = random_transitions(20, 6), np.random.default_rng(0)
    demos = dg.Demonstrations([rng.integers(20, size=300)])
    agent = dg.TemporalBNIRL(transitions, beta=60, self_link=1, decay=np.isfinite, n_samples=1)
    sampler = sampler_of(agent.fit(demos))
    table = sampler.start(rng, {}).chooser.table.values[sampler.evidence.seen.observation, :20]
    exact = np.log(
        step_likelihoods(transitions, dg.plan_subgoals(transitions).advantages(), 60, demos)
    )
    np.testing.assert_allclose(np.diff(table), np.diff(exact), atol=1e-4)


def test_a_window_of_neighbours_loses_only_the_tail_of_the_score():
    time = np.arange(500.0)
    prior = distance_prior(
        *nearest_in_time(0 * time, time, 64), 1.0, lambda d: np.exp(-d / 4) + 0.1
    )
    full = np.exp(-np.abs(time[:, None] - time) / 4).sum(axis=1) - 1
    assert prior.floor == 0.1
    np.testing.assert_allclose(prior.scores.sum(axis=1), full, rtol=np.exp(-32 / 4) * 1.01)


def test_thousands_of_decisions_in_one_cluster_do_not_underflow():
    rng = np.random.default_rng(0)
    states = rng.integers(9, size=30_000)
    actions = np.where(rng.random(30_000) < 0.3, 0, 1)
    agent = dg.SpatialBNIRL(
        corridor(10), beta=1, self_link=0.01, decay=np.ones_like, n_samples=40, seed=0
    )
    agent.fit(dg.Demonstrations([states], [actions]))
    assert np.isfinite(agent.posterior.traces["log_likelihood"]).all()
    assert agent.posterior.goal_probabilities()[8, 9] > 0.99


@njit
def fit_and_slopes(groups, seen, gaps, goal, weights, by_weight):
    tally(groups, seen, gaps, goal)
    use_weights(groups, seen, weights)
    return log_likelihood(groups, 3.0, 0.1), slopes(groups, seen, by_weight)


@pytest.mark.parametrize("n_actions", [3, WIDTH + 2])
@pytest.mark.parametrize(
    ("model", "habits"), [(dg.SpatialBNIRL, KINDS[:2]), (dg.TemporalBNIRL, KINDS[1:])]
)
def test_the_likelihood_of_habits_and_its_slopes_with_actions_missing(model, habits, n_actions):
    transitions, rng = random_transitions(8, n_actions), np.random.default_rng(0)
    states, actions = rng.integers(8, size=(2, 41)), rng.integers(n_actions, size=40)
    demos = dg.Demonstrations([states[0], states[1, :-1]], [None, actions])
    agent = model(transitions, habits=habits, n_samples=1).fit(demos)
    choices, decisions = agent.inference.choices, agent.inference.lesson.decisions
    seen, candidates, _, gaps, *_ = choices.evidence(decisions, afterwards=True)
    goal = rng.integers(len(candidates), size=len(decisions.state))
    features = choices.habits.features(decisions.state, decisions.previous_actions())
    own_gaps = gaps[goal, seen.decision_sites()].astype(float)

    def exact(beta, weights):
        utility = (features @ weights).reshape(-1, n_actions)
        chances = action_probabilities(own_gaps, beta, 0.1, utility)
        return np.log((chances * seen.odds[seen.observation]).sum(axis=1)).sum()

    weights, by_weight = rng.normal(size=(2, len(seen.kind)))
    groups = Groups.empty(seen, len(candidates))
    fit, by_beta = fit_and_slopes(groups, seen, gaps, goal, weights, by_weight)
    expected = approx_fprime([3, *weights], lambda values: exact(values[0], values[1:]), 1e-6)
    assert fit == pytest.approx(exact(3, weights), abs=1e-3)
    np.testing.assert_allclose([by_beta, *by_weight], expected, atol=1e-3)
    fixed = seen.with_fixed(weights).preference[:, :n_actions]
    shifted = fixed - fixed.max(axis=1, keepdims=True)
    np.testing.assert_allclose(groups.by_context[:, :n_actions], shifted, atol=1e-4)


def test_the_habits_of_places_and_inertia_follow_their_formulas():
    rng = np.random.default_rng(0)
    moves = (
        rng.dirichlet(np.full(7, 0.3), (7, 3)) * (rng.random((7, 3, 7)) < 0.6) + np.eye(7)[0] / 9
    )
    mdp = dg.TabularMDP(moves := moves / moves.sum(axis=2, keepdims=True))
    states, last = np.array([4, 4, 0, 6, 4]), np.array([2, 0, -1, 1, 2])
    here, previous = moves[states], np.column_stack([last, last])
    likeness = np.sqrt(here * moves[states, last, None]).sum(axis=2) * (last[:, None] >= 0)
    expected = np.dstack([here * (here >= 0.02), last[:, None] == np.arange(3), 2 * likeness])
    habits, weights = Habits(["places", "inertia"], mdp.transitions), rng.normal(size=9)
    np.testing.assert_allclose(habits.features(states, previous).toarray(), expected.reshape(15, 9))
    np.testing.assert_allclose(habits.utility(states, previous, weights), expected @ weights)
