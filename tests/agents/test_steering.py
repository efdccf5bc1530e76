"""Acting by the raw numbers, where cells are too coarse."""

import pickle
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from cells import world

import ddbnirl_gym as dg
from ddbnirl_gym.agents.tasks.progress import Headway, Pace, legs_in_hindsight
from ddbnirl_gym.inference.choice.knack import Knack

pytestmark = [
    pytest.mark.once,
    pytest.mark.filterwarnings("ignore:.*the model is estimated", "ignore:Subgoals do not"),
]

TILTS = np.array([[0.01, 0.01, 0.002, speed] for speed in (0.001, 0.3)], np.float32)
"""Both in one cell."""


@pytest.fixture(scope="module")
def pole():
    env, script = world("cart-pole")
    demos = dg.Demonstrator(env, policy=script, noise=0.1).record(2, seed=7)
    mdp = dg.TabularMDP.estimate(env, steps=5000, seed=0)
    assert len(set(mdp.numbering.states(TILTS))) == 1

    def fitted(model=dg.SpatialBNIRL, demos=demos, **settings):
        return model(mdp, n_samples=16, seed=0, **settings).fit(demos)

    return SimpleNamespace(env=env, script=script, demos=demos, fitted=fitted, agent=fitted())


def sees_within_cells(agent):
    first, second = (agent.forecast([seen], [0]) for seen in TILTS)
    return not np.allclose(first, second)


def test_the_pole_is_balanced(pole):
    assert dg.evaluate(pole.agent, pole.env, 2, seed=1).returns.mean > 450


def test_forecasts_gain_on_the_table_of_cells(pole):
    fresh = dg.Demonstrator(pole.env, policy=pole.script).record(1, seed=99)
    seen, actions = np.array(fresh.states[0][:200]), fresh.actions[0][:200]
    rows = pole.agent.forecast(seen, actions)
    table = pole.agent.action_probabilities()[pole.agent.mdp.numbering.states(seen)]
    ours, coarse = (np.log(each[np.arange(200), actions]).mean() for each in (rows, table))
    assert rows.sum(axis=1) == pytest.approx(1)
    assert ours > coarse + 0.1


def test_sampled_actions_follow_the_forecast(pole):
    for seen in TILTS * [1, 1, 1, -1]:
        actions, _ = pole.agent.predict(np.tile(seen, (2000, 1)))
        assert actions.mean() == pytest.approx(pole.agent.forecast([seen], [0])[0, 1], abs=0.04)


def test_the_plan_acts_alone_without_habits_or_actions_and_after_a_transfer(pole):
    assert sees_within_cells(pickle.loads(pickle.dumps(pole.agent)))
    assert not sees_within_cells(pole.agent.transfer(pole.agent.mdp))
    assert not sees_within_cells(pole.fitted(habits=()))
    assert not sees_within_cells(pole.fitted(demos=dg.Demonstrations(pole.demos.states)))


def test_episodes_without_actions_may_stand_among_others(pole):
    paths, actions = [path[:101] for path in pole.demos.states], pole.demos.actions[1][:100]
    agent = pole.fitted(dg.TemporalBNIRL, dg.Demonstrations(paths, [None, actions]))
    assert sees_within_cells(agent)


class Ledge(gym.Env):
    """The exit is in the north, and the east edge is a drop."""

    observation_space, action_space = gym.spaces.Box(0, 10, (2,), float), gym.spaces.Discrete(4)
    moves = np.kron(np.eye(2), [[0.5], [-0.5]])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at = self.np_random.uniform(0, 8, 2)
        return self.at, {}

    def step(self, action):
        self.at = (self.at + self.moves[action]).clip(0, 10)
        return self.at, 0.0, bool(self.at[0] > 9 or self.at[1] > 9), False, {}


def test_away_from_what_was_shown_the_plan_keeps_the_knack_from_a_fall(monkeypatch):
    env = dg.Tabulate(gym.wrappers.TimeLimit(Ledge(), 100), bins=20)
    path = np.column_stack([np.full(7, 1.2), np.arange(6.2, 9.5, 0.5)])
    mdp = dg.TabularMDP.estimate(env, steps=20_000, seed=0)
    agent = dg.SpatialBNIRL(mdp, n_samples=16, seed=0).fit(dg.Demonstrations([path], [[2] * 6]))

    def goes_east(x, familiar):
        monkeypatch.setattr(Knack, "__call__", lambda *_: (np.eye(1, 4), np.array([[familiar]])))
        return agent.predict(np.array([x, 3.2]), deterministic=True)[0] == 0

    assert [goes_east(5.2, 0.4), goes_east(8.7, 0.4), goes_east(8.7, 1)] == [True, False, True]


def test_the_plan_does_not_take_over_a_task_to_last_though_a_demonstration_fell(pole):
    env = dg.Tabulate(gym.make("CartPole-v1", max_episode_steps=100))
    lasted = dg.Demonstrator(env, policy=pole.script).record(2, seed=0)
    fell = dg.Demonstrator(env, policy=lambda _: 0).record(1, seed=0)
    agent = pole.fitted(demos=lasted).update(fell)
    _, state = agent.predict(TILTS[0], deterministic=True)
    for _ in range(300):
        _, state = agent.predict(TILTS[0], state, deterministic=True)
        assert Headway(*state[:4]).turn == 0


def test_the_state_of_another_batch_is_refused(pole):
    _, state = pole.agent.predict(TILTS)
    with pytest.raises(ValueError, match="as many environments"):
        pole.agent.predict(TILTS[0], state)


def test_turns_change_after_a_stall_and_begin_anew_with_each_leg():
    headway, turns = Headway.none(1), []
    for leg, to_go in zip([0] * 10 + [1], [5, 4, 4, 6, 7, 6, 5, 5, 5, 5, 9], strict=True):
        headway = headway.after(np.array([leg]), np.array([to_go]), patience=2)
        turns.append(headway.turn[0])
    assert turns == [0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 0]


def test_short_episodes_of_one_length_leave_the_plan_its_turn(monkeypatch):
    monkeypatch.setattr("ddbnirl_gym.agents.tasks.progress.is_timed", lambda _: False)
    times, mdp = np.arange(3)[None], dg.TabularMDP(np.eye(3)[[0, 0, 1], None])
    chart = SimpleNamespace(task=SimpleNamespace(lesson=None), times=times, met=times == 0, mdp=mdp)
    pace = Pace(chart, 2 * [np.array([2, 1, 0])], 2 * [np.zeros(3, int)])
    headway = Headway.none(1)
    for _ in range(5):
        headway = pace.after(headway, np.array([0]), np.array([2]))
    assert headway.turn == 1


def test_a_stay_at_the_goal_is_no_stall_and_each_absence_adds_to_one():
    headway, stalls = Headway.none(1), []
    for to_go in [2, 1, 0, 0, 3, 1, 0, 0, 2]:
        headway = headway.after(np.array([0]), np.array([to_go]), patience=9)
        stalls.append(headway.stalled[0])
    assert stalls == [0, 0, 0, 0, 1, 2, 2, 2, 3]


def test_a_waypoint_is_passed_by_coming_as_close_as_the_demonstrator_and_leaving(monkeypatch):
    monkeypatch.setattr("ddbnirl_gym.agents.tasks.progress.is_timed", lambda _: False)
    times = np.array([np.arange(10), np.arange(10)[::-1]])
    chart = SimpleNamespace(task=SimpleNamespace(lesson=None), times=times, met=times == 0)
    pace = Pace(chart, [np.array([4, 3, 2, 5, 9])], [np.array([0, 0, 1, 1, 1])])

    def passed(closest, now):
        headway = pace.after(Headway.none(1), np.array([0]), np.array([closest]))
        return pace.has_passed(headway, np.array([now]))[0]

    assert [passed(2, 6), passed(2, 4), passed(3, 9)] == [True, False, False]


@pytest.mark.parametrize(
    ("following", "dwell", "expected"),
    [([1, 1], 0, "001111"), ([1, 1], 1, "000111"), ([1, 0], 0, "001100")],
)
def test_a_leg_ends_where_the_demonstrator_came_closest(following, dwell, expected):
    task = SimpleNamespace(next=following, subgoal=[0, 1], dwell=[dwell, 0])
    times = np.array([[3, 2, 1, 2, 3], [0, 1, 2, 3, 4]])
    chart = SimpleNamespace(task=task, times=times, first_leg=lambda _: 0)
    legs = legs_in_hindsight(chart, np.array([0, 1, 2, 1, 0, 1, 2]))
    assert "".join(map(str, legs[:-1])) == expected
