"""Goals that take several clauses, or a range of whole numbers."""

import gymnasium as gym
import numpy as np
import pytest
from goals import world
from problems import once
from structured import minigrid

import ddbnirl_gym as dg
from ddbnirl_gym.inference.conditions.candidates import candidates_for
from ddbnirl_gym.problem.lesson import Lesson

FORWARD = 2
pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated", "error:Subgoals do not")


@pytest.mark.parametrize("model", [once(dg.SpatialBNIRL), dg.TemporalBNIRL])
@pytest.mark.parametrize(
    ("name", "clauses"),
    [
        ("hover", {"to_x = x", "to_y = y", "to_z = z"}),
        ("deliver", {"parcel = 1", "to_x = x", "to_y = y"}),
        ("charge", {"x = 5", "battery >= 6"}),
        ("gate", {"y = 5", "x >= 7", "x <= 10"}),
        ("brew", {"poured = 1", "heat >= 5", "heat <= 8", "strength >= 6"}),
    ],
)
def test_the_goal_is_named_in_full_and_reached_after_saving(model, name, clauses, tmp_path):
    env = world(name)
    demos = dg.Demonstrator(env).record(20, seed=0)
    model(env, n_samples=64, seed=0).fit(demos).save(tmp_path / "agent.npz")
    (subgoal,) = (agent := dg.load(tmp_path / "agent.npz")).subgoals()
    assert set(subgoal.condition.split(" and ")) == clauses
    assert dg.evaluate(agent, env, 30, seed=1).success.mean == 1


def test_a_player_who_draws_up_to_17_has_that_for_a_goal():
    env = gym.make("Blackjack-v1")
    demos = dg.Demonstrator(env, policy=lambda hand: int(hand[0] < 17)).record(30, seed=0)
    agent = dg.TemporalBNIRL(dg.TabularMDP.estimate(env, steps=5000, seed=0), n_samples=32, seed=0)
    assert agent.fit(demos).subgoals()[0].condition.startswith("observation[0] >= 17")


def test_what_a_goal_and_a_fall_have_in_common_is_no_candidate():
    env = minigrid("LavaGapS5")
    recorder = dg.Demonstrator(env)
    for seed in range(4):
        seen, ended = recorder.reset(seed=seed)[0], False
        while not ended:
            seen, _, *stops, _ = recorder.step(recorder.act(seen) if seed % 2 else FORWARD)
            ended = any(stops)
    lesson = Lesson.of(dg.TemporalBNIRL(env).mdp, recorder.demonstrations)
    offered = candidates_for(lesson, np.zeros(0, int))
    assert "standing on = lava" in [condition.text for condition in offered.conditions]
    assert not offered.sets(lesson.mdp.numbering).all(axis=1).any()
