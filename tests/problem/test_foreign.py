import gymnasium as gym
import numpy as np
import pytest
from problems import Chain, once

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env


class Expert:
    def __init__(self, env):
        self.demonstrator = dg.Demonstrator(env)

    def predict(self, observation, state, episode_start, deterministic):
        return self.demonstrator.act(observation[0]), None


@pytest.mark.parametrize("name", [once("FrozenLake8x8"), "CliffWalking", "Taxi"])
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
        (lambda: gym.make("MountainCar-v0"), r"Tabulate\(env, bins"),
        (lambda: gym.make("Pendulum-v1"), "ActionWrapper"),
        (lambda: gym.make("minigrid:MiniGrid-Empty-5x5-v0"), r"wrap it in Tabulate\(env\)"),
        (lambda: "FrozenLake-v1", r"gym\.make"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(make, message):
    with pytest.raises(ValueError, match=message):
        dg.SpatialBNIRL(make())


@pytest.mark.parametrize(
    ("make", "reason", "goal"),
    [
        (lambda: Mirror(make_env("FrozenLake")), "Mirror changes the actions", 15),
        (Chain, "neither `P` nor `transition_matrix`", 4),
    ],
)
def test_with_no_model_to_read_one_is_estimated(make, reason, goal):
    with pytest.raises(ValueError, match=rf"{reason}.*TabularMDP\.estimate"):
        dg.TabularMDP.from_env(make())
    with pytest.warns(UserWarning, match=f"{reason}, so the model is estimated"):
        agent = dg.SpatialBNIRL(make(), seed=0).fit(dg.Demonstrator(make()).record(20, seed=0))
    assert agent.subgoals()[0].state == goal


@pytest.mark.filterwarnings("ignore:.*the model is estimated")
def test_a_reward_may_be_an_array_of_one_entry_but_not_of_two():
    single, double = (
        gym.wrappers.TransformReward(Chain(), lambda r, n=n: np.full(n, r)) for n in (1, 2)
    )
    agent = dg.SpatialBNIRL(single, seed=0).fit(dg.Demonstrator(single).record(20, seed=0))
    assert dg.evaluate(agent, single, 5, seed=0, max_steps=200).success.mean == 1
    for use in (dg.SpatialBNIRL, lambda env: dg.evaluate(agent, env, 5, seed=0)):
        with pytest.raises(ValueError, match=r"must pay one number, not array.*RewardWrapper"):
            use(double)


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("reset", lambda start: start[0], r"reset must return \(observation, info\), not 0"),
        ("step", lambda step: (*step[:3], {}), "step must return .*terminated, truncated"),
        ("step", lambda step: ((step[0], 0), *step[1:]), r"\(\d, 0\) lies outside .* 0 to 5"),
        ("step", lambda step: (step[0] + 6, *step[1:]), "lies outside .* 0 to 5"),
    ],
)
def test_a_slip_in_the_interface_is_named(method, change, message):
    def slipping(self, *arguments, **keywords):
        return change(getattr(Chain, method)(self, *arguments, **keywords))

    env = type("Slipping", (Chain,), {method: slipping})()
    for use in (dg.SpatialBNIRL, lambda e: dg.Demonstrator(e, policy=lambda _: 1).record(1)):
        with pytest.raises(ValueError, match=message):
            use(env)
