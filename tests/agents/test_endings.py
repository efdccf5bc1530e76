"""Episodes that end with no state of their own, in a pit, or by a mistake."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from problems import lake, once

import ddbnirl_gym as dg

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated")
both = pytest.mark.parametrize("model", [dg.SpatialBNIRL, once(dg.TemporalBNIRL)])

UP, RIGHT, DOWN, LEFT, DONE = range(5)
MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))
MAZE = ("S..#..", ".#.###", ".#...G", "...###")


class Maze(gym.Env):
    """The last observation is the `"goal"`, the cell `"before"` it or the `"start"`; or the mover
    must say `"done"`, which ends the episode anywhere. A `T` ends two in five, and a `P` all.
    """

    def __init__(self, ending, cells=False, slip=0.0, rows=MAZE):
        self.ending, self.cells, self.slip = ending, cells, slip
        self.map = np.array([list(row) for row in rows])
        shape = self.map.shape
        self.action_space = gym.spaces.Discrete(4 + (ending == "done"))
        self.observation_space = (
            gym.spaces.MultiDiscrete(shape) if cells else gym.spaces.Discrete(self.map.size)
        )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.here = (0, 0)
        return self._seen(self.here), {}

    def step(self, action):
        before = self.here
        if action == DONE:
            return self._outcome(before, self.map[before] == "G", True)
        if self.np_random.random() < self.slip:
            action = self.np_random.integers(4)
        there = tuple(np.add(before, MOVES[action]).clip(0, np.subtract(self.map.shape, 1)))
        self.here = before if self.map[there] == "#" else there
        if self.map[self.here] == "G" and self.ending != "done":
            last = {"goal": self.here, "before": before, "start": (0, 0)}[self.ending]
            return self._outcome(last, True, True)
        risk = {"T": 0.4, "P": 1}.get(self.map[self.here], 0)
        return self._outcome(self.here, False, self.np_random.random() < risk)

    def _outcome(self, cell, won, ended):
        return self._seen(cell), float(won), bool(ended), False, {"is_success": won}

    def _seen(self, cell):
        return np.array(cell) if self.cells else int(np.ravel_multi_index(cell, self.map.shape))


def maze(*arguments, **more):
    return gym.wrappers.TimeLimit(Maze(*arguments, **more), 30)


def fitted(model, env, demos, **settings):
    return model(env, n_samples=128, seed=0, **settings).fit(demos)


def paid(agent, env):
    return dg.evaluate(agent, env, 20, seed=1).returns.mean


def shown(env, *episodes):
    recorder = dg.Demonstrator(env)
    for actions in episodes:
        recorder.reset(seed=0)
        for action in actions:
            recorder.step(action)
    return recorder.demonstrations


@functools.cache
def slippery(ending, cells):
    """A maze, its model, demonstrations, and how their expert does."""
    expert = dg.Demonstrator(env := maze(ending, cells, slip=0.2), seed=0)
    demos, mdp = expert.record(5, seed=0, actions=cells), dg.TabularMDP.estimate(env, seed=0)
    return env, mdp, demos, dg.evaluate(expert.act, env, 30, seed=1)


@both
@pytest.mark.once
@pytest.mark.parametrize("cells", [False, True])
@pytest.mark.parametrize("ending", ["before", "start", "done"])
def test_the_agent_makes_the_move_that_ends_the_task(model, ending, cells):
    env, mdp, demos, best = slippery(ending, cells)
    ours = dg.evaluate(agent := fitted(model, mdp, demos), env, 30, seed=1)
    assert ours.returns.mean == 1
    assert sum(map(len, ours.paths)) < 1.1 * sum(map(len, best.paths))
    if not cells and model is dg.SpatialBNIRL:
        assert agent.action_probabilities().shape == (24, env.action_space.n)


@pytest.mark.parametrize("ending", ["before", once("start")])
def test_a_log_that_stops_at_its_last_action_shows_the_end_too(ending):
    demos = dg.Demonstrator(env := maze(ending, slip=0.1), noise=0.1).record(4, seed=0)
    log = dg.Demonstrations([states[:-1] for states in demos.states], demos.actions)
    assert paid(fitted(dg.TemporalBNIRL, env, log), env) == 1


@pytest.mark.parametrize("ending", ["before", once("start")])
def test_the_end_is_kept_by_a_file_and_a_transfer(ending, tmp_path):
    env, other = maze(ending, slip=0.2), maze(ending, slip=0.3, rows=("S.....", *MAZE[1:]))
    agent = fitted(dg.TemporalBNIRL, env, dg.Demonstrator(env).record(5, seed=0))
    agent.transfer(other).save(tmp_path / "moved.npz")
    agent.save(tmp_path / "agent.npz")
    assert paid(dg.load(tmp_path / "agent.npz"), env) == 1
    assert paid(dg.load(tmp_path / "moved.npz"), other) == 1


def test_the_reward_for_the_last_subgoal_comes_with_the_end():
    way = [RIGHT, RIGHT, DOWN, DOWN, RIGHT, RIGHT, RIGHT, DONE]
    paying = dg.SubgoalReward(env := maze("done"), fitted(dg.SpatialBNIRL, env, shown(env, way)))
    paying.reset(seed=0)
    *before, last = (paying.step(action)[1] for action in way)
    assert last > 1 and 0 < min(before) <= max(before) < 0.2


def test_a_plan_goes_round_a_cell_that_ends_some_episodes():
    env = maze("goal", rows=("STG", "..."))
    best = dg.plan_subgoals(env, [1, 2]).advantages()[:, 0].argmax(axis=1)
    assert best.tolist() == [RIGHT, DOWN]


def test_a_stated_end_pays_once():
    class Till(gym.Env):
        """Taking 3 ends the episode, and waiting pays 1."""

        observation_space, action_space = gym.spaces.Discrete(2), gym.spaces.Discrete(2)
        initial_state_distrib = np.array([1, 0])
        P = ([[(1, 0, 1, False)], [(1, 0, 3, True)]], [[(1, 1, 0, False)]] * 2)

        def reset(self, *, seed=None, options=None):
            return 0, {}

        def step(self, action):
            return *self.P[0][action][0][1:], False, {}

    assert dg.Demonstrator(Till()).act(0) == 0


@pytest.mark.parametrize("cause", ["time", once("chance")])
def test_ends_that_no_move_brings_about_leave_the_plan_alone(cause):
    class Cut(gym.Wrapper):
        def step(self, action):
            seen, reward, ended, late, info = self.env.step(action)
            cut = late if cause == "time" else self.np_random.random() < 0.02
            return seen, reward, ended or cut, False, info

    cut, whole = (
        dg.plan_subgoals(dg.TabularMDP.estimate(env, seed=0), [17]).advantages()
        for env in (Cut(gym.wrappers.TimeLimit(Maze("goal"), 9)), maze("goal"))
    )
    np.testing.assert_allclose(cut, whole)


@pytest.mark.parametrize("cells", [False, True])
def test_episodes_that_fell_into_pits_are_not_followed(cells):
    env = maze("goal", cells, rows=("S......G", "#PPPPPP#"))
    falls = ([RIGHT] * steps + [DOWN] for steps in (2, 2, 2, 3, 4))
    demos = shown(env, *falls, *[[RIGHT] * 7] * 2)
    assert paid(fitted(dg.TemporalBNIRL, env, demos), env) == 1


@pytest.mark.parametrize("cells", [False, True])
def test_episodes_that_were_cut_off_do_not_outvote_those_that_finished(cells):
    way, env = [RIGHT, RIGHT, DOWN, DOWN, RIGHT, RIGHT, RIGHT], maze("goal", cells)
    demos = shown(env, *[way[:3]] * 4, way, way)
    assert paid(fitted(dg.TemporalBNIRL, env, demos), env) == 1


def test_a_few_falls_do_not_make_the_others_cut_off():
    env = maze("goal", rows=("S....", "....P"))
    demos = shown(env, *[[RIGHT] * 3] * 7, *[[DOWN, *[RIGHT] * 4]] * 2)
    assert dg.evaluate(fitted(dg.TemporalBNIRL, env, demos), env, 1).paths[0][-1] == 3


def test_one_episode_that_turned_off_does_not_move_the_end_of_the_others():
    env = lake(desc=["SFFFFFG", "HHHFHHH", "HHHFFFG"])
    demos = shown(env, *[[2] * 6] * 3, [2, 2, 2, 2, 0, 1, 1, 2, 2, 2])
    assert dg.evaluate(fitted(dg.TemporalBNIRL, env, demos), env, 1).paths[0][-1] == 6


@both
def test_a_condition_that_also_holds_in_a_pit_leads_to_the_end_that_was_shown(model):
    env = maze("goal", cells=True, rows=("S..G", *["...P"] * 9))
    agent = fitted(model, env, shown(env, *[[RIGHT] * 3] * 3))
    assert agent.subgoals()[0].condition == "observation[1] = 3"
    assert agent.predict(np.array([1, 2]), deterministic=True)[0] == UP


@both
def test_where_any_action_will_do_the_agent_takes_the_one_that_was_shown_there(model):
    class Tree(gym.Env):
        observation_space, action_space = gym.spaces.MultiDiscrete([5, 16]), gym.spaces.Discrete(2)

        def reset(self, *, seed=None, options=None):
            self.node = np.zeros(2, int)
            return self.node, {}

        def step(self, action):
            self.node = self.node * (1, 2) + (1, action)
            return self.node, 0.0, bool(self.node[0] == 4), False, {}

    env = gym.wrappers.TimeLimit(Tree(), 4)
    with pytest.warns(UserWarning, match="estimated|Subgoals do not describe"):
        agent = fitted(model, env, shown(env, [0, 1, 1, 0], [0, 1, 1, 1], [1, 0, 0, 1]))
    assert dg.evaluate(agent, env, 1).paths[0][3].tolist() == [3, 0b011]


class Square(gym.Env):
    """The mover's cell in a 5 × 5 grid, and more entries, which `rule` changes with the reward."""

    action_space = gym.spaces.Discrete(4)

    def __init__(self, sizes, rule):
        self.observation_space, self.rule = gym.spaces.MultiDiscrete([5, 5, *sizes]), rule

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = np.array([0, *self.np_random.integers(3, size=1), 0])
        return self.seen, {}

    def step(self, action):
        cell = (self.seen[:2] + MOVES[action]).clip(0, 4)
        more, reward, ended = self.rule(tuple(cell), self.seen[2])
        self.seen = np.array([*cell, more])
        return self.seen, float(reward), bool(ended), False, {}


def against_the_clock():
    return Square([15], lambda cell, t: (t + 1, cell == (4, 4), cell == (4, 4) or t == 13))


def test_a_condition_that_is_mostly_met_with_no_end_is_not_taken_for_the_task():
    env = against_the_clock()
    ways = ([RIGHT] * n + [DOWN] * 4 for n in (2, 3, 4))  # The start is at (0, 2).
    agent = fitted(dg.SpatialBNIRL, env, shown(env, *ways, [DOWN, *[RIGHT] * 2, *[DOWN] * 3]))
    assert agent.subgoals()[0].condition == "observation[1] = 4 and observation[0] = 4"


class Lift(gym.Env):
    """Its floor, the caller's, theirs to go to, and whether they are in. Action 2 opens it."""

    observation_space = gym.spaces.MultiDiscrete([6, 6, 6, 2])
    action_space = gym.spaces.Discrete(3)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = [*self.np_random.permutation(6)[:3], 0]
        return np.array(self.seen), {}

    def step(self, action):
        floor, caller, wanted, inside = self.seen
        won = bool(action == 2 and inside and floor == wanted)
        self.seen[0] = np.clip(floor + (-1, 1, 0)[action], 0, 5)
        self.seen[3] = int(inside or (action == 2 and floor == caller))
        return np.array(self.seen), float(won), won, False, {}


@pytest.mark.parametrize("seed", [2, 13])
def test_the_agent_does_not_stop_in_a_last_condition_that_is_wider_than_the_task(seed):
    env = gym.wrappers.TimeLimit(Lift(), 20)
    agent = fitted(dg.SpatialBNIRL, env, dg.Demonstrator(env, noise=0.1).record(3, seed=seed))
    assert paid(agent, env) == 1


def test_where_its_own_end_is_out_of_reach_the_agent_heads_for_another():
    env = gym.ObservationWrapper(against_the_clock())
    env.observation_space = gym.spaces.Discrete(375)
    env.observation = lambda seen: int(np.ravel_multi_index(seen, (5, 5, 15)))
    straight = [RIGHT, RIGHT, *[DOWN] * 4]
    demos = shown(env, *[straight] * 3, [UP, UP, UP, *straight])
    agent, ended = fitted(dg.TemporalBNIRL, env, demos, habits=()), False
    memory, seen = agent.predict(env.reset(seed=0)[0])[1], env.step(UP)[0]  # A step is lost.
    while not ended:
        action, memory = agent.predict(seen, memory, deterministic=True)
        seen, reward, ended, *_ = env.step(action)
    assert reward == 1


def test_the_spatial_agent_keeps_up_a_task_with_no_end():
    posts = [(0, 0), (0, 4), (4, 2)]
    patrol = Square([3], lambda cell, n: ((n + (cell == posts[n])) % 3, cell == posts[n], False))
    env = gym.wrappers.TimeLimit(patrol, 50)
    expert = dg.Demonstrator(env, noise=0.1, seed=0)
    assert paid(fitted(dg.SpatialBNIRL, env, expert.record(5, seed=0)), env) > paid(expert.act, env)


def test_the_route_does_not_stop_where_the_time_ran_out():
    class Chute(Square):
        def step(self, action):
            if self.seen[0] == self.seen[1] == 4:
                self.seen = np.array([0, 4, 0])
                return self.seen, 0.0, False, False, {}
            return super().step(action)

    env = gym.wrappers.TimeLimit(Chute([1], lambda cell, _: (0, cell == (4, 4), False)), 40)
    demos = dg.Demonstrator(env, noise=0.1).record(5, seed=1)
    assert paid(fitted(dg.TemporalBNIRL, env, demos), env) >= 7
