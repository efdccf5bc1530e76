"""Worlds that are too large to plan for every state, and acting among doubts in a tangle."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
import scale
from problems import corridor
from scipy.sparse import csgraph

import ddbnirl_gym as dg
from ddbnirl_gym.agents import spatial
from ddbnirl_gym.planning.vicinity import Vicinity

SIDE = 66


@pytest.fixture(scope="module")
def agent():
    mdp = scale.open_grid(SIDE)
    demos = scale.errands(mdp, scale.corners(SIDE), 4, 250)
    return dg.SpatialBNIRL(mdp, seed=0, n_samples=32).fit(demos)


def test_a_shortlist_holds_the_true_subgoals(agent):
    assert len(agent.inference.choices.plan.goals) <= 256
    assert scale.found(agent, scale.corners(SIDE), SIDE) == 4


def test_every_state_has_a_subgoal_and_heads_for_one(agent):
    states = np.arange(SIDE**2)
    assert np.array_equal(np.sort(np.concatenate([s.nodes for s in agent.subgoals()])), states)
    assert agent.posterior.labels.shape == (32, SIDE**2)
    assert agent.posterior.goal_probabilities([0]).sum() == pytest.approx(1)
    good = dg.plan_subgoals(scale.open_grid(SIDE), scale.corners(SIDE)).advantages().max(axis=0)
    assert np.mean(good[states, agent.best_actions()] > 0.8) > 0.9


def test_it_is_saved_with_its_shortlist_and_learns_on(agent, tmp_path):
    agent.save(tmp_path / "large.npz")
    again = dg.load(tmp_path / "large.npz")
    assert np.array_equal(again.best_actions(), agent.best_actions())
    assert len(list(dg.learn_actively(again, lambda _: 0, 2))) == 2
    assert again.demonstrations.n_decisions == 1002


def test_a_file_without_a_shortlist_keeps_the_full_model(tmp_path, monkeypatch):
    before = dg.SpatialBNIRL(corridor(12), seed=0, n_samples=8).fit(dg.Demonstrations([[3, 4, 5]]))
    before.save(tmp_path / "full.npz")
    monkeypatch.setattr(spatial, "LARGE", 8)
    again = dg.load(tmp_path / "full.npz")
    assert again.action_probabilities() == pytest.approx(before.action_probabilities())
    assert again.update(dg.Demonstrations([[5, 6, 7]])).posterior.labels.shape == (8, 12)


def test_near_distances_are_dijkstras_and_far_ones_infinite():
    mdp, states = scale.open_grid(30), np.array([0, 465])
    with np.errstate(divide="ignore"):
        exact = csgraph.dijkstra(1 / mdp.dense().max(axis=1), indices=states)
    table = Vicinity(mdp.transitions).between(states, np.arange(900))
    for ours, theirs in zip(table, exact, strict=True):
        near = np.isfinite(ours)
        assert near.sum() == 200
        assert ours[near] == pytest.approx(theirs[near])
        assert theirs[~near].min() >= theirs[near].max() - 1e-9


@pytest.mark.once
def test_looking_ahead_loses_less_and_keeps_to_plausible_actions():
    losses = []
    for seed in range(1000, 1012):
        env = gym.make("ddbnirl/Garnet-v0", mdp_seed=seed, n_rewards=100)
        demos = dg.Demonstrator(env, 0.1).record(10, seed, actions=False)
        agent = dg.SpatialBNIRL(env, seed=seed, n_samples=128).fit(demos)
        learned = dataclasses.replace(agent.inference, looks_ahead=False)
        plain = agent.having(dataclasses.replace(agent.fitted, learned=learned))
        losses.append([dg.evaluate(each, env, 1).value_loss for each in (agent, plain)])
        chances = agent.action_probabilities()
        assert (chances[np.arange(100), agent.best_actions()] > 0.03 * chances.max(axis=1)).all()
    ours, theirs = np.mean(losses, axis=0)
    assert ours < 0.9 * theirs


def test_many_episodes_of_one_length_show_all_their_subgoals():
    there_and_back = [*range(1, 6), *range(6, 0, -1)]  # A thousand times ten decisions.
    demos = dg.Demonstrations([there_and_back] * 1000)
    agent = dg.TemporalBNIRL(corridor(8), seed=0, n_samples=16).fit(demos)
    assert [subgoal.share for subgoal in agent.subgoals()] == [0.5, 0.5]
