"""Whole tasks, with the default settings."""

import gymnasium as gym
import numpy as np
import protocols
import pytest
from matplotlib.text import Text
from problems import REAL_DATA, corridor, needs_real_data, small_demos, small_world

import ddbnirl_gym as dg
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.summary import summarize, task_order

pytestmark = pytest.mark.once


@pytest.mark.parametrize("model", ["spatial", "temporal"])
def test_three_subgoals_are_found_and_reached_in_order(model, walled, request):
    agent, layout = request.getfixturevalue(model), walled.unwrapped.layout
    found = layout.to_points([subgoal.state for subgoal in agent.subgoals()])
    truth = layout.to_points(walled.unwrapped.subgoals)
    assert len(found) == 3
    assert np.abs(found[:, None] - truth).max(axis=2).min(axis=0).max() <= 1
    assert dg.evaluate(agent, walled, 200, seed=1).success.mean >= 0.95


@pytest.mark.parametrize("model", ["spatial", "temporal"])
def test_the_summary_is_stable_across_seeds(model, walled, walled_demos, request):
    agent = request.getfixturevalue(model)
    first, second = agent.assignments(), type(agent)(walled, seed=1).fit(walled_demos).assignments()
    assert np.mean((first[:, None] == first) == (second[:, None] == second)) > 0.93


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_a_cycle_is_run_for_longer_than_it_was_shown(model):
    env = gym.make("ddbnirl/KukaWorkspace-v0", task="cycle")
    agent = model(env, n_samples=128, seed=0).fit(
        dg.Demonstrator(env, 0.1).record(3, 0, max_steps=130)
    )
    result = dg.evaluate(agent, env, 20, seed=1)
    assert result.success.mean >= 0.95
    assert result.subgoals_reached.mean > 14


@pytest.mark.parametrize("task", ["hourglass", "flower-const"])
def test_the_temporal_agent_runs_a_path_that_crosses_itself(task):
    env = dg.KukaWorkspace(task=task)
    agent = dg.TemporalBNIRL(env, n_samples=128, seed=0).fit(
        env.discretize(env.simulate(2, seed=0))
    )
    assert dg.evaluate(agent, env, 20, seed=1).success.mean >= 0.9


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_states_alone_are_enough(model):
    demos = small_demos(6)
    agent = model(small_world(), seed=0).fit(demos.without_actions())
    assert {subgoal.state for subgoal in agent.subgoals()[:2]} == {6, 28}
    assert np.mean(agent.inferred_actions().argmax(axis=1) == np.concatenate(demos.actions)) > 0.7


def test_unaligned_episodes_share_subgoals_and_a_dwell_is_learned():
    transitions = np.concatenate([corridor(12), np.eye(12)[:, None]], axis=1)
    paths = [[*range(start, 9), 9, 9, 9, 9, *range(8, 1, -1)] for start in (0, 3, 5, 1, 6, 4)]
    actions = [np.array([0, 2, 1])[np.diff(path) + 1] for path in paths]
    agent = dg.TemporalBNIRL(transitions, seed=0).fit(dg.Demonstrations(paths, actions))
    out, graph = [subgoal.state for subgoal in agent.subgoals()].index(9), agent.subgoal_graph()
    assert (graph.first[out], graph.switches[out, 1 - out], graph.dwell[out]) == (1, 6, 3)

    state, memory, walked = 2, None, []
    for _ in range(16):
        action, memory = agent.predict(state, memory, deterministic=True)
        walked.append(state := transitions[state, action].argmax())
    assert walked == [3, 4, 5, 6, 7, 8, 9, 9, 9, 9, 8, 7, 6, 5, 4, 3]


def test_the_tracker_follows_a_new_episode(temporal, walled):
    demos, tracker = dg.Demonstrator(walled, 0.1).record(1, seed=9), temporal.tracker()
    layout, near = walled.unwrapped.layout, []
    for step, truth in enumerate(demos.subgoals[0]):
        tracker.observe(demos.states[0][step], demos.actions[0][step - 1] if step else None)
        close = np.abs(layout.to_points(np.arange(400)) - layout.to_points(truth)).max(axis=1) <= 1
        near.append(tracker.goal_probabilities() @ close)
    assert np.mean(near) > 0.75


def test_dense_rewards_are_learned_better_with_habits():
    losses = []
    for seed in range(4):
        env = gym.make("ddbnirl/Garnet-v0", n_rewards=100, mdp_seed=seed)
        demos = dg.Demonstrator(env, 0.1).record(10, seed, actions=False)
        agents = (dg.SpatialBNIRL(env, habits=h, n_samples=128, seed=0) for h in (None, ()))
        losses.append([dg.evaluate(agent.fit(demos), env, 1).value_loss for agent in agents])
    with_habits, without = np.mean(losses, axis=0)
    assert with_habits < 0.8 * without


@pytest.mark.parametrize("model", ["spatial", "temporal"])
def test_clear_subgoals_have_full_support_and_are_lettered_in_order(model, walled, request):
    agent, layout = request.getfixturevalue(model), walled.unwrapped.layout
    assert agent.posterior.diagnostics.converged
    assert min(subgoal.support for subgoal in agent.subgoals()) > 0.95
    badges = {text.get_text(): text.get_position() for text in dg.plots.partition(agent).texts}
    truth = layout.to_points(walled.unwrapped.subgoals)
    np.testing.assert_allclose([badges[name] for name in "ABC"], truth, atol=1)


@pytest.mark.parametrize(("away", "ranks"), [([9, 8, 1, 5, 1], [1, 0]), ([3, 2, 1, 5, 1], [0, 1])])
def test_subgoals_are_ranked_by_when_they_are_first_about_reached(away, ranks):
    assignments, episode = np.array([0, 0, 1, 0, 0]), np.zeros(5, int)
    assert task_order(assignments, episode, np.array(away)).tolist() == ranks


@needs_real_data
def test_an_end_that_is_pursued_from_the_start_is_lettered_after_the_via_points():
    _, env, demos = protocols.robot_task("viapoint")
    texts = dg.plots.partition(dg.SpatialBNIRL(env, seed=0).fit(demos[:4])).texts
    at_the_end = [y < -0.3 for _, y in map(Text.get_position, sorted(texts, key=Text.get_text))]
    assert at_the_end == sorted(at_the_end) and set(at_the_end) == {False, True}


def test_support_is_the_share_of_samples_that_hold_a_subgoal():
    labels = np.array([[0, 0, 0, 1, 1]] * 7 + [[0] * 5] * 3, np.int32)
    goals = np.array([0, 4] * 7 + [0] * 3, np.int32)[:, None].repeat(8, axis=1)
    samples = {
        "labels": labels,
        "sizes": labels.max(1) + 1,
        "goals": goals,
        "weights": labels[:, :0],
    }
    samples |= {"trace/beta": np.ones(10), "trace/lapse": np.ones(10)}
    posterior, nodes = Posterior(samples, 1, 10, 5, np.arange(5)), np.arange(5)
    first, second = summarize(posterior, labels[0], nodes, lambda votes, _: votes.argmax())
    assert (first.support, second.support) == (1, 0.7)
    assert ("doubtful" in repr(first), "doubtful" in repr(second)) == (False, True)


@needs_real_data
@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_two_seeds_find_the_same_subgoals_in_a_real_letter(model):
    _, env, demos = protocols.robot_task("o")
    first, second = (model(env, seed=seed).fit(demos[:4]).assignments() for seed in (0, 1))
    assert first.max() >= 2
    assert protocols.adjusted_rand_index(first, second) > 0.85


def test_an_irregular_rhythm_is_foreseen_though_it_is_repeated_a_cell_aside():
    env = dg.KukaWorkspace(shape=(30, 44), cell_size=1, task=None)
    moves = np.column_stack([np.ones(40), np.random.default_rng(0).integers(2, size=40)])
    paths = [np.add(moves.cumsum(axis=0), [0.5, aside]) for aside in (0.5, 2.5, 1.5)]
    demos = env.discretize(dg.Recording(paths), every=1)
    agent = dg.TemporalBNIRL(env, seed=0).fit(demos[:2])
    assert protocols.hits(*protocols.forecasts(agent, demos[2:])).mean() > 0.92


@pytest.mark.parametrize("task", ["star", "pentagon"])
def test_a_subgoal_lies_where_its_stroke_ended(task):
    env = dg.KukaWorkspace(shape=(36, 48), cell_size=0.01, task=task)
    demos = env.discretize(env.simulate(seed=100), every=10)
    ends = demos.states[0][np.flatnonzero(np.diff(demos.subgoals[0])) + 1]
    found = [each.state for each in dg.TemporalBNIRL(env, seed=0).fit(demos).subgoals()]
    assert np.isin(ends, found).mean() >= 0.75


@needs_real_data
def test_a_letter_is_drawn_whose_last_subgoal_is_also_pursued_on_the_way():
    shown = protocols.robot_task("e", REAL_DATA)[0][:2]
    env = dg.KukaWorkspace.around(shown, 1.0, horizon=100)
    agent = dg.TemporalBNIRL(env, seed=0).fit(env.discretize(shown, every=20))
    drawn = map(env.to_points, dg.evaluate(agent, env, 10, seed=0).paths)
    misses = [min(protocols.frechet(path, own[::10]) for own in shown.points) for path in drawn]
    assert np.median(misses) < 2.5
