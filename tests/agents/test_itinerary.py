"""From the phases of the demonstrations to the route that an agent takes."""

import numpy as np
import pytest
from problems import lake

import ddbnirl_gym as dg
from ddbnirl_gym.agents.itinerary.course import Course
from ddbnirl_gym.agents.itinerary.routes import Route, follow, sentence

pytestmark = pytest.mark.once
LEFT, RIGHT = 0, 2


@pytest.mark.parametrize(
    ("episodes", "finished", "route"),
    [
        ([[0, 1, 0, 2, 0]], True, Route([0, 1, 0, 2, 0], 4)),
        ([[0, 1, 2, 0, 1], [1, 2, 0]], False, Route([0, 1, 2], 0)),
        ([[0, 1], [1, 2]], True, Route([0, 1, 2], 2)),
        ([[0, 1, 2], [0, 3, 2], [0, 1, 2]], True, Route([0, 1, 2], 2)),
    ],
)
def test_routes(episodes, finished, route):
    assert follow(0, [sentence(episode, finished) for episode in episodes]) == route


@pytest.mark.parametrize(
    ("episode", "has_end", "route"),
    [
        pytest.param([0, 1, 0, 1, 0, 1, 2], True, Route([0, 1, 0, 1, 0, 1, 2], 6), id="an exit"),
        pytest.param([0, 1, 0, 1, 0, 1], True, Route([0, 1], 0), id="ends in a round"),
        pytest.param([0, 1, 0, 1, 0, 1, 2], False, Route([0, 1], 0), id="cut off"),
    ],
)
def test_rounds_go_on_for_ever_unless_the_end_lies_outside_them(episode, has_end, route):
    assert follow(0, [sentence(episode, True)], has_end) == route


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        pytest.param([(0, 6), (20, 20)], [20], id="towards a pit"),
        pytest.param([(20, 8), (12, 12), (20, 20)], [12, 20], id="towards the end"),
        pytest.param(
            [(18, 5), (10, 6), (18, 7), (10, 10), (18, 18), (20, 20)], [10, 18, 20], id="in turns"
        ),
        pytest.param([(12, 12), (4, 4)] * 2 + [(20, 20)], [12, 4, 12, 4, 20], id="really twice"),
    ],
)
def test_a_subgoal_that_only_gave_the_direction_is_not_gone_to(stretches, expected):
    """Each stretch of a walk along a row has its subgoal, and the cell where it is left."""
    env, states, pursued = lake(desc=["HFFS" + "F" * 16 + "G"]), [3], []
    for goal, left in stretches:
        while states[-1] != left:
            states.append(states[-1] + np.sign(left - states[-1]))
            pursued.append(goal)
    demos = dg.Demonstrations([states], [np.where(np.diff(states) > 0, RIGHT, LEFT)])
    learned = dg.TemporalBNIRL(env, goal_prior="uniform", n_samples=16, seed=0).fit(demos).inference
    goals, assigned = np.unique(pursued, return_inverse=True)
    course = Course(learned.choices, learned.lesson, assigned, goals).without_bearings()
    itinerary = course.itinerary()
    assert itinerary._targets[itinerary.subgoal].tolist() == expected
