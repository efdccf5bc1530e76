"""Demonstrations of which some failed. Nothing tells the agents which."""

import gymnasium as gym
import numpy as np
import pytest
from problems import lake, once, shown

import ddbnirl_gym as dg
from ddbnirl_gym.inference.conditions.candidates import candidates_for
from ddbnirl_gym.inference.conditions.exits import exit_clauses
from ddbnirl_gym.inference.mishaps import mishaps
from ddbnirl_gym.problem.lesson import Lesson

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated")
both = pytest.mark.parametrize("model", [dg.SpatialBNIRL, once(dg.TemporalBNIRL)])

LEDGE = ["FFFFFFFF", "SFFFFFFG", "FFHFFFFF", "FFFFFFFF"]
LEFT, DOWN, RIGHT, UP = range(4)
ON_ICE = {0: LEFT, 4: LEFT, 6: LEFT, 8: UP, 9: DOWN, 10: LEFT, 13: RIGHT, 14: DOWN}
"""The best actions on the slippery 4 x 4 lake."""


def success(model, env, demos):
    agent = model(env, n_samples=128, seed=0).fit(demos)
    return dg.evaluate(agent, env, 5, seed=1).returns.mean


@pytest.mark.parametrize("actions", [True, False])
@pytest.mark.parametrize(
    ("rows", "ways", "expected"),
    [
        pytest.param(LEDGE, [">>v", ">>v", ">>>>>>>"], [0, 1], id="most fell in one place"),
        pytest.param(LEDGE, ["v>>", ">>>v<", ">>>>>>>"], [0, 1], id="from sides of their own"),
        pytest.param(LEDGE, [">>>", ">>>", ">>>>>>>"], [], id="cut off"),
        pytest.param(LEDGE, [">>>", ">>>", ">>v"], [2], id="no other end"),
        pytest.param(LEDGE, [">><><><>v", ">><>v", ">><><>"], [0, 1], id="passed many times"),
        pytest.param(["SFG"], [">^^>", ">^>", ">"], [], id="dithered before the end"),
        pytest.param(["GFFSFFG"], ["<<<", ">>>", ">>>"], [], id="two exits"),
        pytest.param(["GFFSFFG"], ["<<^^^<", ">>>"], [], id="a wait before the exit"),
        pytest.param(
            ["SFGFFFFF", *["FFFFFFFF"] * 3, "FFFHFFFF", *["FFFFFFFF"] * 2],
            ["vvvvvv>>>>>>>^^^^^<<<<<^"] * 2 + ["vvvv>>>"],
            [2],
            id="a tour that starts beside its end",
        ),
    ],
)
def test_which_episodes_are_mishaps(rows, ways, expected, actions):
    demos = shown(env := lake(desc=rows), *ways)
    lesson = Lesson.of(dg.TabularMDP.from_env(env), demos if actions else demos.without_actions())
    assert mishaps(lesson.mdp, lesson.decisions).tolist() == expected


@both
def test_the_agent_follows_one_that_got_through_and_not_two_that_fell(model):
    env = lake(desc=LEDGE)
    assert success(model, env, shown(env, ">>v", ">>v", ">>>>>>>")) == 1


@pytest.mark.parametrize(
    "ways",
    [
        pytest.param(["v>vv>>>v>>>vvv", ">>v>>>v>v>vvvv", *["vv>v>>>vv>>"] * 3], id="fall"),
        pytest.param(["^<<vv<v>>>>v^vv<>>vv>v>", "^>vv><<>>v>v", ">vv><>v>><>v^v^>"], id="circle"),
    ],
)
def test_the_spatial_agent_does_not_copy_what_keeps_it_from_the_end(ways):
    env = lake(map_name="8x8")
    assert success(dg.SpatialBNIRL, env, shown(env, *ways)) == 1


def test_a_long_detour_that_gets_to_the_end_is_kept():
    env = lake(desc=["S" + "F" * 44, "F" + "H" * 43 + "F", "G" + "F" * 44])
    demos = shown(env, *[">" * 44 + "vv" + "<" * 44] * 4)
    assert 44 in dg.evaluate(dg.SpatialBNIRL(env, n_samples=64, seed=0).fit(demos), env, 1).paths[0]


class Battery(gym.Env):
    """A cell in a row of nine, and the charge. To get to the far end, take action 2 at cell 3."""

    observation_space = gym.spaces.Dict(cell=gym.spaces.Discrete(9), charge=gym.spaces.Discrete(8))
    action_space = gym.spaces.Discrete(3)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = {"cell": 0, "charge": 6}
        return self.seen, {}

    def step(self, action):
        cell = int(np.clip(self.seen["cell"] + (-1, 1, 0)[action], 0, 8))
        charge = 7 if (cell, action) == (3, 2) else self.seen["charge"] - 1
        self.seen = {"cell": cell, "charge": charge}
        return self.seen, float(cell == 8), cell == 8 or charge == 0, False, {}


@both
@pytest.mark.filterwarnings("error:Subgoals do not describe")
def test_what_only_mishaps_came_to_is_no_subgoal(model):
    env = gym.wrappers.TimeLimit(Battery(), 30)
    demos = shown(env, "111110", "111101", "110111", "111211111", "1211211111")
    agent = model(env, n_samples=128, seed=0).fit(demos)
    assert [each.condition for each in agent.subgoals()] == ["cell = 8"]
    assert dg.evaluate(agent, env, 1).returns.mean == 1


@pytest.mark.parametrize("fall", [">>>>>>^^^^vv", ">>>>>><><><><>v"])
def test_the_route_goes_on_to_the_end_if_the_mishaps_chose_the_last_condition(fall):
    env = dg.Tabulate(
        lake(desc=["FFFFFFFF", "SFFFFFFG", "FFFFFFHF"]),
        features=lambda state: {"row": state // 8, "column": state % 8},
    )
    agent = dg.SpatialBNIRL(env, n_samples=128, seed=0).fit(shown(env, fall, fall, ">>>>>>>"))
    assert dg.evaluate(agent, env, 1).returns.mean == 1
    np.testing.assert_allclose(agent.action_probabilities().sum(axis=1), 1, 1e-6)


def test_conditions_are_offered_if_only_the_mishaps_get_anywhere():
    mdp = dg.TabularMDP.estimate(gym.make("Blackjack-v1"), steps=5000, seed=0)
    hands = [[(20, 5, 0)] * 2] * 3 + [[(20, 5, 0), (30, 5, 0)]]
    lesson = Lesson.of(mdp, dg.Demonstrations(hands, [[0]] * 3 + [[1]]))
    assert candidates_for(lesson, np.array([3])).conditions[0].text.endswith("= 30")


def test_an_episode_that_went_astray_is_named_and_the_advice_works():
    env = gym.wrappers.TimeLimit(
        gym.make("Taxi-v4" if "Taxi-v4" in gym.registry else "Taxi-v3"), 200
    )
    astray = "".join(map(str, np.random.default_rng(0).integers(4, size=200)))
    good, bad = dg.Demonstrator(env).record(3, seed=0), shown(env, astray)
    demos = dg.Demonstrations(good.states + bad.states, good.actions + bad.actions, names="abcd")
    with pytest.warns(UserWarning, match="with no end: d. Leave out"):
        dg.SpatialBNIRL(env, n_samples=64, seed=0).fit(demos)
    agent = dg.SpatialBNIRL(env, n_samples=64, seed=0).fit(demos[:3])
    assert dg.evaluate(agent, env, 10, seed=1).returns.mean > 0


@pytest.mark.parametrize(("last", "expected"), [(15, []), (5, [2])])
def test_episodes_that_slid_back_until_the_time_was_up_did_not_get_past_their_goal(last, expected):
    way = [0, 4, 8, 9, 10, 6, 10, 14]
    states = [[*way, 13, 9, 8, 4, 8, 9]] * 2 + [[*(way if last == 15 else way[:6]), last]]
    demos = dg.Demonstrations(states, [[ON_ICE[at] for at in path[:-1]] for path in states])
    lesson = Lesson.of(dg.TabularMDP.from_env(gym.make("FrozenLake-v1")), demos)
    assert mishaps(lesson.mdp, lesson.decisions).tolist() == expected


def test_the_careful_way_to_the_goal_is_no_mishap():
    """From 1, action 0 goes for the goal in 2 and risks the pit in 3. Action 1 is slow and safe."""
    transitions = np.tile(np.eye(4)[:, None], (1, 2, 1))
    transitions[0], transitions[1] = [0, 1, 0, 0], [[0, 0.1, 0.8, 0.1], [0, 0.9, 0.1, 0]]
    states = [[0, 1, 1, 1, 2], [0, 1, 1, 1, 1, 1, 2], [0, 1, 3]]
    demos = dg.Demonstrations(states, [[1] * 4, [1] * 6, [1, 0]])
    lesson = Lesson.of(dg.TabularMDP(transitions), demos)
    assert not {0, 1} & {*mishaps(lesson.mdp, lesson.decisions)}


def test_an_end_that_chance_took_away_was_not_passed_by():
    """The first move draws the short way to 3 or the long one to 5, at nearly even odds."""
    transitions = np.eye(6)[[[0, 0], [3, 3], [4, 2], [3, 3], [5, 4], [5, 5]]]
    transitions[0] = [[0, 0.55, 0.45, 0, 0, 0], [0, 0.45, 0.55, 0, 0, 0]]
    demos = dg.Demonstrations([[0, 2, 4, 5]] * 2 + [[0, 1, 3]], [[1, 0, 0]] * 2 + [[1, 0]])
    lesson = Lesson.of(dg.TabularMDP(transitions), demos)
    assert not len(mishaps(lesson.mdp, lesson.decisions))


def test_a_goal_that_is_inferred_from_falls_alone_is_not_given_up_for_their_pit():
    way = [0, 4, 8, 9, 13, 14, 13, 14, 14, 13, 9, 10, 14, 14, 13, 9]
    demos = dg.Demonstrations([[*way, 5]] * 2, [[*map(ON_ICE.get, way[:-1]), UP]] * 2)
    agent = dg.SpatialBNIRL(env := gym.make("FrozenLake-v1"), n_samples=128, seed=0).fit(demos)
    assert dg.evaluate(agent, env, 50, seed=1).returns.mean > 0.5


@both
def test_falls_into_many_pits_are_no_reason_to_name_features(model):
    env = lake(desc=["SFFFFFFG", "HHHHHHHF"])
    demos = shown(env, *(">" * steps + "v" for steps in range(1, 7)), *[">" * 7] * 2)
    assert model(env, n_samples=64, seed=0).fit(demos).inference.objection is None


def test_the_commonest_pit_is_not_reported_for_the_goal():
    rows = ["SFFFFFFF", "FFFFHHHH", "HFFFFHFF", "FFFHFFFF"]
    rows += ["FHFFFFFH", "FFFFFFHF", "FFFHFHFF", "FFFFFFFG"]
    falls = ["^vv", "vv", "><^v><>v^>>vv", "v><>>v^^>^><<>^vv>vvvv>"]
    demos = shown(env := lake(desc=rows), *falls, "<v>vv>v>>vvv>><>>")
    assert [each.state for each in dg.TemporalBNIRL(env, seed=0).fit(demos).subgoals()] == [63]


@pytest.mark.parametrize(
    ("rows", "ways", "offered"),
    [(LEDGE, [">>v", ">>>>>>>"], 0), (["GFFSFFG", "FFFFFFF"], ["<<<", ">>>"], 1)],
)
def test_an_end_that_others_passed_by_is_no_exit(rows, ways, offered):
    width = len(rows[0])
    env = dg.Tabulate(lake(desc=rows), features=lambda s: {"row": s // width, "column": s % width})
    lesson = Lesson.of(dg.TabularMDP.from_env(env), shown(env, *ways))
    assert len(exit_clauses(lesson.mdp, lesson.decisions)) == offered
