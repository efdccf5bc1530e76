import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from minigrid.core.world_object import Ball, Box, Door, Floor, Goal, Key, Lava, Wall
from minigrid.envs import EmptyEnv
from minigrid.wrappers import StochasticActionWrapper
from problems import once
from structured import minigrid

import ddbnirl_gym as dg
from ddbnirl_gym.problem.minigrid import objects, rules
from ddbnirl_gym.problem.minigrid.layouts import Layouts


class Crowded(EmptyEnv):
    """One of everything, around the start."""

    def __init__(self, extra=None):
        self.extra = extra
        super().__init__(size=6, agent_start_pos=(2, 2), max_steps=10_000)

    def _gen_grid(self, width, height):
        super()._gen_grid(width, height)
        things = {
            (1, 2): Box("red", Key("blue")),
            (2, 1): Ball("green"),
            (3, 1): Door("blue", is_locked=True),
            (3, 3): Door("red"),
            (2, 3): Floor(),
            (1, 4): Lava(),
            (2, 4): self.extra or Wall(),
            (4, 4): Goal(),
        }
        for cell, thing in things.items():
            self.put_obj(thing, *cell)


@pytest.mark.parametrize("freedom", [rules.Freedom(0), once(rules.Freedom(1, True))])
def test_the_model_makes_the_moves_of_the_real_step(freedom):
    env, rng, met = dg.Tabulate(Crowded()), np.random.default_rng(0), set()
    observation = env.reset(seed=0)[0]
    for _ in range(60):
        layouts = Layouts([observation], freedom)
        for action in rng.choice(7, 60, p=[0.15, 0.15, 0.25, 0.15, 0.05, 0.2, 0.05]):
            state, before = layouts.find(observation), observation
            observation, _, terminated, *_ = env.step(action)
            np.testing.assert_equal(rules.after(before, action), observation)
            successor = layouts.successors[state, action]
            met.add((action, rules.scene_of(before) != rules.scene_of(observation)))
            if successor != layouts.find(observation):  # A move that this freedom leaves out.
                assert successor == state
                assert action == objects.DROP or (action == objects.TOGGLE and not freedom.anything)
                break
            np.testing.assert_equal(layouts.observation(successor), observation)
            assert terminated == (layouts.successors[successor] == successor).all()
            if terminated:
                observation = env.reset()[0]
                break
    assert {(objects.PICK_UP, True), (objects.DROP, True), (objects.TOGGLE, True)} <= met


class Endless(EmptyEnv):
    def step(self, action):
        observation, reward, _, truncated, info = super().step(action)
        return observation, reward, False, truncated, info


def test_a_goal_that_ends_nothing_can_be_crossed():
    env = dg.Demonstrator(dg.Tabulate(Endless(size=5)))
    env.reset(seed=0)
    for action in (2, 2, 1, 2, 2, 1, 2, 2):
        env.step(action)
    agent = dg.TemporalBNIRL(env, seed=0, n_samples=32).fit(env.demonstrations)
    assert "position = (1, 3)" in repr(agent.subgoals())


class Trapdoor(Floor):
    def toggle(self, env, pos):
        env.agent_pos = (1, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Crowded(Trapdoor()), "a Trapdoor with rules of its own"),
        (lambda: Crowded(Box("red", Box("red", Key()))), "a box that holds a box"),
        (lambda: gym.make("MiniGrid-Dynamic-Obstacles-6x6-v0"), "nothing moves by itself"),
        (lambda: StochasticActionWrapper(Crowded(), 0.5), "did not have its usual effect"),
    ],
)
def test_what_is_not_modelled_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        dg.Tabulate(make())


@pytest.mark.filterwarnings("ignore")
def test_the_wrapper_is_a_proper_environment_and_leaves_the_inner_one_alone():
    inner = gym.make("MiniGrid-DoorKey-5x5-v0")
    inner.reset(seed=4)
    before = copy.deepcopy(inner.unwrapped)
    dg.TemporalBNIRL(env := dg.Tabulate(inner))
    assert inner.unwrapped.hash() == before.hash()
    assert inner.np_random.random() == before.np_random.random()
    assert "mission" not in env.reset()[0]
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize("name", ["GoToDoor-5x5", "RedBlueDoors-6x6", "ObstructedMaze-1Dlh"])
def test_the_expert_finds_out_what_pays(name):
    env = minigrid(name)
    assert dg.evaluate(dg.Demonstrator(env).act, env, 3, seed=0).success.mean == 1


def test_what_cannot_act_in_new_layouts_says_so():
    env = minigrid("Empty-5x5")
    with pytest.raises(ValueError, match="use SpatialBNIRL, TemporalBNIRL"):
        dg.BNIRL(env)
    with pytest.raises(ValueError, match="goal_prior is about single states"):
        dg.SpatialBNIRL(env, goal_prior="uniform")
    agent = dg.SpatialBNIRL(env, n_samples=8).fit(dg.Demonstrator(env).record(1, seed=0))
    with pytest.raises(ValueError, match="no observation of Tabulate"):
        agent.predict(env.unwrapped.reset()[0])
