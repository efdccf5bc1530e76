"""Episodes that hold a state and an action per step, and no last state."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from problems import Chain, lake, once, small_world
from structured import Corner

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.problem.lesson import Lesson

LEFT, DOWN, RIGHT, UP = range(4)


def logged(demos):
    return dg.Demonstrations([states[:-1] for states in demos.states], demos.actions)


def paths(mdp, states, actions):
    lesson = Lesson.of(mdp, dg.Demonstrations(states, actions))
    return [path.tolist() for path in lesson.demonstrations.states]


def taxi():
    return make_env("Taxi")


def ice(*rows):
    return dg.TabularMDP.from_env(gym.make("FrozenLake-v1", desc=rows))


@pytest.mark.parametrize("make", [lake, once(lambda: small_world(slip=0))])
def test_the_temporal_agent_makes_the_last_move_too(make, tmp_path):
    demos = dg.Demonstrator(env := make()).record(3, seed=0)
    dg.TemporalBNIRL(env, n_samples=128, seed=0).fit(logged(demos)).save(tmp_path / "agent.npz")
    agent = dg.load(tmp_path / "agent.npz")
    assert dg.evaluate(agent, env, 3).success.mean == 1
    assert demos.states[0][-1] in [subgoal.state for subgoal in agent.subgoals()]
    np.testing.assert_equal(agent.demonstrations.states, logged(demos).states)


def test_of_equally_likely_outcomes_a_log_stopped_at_the_one_that_ends():
    assert paths(ice("SFG", "FFF"), [[0, 1]], [[RIGHT, RIGHT]]) == [[0, 1, 2]]


def test_between_a_pit_and_the_goal_the_other_logs_decide():
    found = paths(ice("FHF", "SFG"), [[3, 4], [3, 4, 4]], [[RIGHT, RIGHT], [RIGHT, DOWN, DOWN]])
    assert found == [[3, 4, 5], [3, 4, 4, 5]]


def test_logs_that_stop_at_one_limit_are_not_taken_for_falls():
    mdp = dg.TabularMDP([[[0.9, 0.1]], [[0, 1]]])
    found = paths(mdp, [[0] * 5, [0] * 5, [0] * 3], [[0] * 5, [0] * 5, [0] * 3])
    assert [path[-1] for path in found] == [0, 0, 1]


def test_unrelated_pairs_stay_as_they_are():
    states = [[0, 1, 9, 14], [4]]
    assert paths(dg.TabularMDP.from_env(lake()), states, [[RIGHT] * 4, [DOWN]]) == states


def test_a_recording_in_cells_gains_no_cell():
    recording = dg.Recording([np.linspace((0, 0), (0.3, 0), 100)])
    demos = (env := dg.KukaWorkspace.around(recording, 0.02)).discretize(recording)
    assert paths(env.mdp, demos.states, demos.actions) == [demos.states[0].tolist()]


def test_a_log_in_a_workspace_is_transferred_as_a_path():
    env, other = (dg.KukaWorkspace(task="star", slip=slip) for slip in (0.1, 0.05))
    log = logged(dg.Demonstrator(env).record(3, seed=0))
    agent = dg.SpatialBNIRL(env, n_samples=128, seed=0).fit(log).transfer(other)
    assert dg.evaluate(agent, other, 10, seed=0).subgoals_reached.mean == 5


def test_labels_for_a_learners_path_teach_an_estimated_model_nothing():
    with pytest.warns(UserWarning, match="estimated"):
        mdp = dg.TabularMDP.estimate(Chain(), dg.Demonstrations([[0, 1, 2, 3]], [[1, 1, 1]]))
    lesson = Lesson.of(mdp, dg.Demonstrations([[0, 1, 2, 3, 2]], [[1] * 5]))
    np.testing.assert_array_equal(lesson.mdp.dense(), mdp.dense())
    assert lesson.decisions.successor.tolist() == [1, 2, 3, -1, 3]


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, once(dg.TemporalBNIRL)])
def test_a_log_may_lack_a_row(model):
    log = logged(dg.Demonstrator(env := taxi()).record(5, seed=0))
    holed = ([np.delete(rows, 2) for rows in field] for field in (log.states, log.actions))
    agent = model(env, n_samples=128, seed=0).fit(dg.Demonstrations(*holed))
    assert dg.evaluate(agent, env, 20, seed=1).success.mean == 1


def test_a_file_of_states_stays_one_though_its_data_show_conditions(monkeypatch, tmp_path):
    log = logged(dg.Demonstrator(env := taxi()).record(2, seed=0))
    with monkeypatch.context() as earlier:
        earlier.setattr("ddbnirl_gym.agents.subgoal_agent.shows_conditions", lambda _: False)
        (agent := dg.SpatialBNIRL(env, n_samples=16, seed=0).fit(log)).save(tmp_path / "agent.npz")
    again = dg.load(tmp_path / "agent.npz")
    np.testing.assert_array_equal(again.action_probabilities(), agent.action_probabilities())


@pytest.fixture(
    scope="module", params=[lake, taxi, once(lambda: gym.make("ddbnirl/TargetGrid-v0"))]
)
def recorded(request):
    with warnings.catch_warnings(action="ignore"):
        env = request.param()
        return dg.SpatialBNIRL(env).mdp, dg.Demonstrator(env).record(5, seed=0)


def said(mdp, *fields):
    """The warning or the error."""
    with warnings.catch_warnings(action="error"):
        try:
            Lesson.of(mdp, dg.Demonstrations(*fields))
        except (UserWarning, ValueError) as problem:
            return str(problem)
    return ""


def test_episodes_in_one_buffer_are_named_as_that(recorded):
    mdp, demos = recorded
    states, actions = (
        [row for rows in f for row in rows] for f in (logged(demos).states, demos.actions)
    )
    expected = f"reset within episode 0, first after step {demos.lengths[0] - 1}."
    assert expected in said(mdp, [states], [actions])
    assert expected in said(mdp, [[*states, demos.states[-1][-1]]], [actions])
    assert not said(mdp, demos.states, demos.actions) + said(
        mdp, logged(demos).states, demos.actions
    )


def test_a_state_that_was_never_tried_is_not_taken_for_an_end():
    env = gym.Env()
    env.observation_space, env.action_space = gym.spaces.MultiDiscrete([9]), gym.spaces.Discrete(1)
    with warnings.catch_warnings(action="ignore"):
        mdp = dg.TabularMDP.estimate(
            env, dg.Demonstrations([[np.array([0]), np.array([1])]], [[0]])
        )
    assert not said(mdp, [[np.array([at]) for at in (0, 2, 3, 4, 5)]], [[0] * 4])


def test_a_vector_environments_last_observation_is_named_as_that(recorded):
    mdp, demos = recorded
    states = [[*path[:-1], demos.states[n - 1][0]] for n, path in enumerate(demos.states)]
    assert "start of the next" in said(mdp, states, demos.actions)


def test_states_that_were_logged_after_their_actions_are_named_as_that(recorded):
    mdp, demos = recorded
    states = [path[1:] for path in demos.states]
    assert "leave out each episode's first action" in said(mdp, states, demos.actions)
    assert not said(mdp, states, [actions[1:] for actions in demos.actions])


def test_states_alone_that_lack_the_last_get_a_warning(recorded):
    mdp, demos = recorded
    assert "one move before it could end" in said(mdp, logged(demos).states)
    assert not said(mdp, demos.states)


def test_a_jump_is_no_reset_where_any_state_may_be_a_start():
    ring = dg.TabularMDP(np.roll(np.eye(6), 1, axis=1)[:, None])
    assert "Use the environment" in said(ring, [[0, 1, 2, 3, 0, 1]])


def test_an_action_for_every_state_is_no_buffer_of_episodes():
    chain = dg.TabularMDP(np.eye(5)[[1, 2, 3, 3, 4], None], initial=[1, 0, 0, 0, 0])
    assert not said(chain, [range(5)], [[0] * 5])


def test_a_label_that_would_have_ended_a_learners_path_is_no_reset():
    with pytest.warns(UserWarning, match="estimated"):
        mdp = dg.TabularMDP.estimate(
            Chain(), dg.Demonstrations([[0, 1, 2, 1, 2, 3]], [[1, 1, 0, 1, 1]])
        )
    assert not said(mdp, [[0, 1, 2, 1, 2]], [[1] * 5])


@pytest.mark.filterwarnings("ignore:.*the model is estimated")
def test_a_way_to_an_end_that_exploring_missed_is_no_reset():
    mdp = dg.TabularMDP.estimate(Corner(), steps=5000, seed=0)
    demos = dg.Demonstrator(Corner()).record(30, seed=0)
    missed = 0
    for states, actions in zip(demos.states, demos.actions, strict=True):
        before, last = mdp.to_states(states[-2:])
        missed += not mdp.transitions[before * mdp.n_actions + actions[-1], last]
        assert "start of the next" not in said(mdp, [states], [actions])
    assert missed
