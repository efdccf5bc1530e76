"""Demonstrations of which a time limit cut some off."""

import pytest
from problems import lake, once, shown

import ddbnirl_gym as dg
from ddbnirl_gym.inference.mishaps import mishaps
from ddbnirl_gym.inference.time_limit import timed_out
from ddbnirl_gym.problem.lesson import Lesson

both = pytest.mark.parametrize("model", [dg.SpatialBNIRL, once(dg.TemporalBNIRL)])

FIELD = ["SFFFFF", *["FFFFFF"] * 4, "FFFFFG"]
DONE, SLOW = ">>>>>vvvvv", ["><><v>v>v>v>", "v^v^vvvvv>>>", "><><>>v>>v>v", "v><>v><>vv>v"]
PATROL = [("<" * wait + ">>>>>vvvv<<<<<^^^^" * 3)[:44] for wait in (0, 4, 6)]


def field():
    return lake(desc=FIELD)


def unfinished(*ways):
    mdp, _, decisions, _ = Lesson.of(dg.TabularMDP.from_env(field()), shown(field(), *ways))
    return mishaps(mdp, decisions).tolist(), timed_out(mdp, decisions).tolist()


@pytest.mark.parametrize(
    ("ways", "expected"),
    [
        ([DONE, *SLOW], [1, 2, 3, 4]),
        ([DONE, SLOW[0], SLOW[1][:-1]], []),
        (["><><" + DONE, *SLOW], []),
        (PATROL, [0, 1, 2]),
        (PATROL[:2], []),
        ([way + "^" * 9 for way in PATROL], []),
        (["v" * n + ">" * 5 + "^" * n + "<>" * (4 - n) + "<<<" for n in (1, 2, 3)], []),
        ([DONE, *[">><<" * 8] * 2], []),
    ],
)
def test_which_episodes_ran_out_of_time(ways, expected):
    assert unfinished(*ways) == ([], expected)


def test_where_the_time_ran_out_is_no_subgoal():
    agent = dg.TemporalBNIRL(field(), seed=0).fit(shown(field(), DONE, *SLOW))
    assert agent.subgoals()[0].state == 35
    assert agent.subgoals()[0].share > 0.8
    assert dg.evaluate(agent, field(), 2, seed=0).success.mean == 1


def test_the_spatial_agent_does_not_dither_where_they_did():
    agent = dg.SpatialBNIRL(field(), seed=0).fit(shown(field(), DONE, *[">>><><><>>vvvv"] * 4))
    assert dg.evaluate(agent, field(), 2, seed=0).success.mean == 1


@both
@pytest.mark.filterwarnings("error:Subgoals do not describe")
def test_conditions_come_from_those_that_got_to_the_end(model):
    env = dg.Tabulate(field(), features=lambda cell: {"row": cell // 6, "column": cell % 6})
    ways = ["><>>>>>vv^vv", "><><>>>>>vvv", "v^>>><>>>vvv", ">><>>>>vv<>v"]
    agent = model(env, seed=0).fit(shown(field(), DONE, *ways))
    assert dg.evaluate(agent, env, 2, seed=0).success.mean == 1


def test_a_patrol_has_its_corners_for_subgoals():
    agent = dg.TemporalBNIRL(field(), seed=0).fit(shown(field(), *PATROL))
    assert {subgoal.state for subgoal in agent.subgoals()} == {0, 5, 29, 24}
