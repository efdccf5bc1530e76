import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from problems import small_world

import ddbnirl_gym as dg

IDS = ["ddbnirl/GridWorld-v0", "ddbnirl/Garnet-v0", "ddbnirl/KukaWorkspace-v0"]
EAST, SOUTH, WEST = 2, 4, 6


@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_checker_and_rendering(name):
    check_env(gym.make(name).unwrapped)
    text, picture = (gym.make(name, render_mode=mode) for mode in ("ansi", "rgb_array"))
    text.reset(seed=0), picture.reset(seed=0)
    before = text.render(), picture.render()
    for _ in range(3):
        text.step(EAST), picture.step(EAST)
    assert text.render() != before[0]
    assert picture.render().dtype == np.uint8
    assert (picture.render() != before[1]).any()


@pytest.mark.parametrize("name", IDS)
def test_step_samples_from_the_exposed_matrix(name):
    env = gym.make(name).unwrapped
    state, _ = env.reset(seed=0)
    counts = np.zeros(env.mdp.n_states)
    for _ in range(4000):
        env.reset(options={"state": state})
        counts[env.step(1)[0]] += 1
    np.testing.assert_allclose(counts / 4000, env.transition_matrix[state, 1], atol=0.03)
    assert env.reward_matrix.shape == env.initial_state_dist.shape == counts.shape


def test_the_default_grid_is_the_papers(walled):
    layout = walled.unwrapped.layout
    assert (layout.shape, len(layout.walls), len(walled.unwrapped.subgoals)) == ((20, 20), 9, 3)
    moves = walled.unwrapped.transition_matrix[21, EAST]
    np.testing.assert_allclose(moves[[2, 22, 42]], [0.1, 0.8, 0.1])
    assert (
        walled.unwrapped.transition_matrix[layout.walls[4] - 20, SOUTH, layout.walls[4] - 20] == 1
    )


def test_only_subgoals_in_order_pay():
    env = gym.make("ddbnirl/GridWorld-v0", map=["S.2.1"], slip=0, reach=0)
    env.reset(seed=0)
    steps = [env.step(action) for action in [EAST] * 4 + [WEST] * 2]
    assert [step[1] for step in steps] == [0, 0, 0, 0.5, 0, 0.5]
    assert [step[2] for step in steps] == [False] * 5 + [True]


def test_a_cycle_goes_on_until_the_horizon():
    env = gym.make("ddbnirl/GridWorld-v0", map=["2S1"], slip=0, reach=0, cycle=True, horizon=7)
    env.reset(seed=0)
    steps = [env.step(action) for action in [EAST, WEST, WEST, EAST, EAST, WEST, WEST]]
    assert steps[-1][2:4] == (False, True)
    assert steps[-1][4]["subgoals_reached"] == 4


@pytest.mark.parametrize(
    ("drawing", "message"),
    [("S.\n...", "row 2 has 3 cells"), ("S?", "row 1, column 2"), ("S11", "subgoal 1 2 times")],
)
def test_a_bad_map_names_the_place(drawing, message):
    with pytest.raises(ValueError, match=message):
        gym.make("ddbnirl/GridWorld-v0", map=drawing)


def test_garnet_parameters():
    settings = {"n_states": 12, "n_actions": 3, "n_rewards": 5, "concentration": 50}
    first, same, other = (
        gym.make(IDS[1], mdp_seed=seed, **settings).unwrapped for seed in (1, 1, 2)
    )
    assert np.count_nonzero(first.reward_matrix) == 5
    np.testing.assert_allclose(first.transition_matrix, np.full((12, 3, 12), 1 / 12), atol=0.06)
    assert (first.transition_matrix == same.transition_matrix).all()
    assert (first.transition_matrix != other.transition_matrix).any()


def test_the_demonstrator_errs_at_the_stated_rate():
    env = gym.make(IDS[1])
    best = np.array(list(map(dg.Demonstrator(env).act, range(100))))
    demos = dg.Demonstrator(env, noise=0.3).record(200, seed=0)
    wrong = np.array(demos.actions) != best[np.array(demos.states)[:, :-1]]
    assert wrong.mean() == pytest.approx(0.3, abs=0.03)
    flat = dg.Demonstrator(env, beta=0).record(200, seed=0)
    assert np.mean(np.array(flat.actions) == best[np.array(flat.states)[:, :-1]]) < 0.13


def test_the_demonstrator_records_times_and_subgoals_and_repeats_itself():
    recorder = dg.Demonstrator(small_world(), noise=0.2)
    demos, again = recorder.record(3, seed=5), recorder.record(3, seed=5, actions=False)
    assert again.actions is None
    for number, path in enumerate(demos.states):
        assert path.tolist() == again.states[number].tolist()
        assert demos.times[number].tolist() == list(range(len(path)))
        assert list(dict.fromkeys(demos.subgoals[number])) == [6, 28]


@pytest.mark.parametrize("policy", [lambda state: EAST, np.full(35, EAST), np.eye(8)[[EAST] * 35]])
def test_the_demonstrator_follows_a_given_policy(policy):
    demos = dg.Demonstrator(small_world(), policy=policy).record(1, seed=0, max_steps=5)
    assert demos.actions[0].tolist() == [EAST] * 5
