import gymnasium as gym
import numpy as np
import pytest
from problems import Chain, lake, once

import ddbnirl_gym as dg

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated")


def test_a_model_is_estimated_from_rollouts():
    with pytest.warns(UserWarning, match="67% of the state-action pairs"):
        mdp = dg.TabularMDP.estimate(Chain(), steps=8000, seed=0)
    np.testing.assert_allclose(mdp.dense()[2, 1], [0, 0, 0.2, 0.8, 0, 0], atol=0.05)
    demos = dg.Demonstrator(Chain(), policy=lambda state: 1).record(5, seed=0)
    assert dg.evaluate(dg.SpatialBNIRL(mdp, seed=0).fit(demos), Chain(), 20, 0).success.mean == 1


def test_exploring_is_as_long_as_the_states_that_occur_need():
    roomy = Chain()
    roomy.observation_space = gym.spaces.Discrete(5000)
    with pytest.warns(UserWarning, match=r"from 5,\d00 steps.* in 4 of 5,000 states"):
        dg.TabularMDP.estimate(roomy, seed=0)


def test_noisy_rewards_get_more_tries_though_the_moves_are_certain():
    env, rng = gym.make("FrozenLake8x8-v1", is_slippery=False), np.random.default_rng(0)
    with pytest.warns(UserWarning, match=r"from 10,\d+ steps"):
        dg.TabularMDP.estimate(gym.wrappers.TransformReward(env, rng.normal), seed=0)


def test_a_model_is_estimated_from_demonstrations():
    with pytest.warns(UserWarning, match="from 3 steps"):
        mdp = dg.TabularMDP.estimate(Chain(), dg.Demonstrations([[0, 0, 1, 2]], [[1, 1, 1]]))
    assert mdp.coverage == pytest.approx(2 / 12)
    assert mdp.dense()[0, 1].tolist() == [0.5, 0.5, 0, 0, 0, 0]


def test_a_list_of_pairs_shows_no_moves():
    pairs = dg.Demonstrations([[0, 14, 3, 8]], [[1, 2, 0, 2]])
    assert dg.TabularMDP.estimate(lake(), pairs, seed=0).dense()[0, 1, 4] == 1
    with pytest.raises(ValueError, match="leave out steps=0"):
        dg.TabularMDP.estimate(lake(), pairs, steps=0)


@pytest.mark.parametrize("actions", [once(True), False])
@pytest.mark.parametrize("shown", [True, once(False)])
def test_the_recipe_of_the_manual_finds_the_goal_of_the_slippery_lake(shown, actions):
    env = gym.make("FrozenLake8x8-v1")
    demos = dg.Demonstrator(env).record(30, seed=0, actions=actions)
    mdp = dg.TabularMDP.estimate(env, demos if shown else None, steps=20_000, seed=0)
    agent = dg.SpatialBNIRL(mdp, seed=0).fit(demos)
    assert agent.subgoals()[0].state == 63
    assert dg.evaluate(agent, env, 200, seed=1).success.mean > 0.6


def test_demonstrated_moves_count_once_and_only_in_the_agents_model(tmp_path):
    mdp = dg.TabularMDP.estimate(Chain(), dg.Demonstrations([[0, 0, 1]], [[1, 1]]))
    agent = dg.SpatialBNIRL(mdp, n_samples=8, seed=0).fit(dg.Demonstrations([[0, 0, 1]], [[1, 1]]))
    assert agent.mdp is mdp
    agent.save(tmp_path / "agent.npz")
    for each in (agent, dg.load(tmp_path / "agent.npz")):
        each.update(dg.Demonstrations([[0, 1, 2]], [[1, 1]]))
        np.testing.assert_allclose(each.mdp.dense()[:2, 1, :3], [[1 / 3, 2 / 3, 0], [0, 0, 1]])
    assert mdp.dense()[1, 1, 1] == 1


def test_the_advice_on_an_impossible_step_leads_to_the_right_subgoal():
    slippery = gym.make("FrozenLake-v1")
    demos = dg.Demonstrator(slippery).record(20, seed=0)
    with pytest.raises(ValueError, match=r"same arguments.*TabularMDP\.estimate\(env\)"):
        dg.SpatialBNIRL(lake()).fit(demos)
    for model in (slippery, dg.TabularMDP.estimate(slippery, seed=0)):
        assert dg.SpatialBNIRL(model, seed=0).fit(demos).subgoals()[0].state == 15


@pytest.mark.parametrize(
    "work",
    [
        lambda: dg.TabularMDP.estimate(lake(), steps=10**10),
        lambda: dg.Demonstrator(lake()).record(10**10),
        lambda: dg.evaluate(lambda state: 0, lake(), 10**10),
        lambda: dg.KukaWorkspace().simulate(10**10),
        lambda: dg.compare("loop", ["counts"], seeds=10**10),
    ],
)
def test_too_much_work_is_refused_at_once(work):
    with pytest.raises(ValueError, match="limit"):
        work()
