import gymnasium as gym
import numpy as np
import pytest

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env


class Expert:
    def __init__(self, env):
        self.demonstrator = dg.Demonstrator(env)

    def predict(self, observation, state, episode_start, deterministic):
        return self.demonstrator.act(observation[0]), None


class Chain(gym.Env):
    """Has no model to read."""

    observation_space, action_space = gym.spaces.Discrete(6), gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.position = 0
        return 0, {}

    def step(self, action):
        self.position = max(0, self.position + (2 * action - 1) * (self.np_random.random() < 0.8))
        return self.position, float(self.position == 4), self.position == 4, False, {}


@pytest.mark.parametrize("name", ["FrozenLake8x8", "CliffWalking", "Taxi"])
def test_the_spatial_agent_nears_the_expert_in_toy_text(name):
    env = gym.wrappers.RecordEpisodeStatistics(make_env(name))
    agent = dg.SpatialBNIRL(env, seed=0).fit(dg.Demonstrator(env).record(30, seed=0))
    ours, expert = (dg.evaluate(a, env, 200, seed=1, max_steps=200) for a in (agent, Expert(env)))
    assert expert.success.mean > 0.7
    assert ours.success.mean >= 0.9 * expert.success.mean
    assert np.isfinite(agent.action_probabilities()).all()


def test_terminal_states_absorb():
    mdp = dg.TabularMDP.from_env(make_env("CliffWalking"))
    assert (mdp.dense()[47, :, 47] == 1).all()
    assert (mdp.rewards[47] == 0).all()
    assert (mdp.dense()[36, 1, 36], mdp.rewards[36, 1]) == (1, -100)


class Mirror(gym.ActionWrapper):
    def action(self, action):
        return 3 - action


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gym.make("CartPole-v1"), "finite MDPs"),
        (lambda: Mirror(make_env("FrozenLake")), "Mirror changes the actions.*estimate"),
        (
            lambda: gym.wrappers.FlattenObservation(make_env("FrozenLake")),
            "changes the observations",
        ),
        (Chain, r"TabularMDP\.estimate"),
        (lambda: "FrozenLake-v1", r"gym\.make"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(make, message):
    with pytest.raises(ValueError, match=message):
        dg.SpatialBNIRL(make())


def test_a_model_is_estimated_from_rollouts():
    with pytest.warns(UserWarning, match="67% of the state-action pairs"):
        mdp = dg.TabularMDP.estimate(Chain(), steps=8000, seed=0)
    np.testing.assert_allclose(mdp.dense()[2, 1], [0, 0, 0.2, 0.8, 0, 0], atol=0.05)
    demos = dg.Demonstrator(Chain(), policy=lambda state: 1).record(5, seed=0)
    assert dg.evaluate(dg.SpatialBNIRL(mdp, seed=0).fit(demos), Chain(), 20, 0).success.mean == 1


def test_a_model_is_estimated_from_demonstrations():
    with pytest.warns(UserWarning, match="from 3 steps"):
        mdp = dg.TabularMDP.estimate(Chain(), dg.Demonstrations([[0, 0, 1, 2]], [[1, 1, 1]]))
    assert mdp.coverage == pytest.approx(2 / 12)
    assert mdp.dense()[0, 1].tolist() == [0.5, 0.5, 0, 0, 0, 0]
