import pickle

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from problems import lake
from structured import Chase, errand
from transfer import walled as moved_walls

import ddbnirl_gym as dg

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated")


@pytest.mark.parametrize("name", ["spatial", "temporal"])
def test_the_same_subgoals_are_reached_around_other_walls(name, request, tmp_path):
    agent, env = request.getfixturevalue(name), moved_walls(0)
    agent.transfer(env).save(tmp_path / "agent.npz")
    moved = dg.load(tmp_path / "agent.npz")
    assert [each.state for each in moved.subgoals()] == [each.state for each in agent.subgoals()]
    assert moved.mdp.layout == env.unwrapped.layout != agent.mdp.layout
    assert dg.evaluate(moved, env, 20, seed=1).success.mean == 1
    demos = dg.Demonstrator(env).record(1, seed=0)
    assert moved.forecast(demos.states[0], demos.actions[0]).sum(axis=1) == pytest.approx(1)
    with pytest.raises(ValueError, match="update the original agent"):
        moved.update(demos)


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_holes_on_the_demonstrated_way_are_avoided(model):
    home, env = (
        lake(desc=["SFFF", "HHHF", "FFFF", "FFFG"]),
        lake(desc=["SFHH", "FHHH", "FFFH", "HHFG"]),
    )
    agent = model(home, seed=0).fit(dg.Demonstrator(home).record(3, seed=0))
    assert [dg.evaluate(a, env, 2, seed=1).success.mean for a in (agent, agent.transfer(env))] == [
        0,
        1,
    ]
    with pytest.raises(ValueError, match="number them alike"):
        agent.transfer(lake(map_name="8x8"))


def test_a_condition_carries_over_to_a_larger_world():
    small, large = (gym.make("ddbnirl/TargetGrid-v0", size=size) for size in (3, 4))
    agent = dg.SpatialBNIRL(small, seed=0).fit(dg.Demonstrator(small).record(6, seed=0))
    moved = agent.transfer(large)
    met = moved.mdp.to_observations(moved.subgoals()[0].states)
    assert [(each["agent"] == each["target"]).all() for each in met] == [True] * 16
    assert dg.evaluate(moved, large, 20, seed=1).success.mean == 1
    assert moved.action_probabilities().shape == (256, 4)
    with pytest.raises(ValueError, match="is about agent, and this environment's features are me"):
        agent.transfer(Chase())


def run(env, act, seed, steps=400):
    """What was seen, and the sum of the rewards up to there."""
    trail = [(env.reset(seed=seed)[0], 0.0)]
    for _ in range(steps):
        observation, reward, terminated, truncated, _ = env.step(act(trail[-1][0]))
        trail.append((observation, trail[-1][1] + reward))
        if terminated or truncated:
            break
    return trail


def test_no_circle_earns_anything(temporal):
    env = dg.SubgoalReward(gym.make("ddbnirl/GridWorld-v0", horizon=5000), temporal)
    rng, memory, earned = np.random.default_rng(0), [None], {}

    def wander(seen):
        action, memory[0] = temporal.predict(seen["observation"], memory[0], deterministic=True)
        return action if rng.random() < 0.25 else rng.integers(8)

    trail = run(env, wander, 0, 5000)
    for seen, total in trail:
        assert earned.setdefault(tuple(seen.values()), total) == pytest.approx(total)
    assert len(earned) < 0.8 * len(trail)
    assert len({phase for _, phase in earned}) >= 3


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_the_whole_errand_pays_and_the_shortcut_does_not(model):
    inner, demos = errand()
    env, core = dg.SubgoalReward(inner, model(inner, seed=0).fit(demos)), inner.unwrapped

    def shortcut(seen):
        core._called = True
        return core.expert()

    for seed in (10, 11):
        assert run(env, core.expert, seed)[-1][1] > 1 > 0 >= run(env, shortcut, seed)[-1][1]
    sent = pickle.loads(cloudpickle.dumps(env))
    assert dg.evaluate(sent.unwrapped.expert, sent, 2, seed=0).returns.mean > 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["spatial", "temporal"])
def test_the_reward_passes_the_checkers(name, request):
    agent = request.getfixturevalue(name)

    def make():
        return dg.SubgoalReward(gym.make("ddbnirl/GridWorld-v0"), agent)

    check_env(make(), skip_render_check=True)
    assert isinstance(make().observation_space, gym.spaces.Dict) == (name == "temporal")
    with pytest.raises(ValueError, match="400 states"):
        dg.SubgoalReward(lake(), agent)
    baselines = pytest.importorskip("stable_baselines3")
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(make())
    envs = baselines.common.vec_env.DummyVecEnv([make] * 2)
    policy = "MultiInputPolicy" if name == "temporal" else "MlpPolicy"
    learner = baselines.PPO(policy, envs, n_steps=32, batch_size=32, n_epochs=1).learn(64)
    assert len(dg.evaluate(learner, make(), 1, seed=0).paths) == 1
