"""Waypoints and targets where the observations are continuous, and cut into cells."""

import re

import gymnasium as gym
import numpy as np
import pytest
from cells import RADIUS, world
from problems import once

import ddbnirl_gym as dg
from ddbnirl_gym.inference.conditions.candidates import candidates_for
from ddbnirl_gym.problem.lesson import Lesson

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated", "error:Subgoals do not")


def fitted(model, env, script, episodes=5, steps=30_000):
    demos = dg.Demonstrator(env, policy=script).record(episodes, seed=0)
    return model(dg.TabularMDP.estimate(env, steps=steps, seed=0), n_samples=64, seed=0).fit(demos)


def test_the_posts_of_a_tour_are_places_and_are_visited_in_turn():
    env, script = world("tour", layout=20)
    agent = fitted(dg.TemporalBNIRL, env, script)
    where = np.array([agent.mdp.to_observations(s.state)["position"] for s in agent.subgoals()])
    for post in env.unwrapped.fixed:
        assert np.linalg.norm(where - post, axis=1).min() < RADIUS + 0.3
    bounds = r"[\d.]+ <= position\[0\] <= [\d.]+ and [\d.]+ <= position\[1\] <= [\d.]+"
    assert re.fullmatch(bounds, agent.subgoals()[0].condition)
    assert dg.evaluate(agent, env, 20, seed=1).success.mean >= 0.9


@pytest.mark.parametrize("model", [once(dg.SpatialBNIRL), dg.TemporalBNIRL])
@pytest.mark.parametrize("name", ["target", once("chase")])
def test_a_target_is_approached_wherever_it_is(model, name, tmp_path):
    env, script = world(name)
    fitted(model, env, script, episodes=8, steps=80_000).save(tmp_path / "agent.npz")
    agent = dg.load(tmp_path / "agent.npz")
    gaps = re.findall(r"\|(.*?)\| <=", agent.subgoals()[0].condition)
    assert gaps == ["position[0] - target[0]", "position[1] - target[1]"]
    assert dg.evaluate(agent, env, 20, seed=1).success.mean >= 0.8


@pytest.mark.once
def test_the_pendulum_is_swung_up_and_held():
    env, script = world("pendulum")
    agent = fitted(dg.TemporalBNIRL, env, script, steps=60_000)
    assert dg.evaluate(agent, env, 10, seed=1).success.mean >= 0.9


@pytest.mark.once
def test_a_car_that_swings_past_a_waypoint_goes_on_to_the_top():
    env, script = world("mountain-car")
    demos = dg.Demonstrator(env, policy=script).record(10, seed=5)
    agent = dg.TemporalBNIRL(env, n_samples=400, seed=0).fit(demos)
    assert dg.evaluate(agent, env, 20, seed=1).success.mean >= 0.9


@pytest.mark.once
def test_a_distance_of_the_users_keeps_its_thresholds():
    field, script = world("tour", layout=20)
    first, second, _ = field.unwrapped.fixed

    def distances(seen):
        return {
            name: float(np.linalg.norm(seen["position"] - post))
            for name, post in (("to first", first), ("to second", second))
        }

    env = dg.Tabulate(field.env, bins=16, features=distances)
    agent = fitted(dg.TemporalBNIRL, env, script, episodes=3, steps=10_000)
    assert any(re.fullmatch(r"to second <= [\d.]+", each.condition) for each in agent.subgoals())


@pytest.mark.once
def test_a_path_that_stays_within_one_place_has_thresholds():
    field = world("tour")[0]
    env = dg.Tabulate(field.env, bins=100)
    grid = np.mgrid[0.05:10:0.1, 0.05:10:0.1].reshape(2, -1).T
    everywhere = dg.Demonstrations([[{"position": at} for at in grid]], [[0] * (len(grid) - 1)])
    step = dg.Demonstrations([[{"position": np.array([at, at])} for at in (5.05, 5.15)]], [[0]])
    lesson = Lesson.of(dg.TabularMDP.estimate(env, everywhere), step)
    offered = candidates_for(lesson, np.zeros(0, int)).conditions
    assert {"position[0] >= 5.1", "position[1] >= 5.1"} <= {each.text for each in offered}


def test_cells_that_are_too_coarse_by_default_get_a_warning():
    with pytest.warns(UserWarning, match="each of the 6 continuous entries gets only 3 bins"):
        dg.Tabulate(gym.make("Acrobot-v1"))
