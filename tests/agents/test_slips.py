"""Where moves slip, the temporal agent follows what the demonstrator meant."""

import gymnasium as gym
import numpy as np
import pytest
from problems import corridor

import ddbnirl_gym as dg

LEFT, DOWN, RIGHT, UP = range(4)


def fitted(env, demos):
    return dg.TemporalBNIRL(env, n_samples=128, seed=0).fit(demos)


@pytest.mark.parametrize("actions", [True, False])
def test_the_agent_crosses_the_slippery_lake_as_often_as_its_expert(actions):
    expert = dg.Demonstrator(env := gym.make("FrozenLake-v1"), seed=3)
    agent = fitted(env, expert.record(5, seed=3, actions=actions))
    ours, best = (dg.evaluate(each, env, 50, seed=1).returns.mean for each in (agent, expert.act))
    assert ours > 0.85 * best


def test_a_hole_that_the_demonstrator_shunned_is_neither_a_subgoal_nor_followed():
    """In 4, only going left is safe from the hole in 5. Most episodes end by a mistake there."""
    states = [[0, 4, 4, 0, 4, 5]] * 2 + [[0, 4, 8, 9, 13, 14, 15]]
    actions = [[LEFT, LEFT, LEFT, LEFT, DOWN]] * 2 + [[LEFT, LEFT, UP, DOWN, RIGHT, DOWN]]
    agent = fitted(env := gym.make("FrozenLake-v1"), dg.Demonstrations(states, actions))
    assert [subgoal.state for subgoal in agent.subgoals()] == [15]
    for each in (agent, agent.transfer(env)):
        assert dg.evaluate(each, env, 50, seed=1).returns.mean > 0.5


def test_the_agent_goes_on_to_the_subgoal_that_the_demonstrator_was_held_back_from():
    held_back = [0, 1, 2, 3, *[4] * 12]
    states = [held_back, held_back, list(range(10))]
    demos = dg.Demonstrations(states, [[1] * (len(path) - 1) for path in states])
    agent = fitted(dg.TabularMDP(corridor(10, success=0.5)), demos)
    np.testing.assert_array_equal(agent.phase_policies()[0, :9], 1)
