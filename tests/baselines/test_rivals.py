import importlib.util

import gymnasium as gym
import numpy as np
import pytest
from problems import all_links, corridor, small_demos, small_world
from scipy.special import gammaln

import ddbnirl_gym as dg
from ddbnirl_gym import baselines
from ddbnirl_gym.inference.links import prior as link_prior


def test_counts_and_the_nearest_state():
    demos = dg.Demonstrations([[0, 0, 0, 6]], [[1, 1, 0, 0]])
    counts = baselines.ActionCounts(corridor(7)).fit(demos).action_probabilities()
    np.testing.assert_allclose(counts[[0, 3, 6], 1], [2.5 / 4, 0.5, 0.25])
    copied = baselines.NearestState(corridor(7)).fit(demos).action_probabilities()
    np.testing.assert_allclose(copied[[2, 3, 4], 1], [2.5 / 4, 2.5 / 5, 0.25])


@pytest.mark.parametrize("name", ["BNIRLExt", "StateCRP", "PolicyRecognition", "MaxMarginIRL"])
def test_the_papers_rivals_learn_a_sparse_reward_from_states(name):
    env = gym.make("ddbnirl/Garnet-v0", n_states=20, n_actions=4, n_rewards=1)
    demos = dg.Demonstrator(env, 0.1).record(30, seed=0, actions=False)
    agent = getattr(baselines, name)(env, seed=0).fit(demos)
    assert dg.evaluate(agent, env, 1).value_loss < 0.2


def test_waypoints_are_visited_in_order():
    agent = baselines.BNIRLWaypoints(small_world(), beta=15, concentration=0.05, seed=0)
    assert (
        dg.evaluate(agent.fit(small_demos()), small_world(), 20, seed=0).subgoals_reached.mean >= 1
    )


def test_policy_recognition_is_close_to_the_exact_dirichlet_model():
    counts = np.array([[4, 0], [0, 0], [1, 1], [0, 3]])
    states, actions = np.divmod(np.arange(8).repeat(counts.ravel()), 2)
    agent = baselines.PolicyRecognition(corridor(4), concentration=0.5, seed=0)
    agent.fit(dg.Demonstrations([states], [actions]))

    links, labels = all_links(4)
    apart = np.abs(np.arange(4.0)[:, None] - np.arange(4))
    self_link = 0.1 * np.exp(
        link_prior.SELF_LINK_SPREAD * np.random.default_rng(0).normal(size=2000)
    )
    scores = np.where(np.eye(4), self_link[:, None, None], 1 / 4 + np.exp(-(apart**2)))
    prior = (
        (scores / scores.sum(axis=2, keepdims=True))[:, np.arange(4), links]
        .prod(axis=2)
        .mean(axis=0)
    )
    together = labels[:, :, None] == labels[:, None]
    pooled = together @ counts + 0.5
    logs = (gammaln(pooled) - gammaln(0.5)).sum(axis=2) - gammaln(pooled.sum(axis=2))
    weights = prior * np.exp((logs / together.sum(axis=2)).sum(axis=1))
    exact = np.average(pooled / pooled.sum(axis=2, keepdims=True), axis=0, weights=weights)
    np.testing.assert_allclose(agent.action_probabilities(), exact, atol=0.06)


def test_without_the_extra_a_baseline_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"pip install .*\[baselines\]"):
        baselines.MCEIRL(corridor(3))
