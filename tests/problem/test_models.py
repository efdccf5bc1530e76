"""A model that is read must be the one that the environment's steps follow."""

import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.toy_text import CliffWalkingEnv
from problems import Chain, corridor, lake, needs_gymnasium_1, small_world

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env

DOWN, RIGHT = 1, 2
INTO_A_HOLE = np.array([RIGHT] + [DOWN] * 15)
TO_THE_GOAL = np.array([DOWN, 0, 0, 0, DOWN, 0, 0, 0, RIGHT, DOWN, 0, 0, 0, RIGHT, RIGHT, 0])


def following(env, actions):
    """An agent of ours, so that it gets a value loss, that always takes these actions."""
    pairs = dg.Demonstrations([np.arange(len(actions))], [actions])
    return dg.baselines.ActionCounts(env, seed=0).fit(pairs)


class Edited(gym.Wrapper):
    def __init__(self, env, edit):
        super().__init__(env)
        self.edit = edit

    def step(self, action):
        return self.edit(*self.env.step(action))


@needs_gymnasium_1
@pytest.mark.parametrize("schedule", [(0, -10, -1), (10, 1, 0), (1, 0, 0)])
def test_success_on_the_lake_is_its_goal_whatever_is_paid(schedule):
    env = lake(reward_schedule=schedule)
    assert dg.evaluate(INTO_A_HOLE, env, 2).success.mean == 0
    assert dg.evaluate(TO_THE_GOAL, env, 2).success.mean == 1


def test_is_success_has_the_last_word():
    env = Edited(lake(), lambda s, r, end, cut, info: (s, r, end, cut, {"is_success": s == 5}))
    assert dg.evaluate(INTO_A_HOLE, env, 2).success.mean == 1
    assert dg.evaluate(TO_THE_GOAL, env, 2).success.mean == 0


@pytest.mark.parametrize(
    ("pay", "success"),
    [(lambda r: 3 * r, 1), (lambda r: r - 1, None), (lambda r: r + 1, None), (lambda r: -r, None)],
)
def test_elsewhere_success_is_known_only_from_a_single_prize(pay, success):
    result = dg.evaluate(lambda state: 1, gym.wrappers.TransformReward(Chain(), pay), 5, seed=0)
    assert (result.success and result.success.mean) == success


def test_a_smaller_prize_is_no_success():
    def two_exits(state, reward, end, cut, info):
        return state, 10 * reward + (state == 5), end, cut, info

    class Unknown(gym.Env):
        observation_space, action_space = gym.spaces.Discrete(16), gym.spaces.Discrete(4)

        def __init__(self):
            self.inner = Edited(lake(), two_exits)

        def reset(self, *, seed=None, options=None):
            return self.inner.reset(seed=seed)

        def step(self, action):
            return self.inner.step(action)

    assert dg.evaluate(INTO_A_HOLE, Unknown(), 2).success is None


def test_reward_wrappers_decide_the_value_loss_and_the_expert():
    env = gym.wrappers.TransformReward(lake(), lambda r: -r)
    assert dg.TabularMDP.from_env(env).rewards[14, RIGHT] == -1
    assert dg.evaluate(following(env, TO_THE_GOAL), env, 1).value_loss > 0.5
    assert dg.evaluate(following(env, INTO_A_HOLE), env, 1).value_loss == pytest.approx(0)
    assert not any(15 in path for path in dg.Demonstrator(env).record(200, seed=0).states)


def test_reward_wrappers_apply_to_our_own_environments_from_the_inside_out():
    garnet = gym.make("ddbnirl/Garnet-v0", n_states=12)
    env = gym.wrappers.TransformReward(garnet, lambda r: r + 1)
    env = gym.wrappers.TransformReward(env, lambda r: -2 * r)
    expected = -2 * (garnet.unwrapped.reward_matrix + 1)
    np.testing.assert_allclose(dg.TabularMDP.from_env(env).rewards[:, 0], expected)


def test_rewards_that_a_wrapper_changes_in_step_are_measured():
    env = Edited(lake(), lambda s, r, *rest: (s, 5.0 * (s == 7), *rest))
    assert dg.TabularMDP.from_env(env).rewards is None
    assert dg.evaluate(following(env, TO_THE_GOAL), env, 1).value_loss is None
    with pytest.warns(UserWarning, match="does not say what its steps pay"):
        assert dg.Demonstrator(env).record(1, seed=0).states[0].tolist() == [0, 1, 2, 3, 7]


def test_noise_on_the_rewards_is_no_disagreement():
    rng = np.random.default_rng(0)
    env = Edited(lake(), lambda s, r, *rest: (s, r + 0.01 * rng.normal(), *rest))
    assert dg.TabularMDP.from_env(env).rewards[14, RIGHT] == 1


def test_a_state_in_which_a_wrapper_ends_episodes_absorbs():
    env = Edited(lake(), lambda s, r, end, *rest: (s, r, end or s == 9, *rest))
    assert (dg.TabularMDP.from_env(env).dense()[9, :, 9] == 1).all()


@needs_gymnasium_1
def test_a_fickle_passenger_is_noticed_and_the_recordings_fit():
    env = make_env("Taxi", fickle_passenger=True)
    with pytest.raises(ValueError, match=r"does not describe its steps.*TabularMDP\.estimate"):
        dg.TabularMDP.from_env(env)
    with pytest.warns(UserWarning, match="so the model is estimated"):
        demos = dg.Demonstrator(env).record(30, seed=0)
        agent = dg.SpatialBNIRL(env, n_samples=128, seed=0).fit(demos)
    assert dg.evaluate(agent, env, 50, seed=1).success.mean >= 0.9


def test_moves_that_are_possible_but_at_other_odds_are_noticed():
    env = make_env("FrozenLake")

    class Steady(gym.Wrapper):
        def step(self, action):
            core = self.unwrapped
            moves = core.P[core.s][action]
            _, core.s, reward, ended = moves[len(moves) // 2]
            return core.s, reward, ended, False, {}

    with pytest.raises(ValueError, match=r"a probability of 0\.333"):
        dg.TabularMDP.from_env(gym.wrappers.TimeLimit(Steady(env), 50))


def test_the_check_leaves_the_environment_alone():
    env = gym.wrappers.RecordEpisodeStatistics(make_env("FrozenLake"))
    env.reset(seed=3)
    before = env.unwrapped.np_random.bit_generator.state
    dg.TabularMDP.from_env(env)
    with pytest.warns(UserWarning, match="estimated"):
        dg.TabularMDP.estimate(env, steps=300, seed=0)
    assert (env.unwrapped.np_random.bit_generator.state, env.episode_count) == (before, 0)


def test_what_cannot_be_copied_is_stepped_only_on_request():
    env = Chain()
    env.connection = threading.Lock()
    with pytest.raises(ValueError, match=r"TabularMDP\.estimate\(env\)"):
        dg.SpatialBNIRL(env)
    assert not hasattr(env, "position")
    with pytest.warns(UserWarning, match="estimated"):
        mdp = dg.TabularMDP.estimate(env, seed=0)
    assert mdp.dense()[2, 1, 3] == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("on_arrival", [False, True])
def test_a_reward_per_state_may_come_on_leaving_or_on_arrival(on_arrival):
    class Line(Chain):
        transition_matrix, reward_matrix = corridor(6), np.eye(6)[5]

        def step(self, action):
            before = self.position
            self.position = self.transition_matrix[before, action].argmax()
            paid = self.reward_matrix[self.position if on_arrival else before]
            return self.position, paid, False, False, {}

    rewards = dg.TabularMDP.from_env(Line()).rewards
    assert (rewards[4, 1], rewards[5, 0]) == (on_arrival, not on_arrival)


def test_a_time_limit_counts_without_a_spec_and_our_own_limit_is_told():
    limited = gym.wrappers.TimeLimit(CliffWalkingEnv(), 3000)
    assert dg.evaluate(lambda state: 0, limited, 1).returns.mean == -3000
    assert dg.Demonstrator(limited, policy=lambda state: 0).record(1).n_decisions == 3000
    with pytest.warns(UserWarning, match="cut at 1,000 steps; max_steps"):
        dg.evaluate(lambda state: 0, CliffWalkingEnv(), 1)
    assert dg.evaluate(lambda state: 0, CliffWalkingEnv(), 1, max_steps=1200).returns.mean == -1200


def test_a_tour_that_is_punished_is_not_the_experts_choice():
    env = gym.wrappers.TransformReward(small_world(slip=0, horizon=30), lambda r: -r)
    with pytest.warns(UserWarning, match="estimated"):
        demos = dg.Demonstrator(env).record(5, seed=0)
    assert all(len(path) == 31 and 6 not in path for path in demos.states)
