import numpy as np
import pytest

import ddbnirl_gym as dg
from ddbnirl_gym.envs.simulated_tasks import TASKS


def line(start, end, samples):
    return np.linspace(start, end, samples)


def discretized(points, times=None, every=None):
    recording = dg.Recording(points, times)
    return dg.KukaWorkspace.around(recording, 1.0).discretize(recording, every)


def test_metres_and_states_convert_both_ways():
    env = dg.KukaWorkspace()
    assert env.mdp.n_states == 18 * 24
    np.testing.assert_allclose(env.to_points([0, 431]), [[0.01, 0.35], [0.47, 0.01]])
    assert (env.to_states(env.to_points(np.arange(432)) + 0.009) == np.arange(432)).all()
    with pytest.raises(ValueError, match="outside the grid"):
        env.to_states([0.5, 0.1])


@pytest.mark.parametrize("action", range(8))
def test_each_direction_is_the_action_that_moves_that_way(action):
    angle = np.pi / 4 * action + 0.3
    recording = dg.Recording(line((0, 0), (9 * np.sin(angle), 9 * np.cos(angle)), 50))
    env = dg.KukaWorkspace.around(recording, 1.0)
    demos = env.discretize(recording, 5)
    assert set(demos.actions[0]) == {action}
    state = demos.states[0][3]
    move = env.to_points(env.transition_matrix[state, action].argmax()) - env.to_points(state)
    assert move @ recording.points[0][-1] > 8.5


def test_standing_still_changes_neither_the_steps_nor_the_downsampling():
    moving = line((0, 0), (20, 0), 201)
    shaking = np.random.default_rng(0).normal(0, 0.003, (1000, 2))
    plain, paused = discretized(moving), discretized(np.vstack([shaking, moving]))
    assert 16 <= plain.n_decisions <= 20
    assert abs(paused.n_decisions - plain.n_decisions) <= 2
    assert set(paused.actions[0]) == {2}


@pytest.mark.parametrize("lost", ["positions", "rows"])
def test_a_gap_never_becomes_a_jump(lost):
    points, times = (
        np.vstack([line((0, 0), (5, 0), 50), line((5, 9), (10, 9), 50)]),
        np.arange(100.0),
    )
    if lost == "positions":
        points[49] = np.nan
    else:
        times[50:] += 40
    assert set(discretized(points, times, every=7).actions[0]) == {2}


def test_uneven_sampling_is_downsampled_by_time():
    times = np.concatenate([np.arange(0, 10, 0.05), np.arange(10, 20, 0.2)])
    kept = discretized(np.column_stack([times, 0 * times]), times).times[0]
    assert np.diff(kept).max() < 1.4 * np.diff(kept).min()


def test_a_slip_in_the_cell_size_is_refused_with_one_that_works():
    recording = dg.Recording(line((0, 0), (0.3, 0.9), 50))
    with pytest.raises(ValueError, match=r"cell size of 0\.02 would work"):
        dg.KukaWorkspace.around(recording, 0.00002)


@pytest.mark.parametrize("task", TASKS)
def test_simulated_hands_pass_through_their_subgoals(task):
    env = dg.KukaWorkspace(task=task)
    recording = env.simulate(seed=0)
    points, goals = recording.points[0], recording.subgoals[0]
    ends = np.append(np.flatnonzero(np.diff(goals, axis=0).any(axis=1)), len(goals) - 1)
    assert env.to_states(goals[ends]).tolist() == list(env.subgoals)
    assert np.hypot(*(points - goals)[ends].T).max() < 0.015
