import gymnasium as gym
import numpy as np
import pytest
from problems import corridor, goal_q, normalized, random_transitions, small_world, value_iteration
from scipy import sparse

import ddbnirl_gym as dg
from ddbnirl_gym.planning.rewards import optimal_q


@pytest.mark.parametrize("discount", [0.5, 0.9, 0.98])
def test_values_match_value_iteration(discount):
    transitions = random_transitions(19, 4)
    plan, q = dg.plan_subgoals(transitions, discount=discount), goal_q(transitions, discount)
    np.testing.assert_allclose(plan.q_values(), q, rtol=1e-8)
    np.testing.assert_allclose(plan.advantages(), normalized(q), atol=1e-7)


def test_values_match_quantecon_in_the_walled_world(walled):
    markov = pytest.importorskip("quantecon.markov")
    mdp, goals = walled.unwrapped.mdp, [357, 42, 0]
    plan, pairs = dg.plan_subgoals(mdp, goals, 0.9), np.divmod(np.arange(3200), 8)
    for goal, q in zip(goals, plan.q_values(), strict=True):
        problem = markov.DiscreteDP(1.0 * (pairs[0] == goal), mdp.transitions, 0.9, *pairs)
        values = problem.solve("value_iteration", epsilon=1e-12, max_iter=1000).v
        np.testing.assert_allclose(q.max(axis=1), values, atol=1e-9)


def test_preferences_survive_300_cells_from_the_goal():
    transitions = np.concatenate([corridor(301, 0.9), corridor(301, 0.4)], axis=1)
    q = value_iteration(transitions, np.eye(301)[300], 0.9, sweeps=2000)
    assert q[0].max() < 1e-13
    advantages = dg.plan_subgoals(transitions, [300], 0.9).advantages()[0]
    np.testing.assert_allclose(advantages, normalized(q), atol=1e-7)


def test_values_below_the_smallest_float_are_still_ranked():
    advantages = dg.plan_subgoals(corridor(500), [499], 0.1).advantages()[0]
    assert (advantages == [0, 1]).all()


def test_a_goal_beyond_all_reach_of_the_discount_is_an_error():
    with pytest.raises(ValueError, match=r"goal 699 .* discount nearer to 1"):
        dg.plan_subgoals(corridor(700), [699], 0.1)


@pytest.mark.parametrize(("scale", "shift"), [(7.0, 0.0), (0.01, -3.0), (250.0, 40.0)])
def test_advantages_are_invariant_to_affine_changes_of_the_reward(scale, shift):
    transitions = random_transitions(12, 3, seed=1)
    q = value_iteration(transitions, scale * np.eye(12)[5] + shift, 0.9)
    advantages = dg.plan_subgoals(transitions, [5], 0.9).advantages()[0]
    np.testing.assert_allclose(advantages, normalized(q), atol=1e-7)


def test_round_off_does_not_break_ties():
    transitions = random_transitions(30, 1).repeat(3, axis=1)
    transitions[:, 1] *= 1 + 1e-15 * np.random.default_rng(0).normal(size=(30, 30))
    assert (dg.plan_subgoals(transitions).advantages() == 1).all()
    ring = gym.make("ddbnirl/GridWorld-v0", map=["...", ".#.", "..."])
    best = dg.plan_subgoals(ring, [1]).advantages()[0, 7] == 1
    assert best.tolist() == [False, True, False, False, False, False, False, True]


@pytest.mark.parametrize("concentration", [0.3, 0.01])
def test_hitting_times_match_a_dense_solve(concentration):
    transitions = random_transitions(40, 2, concentration=concentration) + 1e-6
    transitions /= transitions.sum(axis=2, keepdims=True)
    times = dg.plan_subgoals(transitions, discount=0.9).hitting_times()
    for goal, q in enumerate(goal_q(transitions, 0.9)):
        moves = transitions[np.arange(40), q.argmax(axis=1)]
        moves[goal] = 0
        expected = np.linalg.solve(np.eye(40) - moves, np.arange(40) != goal)
        np.testing.assert_allclose(times[:, goal], expected, rtol=1e-6, atol=1e-6)


def test_hitting_times_have_a_closed_form_in_a_corridor():
    steps = np.abs(np.arange(50)[:, None] - np.arange(50))
    np.testing.assert_allclose(dg.plan_subgoals(corridor(50, 0.8)).hitting_times(), steps / 0.8)


def test_a_goal_that_may_be_missed_is_infinitely_far():
    plan = dg.plan_subgoals(small_world())
    wall = small_world().unwrapped.layout.walls[0]
    assert np.isinf(np.delete(plan.hitting_times()[:, wall], wall)).all()
    assert (plan.advantages()[wall] == 1).all()
    gamble = np.array([[[0, 0.5, 0.5]], [[0, 1, 0]], [[0, 0, 1]]])
    assert dg.plan_subgoals(gamble).hitting_times()[:, 1].tolist() == [np.inf, 0, np.inf]


def test_sparse_and_dense_input_agree_and_a_plan_is_reused():
    transitions = random_transitions(6, 3)
    mdp = dg.TabularMDP(sparse.coo_matrix(transitions.reshape(18, 6)))
    plan = dg.plan_subgoals(mdp)
    np.testing.assert_array_equal(plan.advantages(), dg.plan_subgoals(transitions).advantages())
    assert dg.plan_subgoals(mdp) is plan
    assert dg.plan_subgoals(mdp, discount=0.5) is not plan


def test_bad_goals_and_discounts_are_named():
    with pytest.raises(ValueError, match="entry 1: goal 9 is not a whole number from 0 to 3"):
        dg.plan_subgoals(corridor(4), [0, 9])
    with pytest.raises(ValueError, match="discount"):
        dg.plan_subgoals(corridor(4), discount=1)


def test_policy_iteration_matches_value_iteration():
    transitions, reward = random_transitions(15, 3), np.random.default_rng(0).normal(size=15)
    q = optimal_q(dg.TabularMDP(transitions), reward[:, None], 0.9)
    np.testing.assert_allclose(q, value_iteration(transitions, reward, 0.9), atol=1e-9)
