"""Against the real imitation, Stable-Baselines3 and seals."""

import gymnasium as gym
import numpy as np
import pytest
from problems import corridor, small_demos

import ddbnirl_gym as dg
from ddbnirl_gym import baselines
from ddbnirl_gym.problem.lesson import Lesson

pytest.importorskip("imitation", reason="the baselines extra is not installed")

from imitation.data import rollout, serialize, types
from imitation.data.wrappers import RolloutInfoWrapper
from seals import base_envs
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from ddbnirl_gym.baselines.imitation_training import adversary


def two_worlds(wrapper):
    return DummyVecEnv([lambda: wrapper(gym.make("ddbnirl/GridWorld-v0"))] * 2)


@pytest.mark.parametrize("name", ["GridWorld", "Garnet", "KukaWorkspace"])
def test_our_environments_pass_the_checker_and_train_ppo(name):
    env = gym.make(f"ddbnirl/{name}-v0")
    check_env(env.unwrapped, skip_render_check=False)
    learner = PPO("MlpPolicy", env, n_steps=64, seed=0, device="cpu").learn(128)
    assert len(dg.evaluate(learner, env, 2, seed=0, max_steps=5).paths) == 2
    assert dg.Demonstrator(env, policy=learner).record(1, 0, max_steps=5).n_decisions == 5


@pytest.mark.parametrize("model", ["spatial", "temporal"])
def test_our_agents_run_in_both_libraries(model, request):
    agent, envs = request.getfixturevalue(model), two_worlds(Monitor)
    envs.seed(0)
    assert evaluate_policy(agent, envs, n_eval_episodes=20)[0] > 0.85
    policy, until = baselines.as_imitation_policy(agent), rollout.make_min_episodes(20)
    envs = two_worlds(RolloutInfoWrapper)
    envs.seed(0)
    trajectories = rollout.rollout(policy, envs, until, np.random.default_rng(0))
    assert np.mean([trajectory.rews.sum() for trajectory in trajectories]) > 0.85


def test_trajectories_convert_both_ways_and_load_from_disk(tmp_path):
    demos = small_demos()
    trajectories = demos.to_trajectories()
    serialize.save(tmp_path / "saved", trajectories)
    for back in (
        dg.Demonstrations.from_trajectories(trajectories),
        dg.read_demonstrations(trajectories),
        dg.read_demonstrations(tmp_path / "saved"),
        dg.read_demonstrations(serialize.load(tmp_path / "saved")),
        dg.Demonstrations.from_trajectories(iter(trajectories)),
        dg.read_demonstrations(rollout.flatten_trajectories(trajectories)),
    ):
        np.testing.assert_equal([back.states, back.actions], [demos.states, demos.actions])
    np.testing.assert_equal(dg.read_demonstrations(trajectories[0]).states, demos.states[:1])


@pytest.mark.parametrize("shown", [np.arange(9), np.eye(9)])
def test_flat_transitions_part_where_they_are_done_or_jump(shown):
    states = [[0, 1, 2], [2, 3], [5, 6, 7]]
    trajectories = [
        types.Trajectory(shown[path], np.ones(len(path) - 1, int), None, terminal=path[0] == 0)
        for path in states
    ]
    back = dg.Demonstrations.from_trajectories(rollout.flatten_trajectories(trajectories))
    assert [path.tolist() for path in back.states] == states


@pytest.mark.parametrize("wrap", [lambda env: env, base_envs.ExposePOMDPStateWrapper])
def test_seals_environments_need_no_glue(wrap):
    model = {"transition_matrix": corridor(8, 0.9), "reward_matrix": np.eye(8)[5], "horizon": 12}
    env = wrap(base_envs.TabularModelPOMDP(observation_matrix=np.eye(8, dtype="f4"), **model))
    agent = dg.SpatialBNIRL(env, seed=0).fit(dg.Demonstrator(env).record(5, seed=0))
    assert agent.subgoals()[0].state == 5
    assert dg.evaluate(agent, env, 5, seed=0).value_loss < 0.05


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("MCEIRL", {"iterations": 60}),
        ("BC", {"batches": 200}),
        ("GAIL", {"steps": 12_000}),
        ("AIRL", {"steps": 12_000}),
    ],
)
def test_each_algorithm_learns_and_can_be_saved(name, budget, tmp_path):
    env = gym.make("ddbnirl/Garnet-v0", n_states=8, n_actions=3, n_rewards=1, mdp_seed=1)
    agent = getattr(baselines, name)(env, seed=0, **budget).fit(dg.Demonstrator(env).record(20, 0))
    assert dg.evaluate(agent, env, 1).value_loss < 0.25
    agent.save(tmp_path / "agent.npz")
    np.testing.assert_array_equal(
        dg.load(tmp_path / "agent.npz").best_actions(), agent.best_actions()
    )


def test_cooling_lowers_the_learning_rate_over_all_rounds():
    env = gym.make("ddbnirl/Garnet-v0", n_states=8, n_actions=3, n_rewards=1, mdp_seed=1)
    agent = baselines.GAIL(env, seed=0, steps=2560, cooling=0.5)
    lesson = Lesson.of(agent.mdp, dg.Demonstrator(env).record(2, 0))
    optimizer = adversary("gail", lesson, agent.settings, None, None).policy.optimizer
    assert optimizer.param_groups[0]["lr"] == pytest.approx(2e-3 * (1 - 0.5 * 2048 / 2560))


def test_a_comparison_reports_each_stopping_point_and_who_saw_actions():
    scenario = {"id": "ddbnirl/Garnet-v0", "demonstrations": {"episodes": 2, "actions": False}}
    agents = [
        {"name": "MCEIRL", "arguments": {"iterations": [2, 5]}, "policies": ["soft", "greedy"]},
        {"name": "BC", "arguments": {"batches": 2}},
    ]
    rows = dg.compare(scenario, agents, seeds=1, n_jobs=1).rows
    assert rows["variant"].tolist()[1:] == [
        "2 iterations, greedy",
        "5 iterations, soft",
        "5 iterations, greedy",
        "",
    ]
    assert rows["saw_actions"].tolist() == [False] * 4 + [True]


def test_weight_decay_reaches_the_optimizer_and_each_is_reported():
    env = gym.make("ddbnirl/Garnet-v0", n_states=20)
    demos = dg.Demonstrator(env).record(2, seed=0)
    free, held = (baselines.MCEIRL(env, weight_decay=w, seed=0).fit(demos) for w in (0, 1000))
    assert free.entropy().mean() < 0.8 * np.log(10) < 0.99 * np.log(10) < held.entropy().mean()
    agent = {"name": "MCEIRL", "arguments": {"iterations": 2, "weight_decay": [0.3, 1]}}
    rows = dg.compare({"id": "ddbnirl/Garnet-v0"}, [agent], seeds=1, n_jobs=1).rows
    assert rows["variant"].tolist() == [f"weight decay {w}, 2 iterations" for w in (0.3, 1)]


def test_a_vec_env_is_named_as_one():
    with pytest.raises(ValueError, match="DummyVecEnv holds several environments"):
        dg.Demonstrator(two_worlds(Monitor))
