"""Goals that a cue in the observation selects, or of which any will do."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from cues import CUES, cued
from problems import once

import ddbnirl_gym as dg
from ddbnirl_gym.inference.conditions.exits import exit_clauses
from ddbnirl_gym.problem.lesson import Lesson

pytestmark = pytest.mark.filterwarnings("error:A cue seems", "ignore:.*the model is estimated")
both = pytest.mark.parametrize("model", [once(dg.SpatialBNIRL), dg.TemporalBNIRL])


@functools.cache
def world(kind):
    env = cued(kind)
    return env, dg.TabularMDP.estimate(env, seed=0), dg.Demonstrator(env, seed=0)


def one_of_each(kind, cues=range(CUES)):
    env, _, expert = world(kind)
    recorder = dg.Demonstrator(env)
    for cue in cues:
        seen, ended = recorder.reset(seed=cue, options={"cue": cue})[0], False
        while not ended:
            seen, _, ended, *_ = recorder.step(expert.act(seen))
    return recorder.demonstrations


def fitted(model, kind, demos):
    return model(world(kind)[1], n_samples=128, seed=0).fit(demos)


def success(agent, env):
    return dg.evaluate(agent, env, 30, seed=1).success.mean


@both
def test_one_demonstration_of_each_cue_is_enough(model, tmp_path):
    fitted(model, "number", one_of_each("number")).save(tmp_path / "agent.npz")
    (subgoal,) = (agent := dg.load(tmp_path / "agent.npz")).subgoals()
    assert subgoal.condition == (
        "x = 0 and y = 5 if cue = 0; x = 5 and y = 5 if cue = 1; "
        "x = 5 and y = 0 if cue = 2; x = 2 and y = 4 if cue = 3"
    )
    assert len(subgoal.states) == CUES
    assert success(agent, world("number")[0]) == 1


@both
@pytest.mark.parametrize("kind", ["flat", "told", once("errand")])
def test_the_cue_may_be_one_hot_or_come_late_or_matter_only_after_an_errand(model, kind, tmp_path):
    env, _, expert = world(kind)
    fitted(model, kind, expert.record(12, seed=2)).save(tmp_path / "agent.npz")
    assert success(dg.load(tmp_path / "agent.npz"), env) == 1


def test_a_cue_that_no_demonstration_had_is_named_and_the_advice_works():
    with pytest.warns(UserWarning, match="no demonstration has these: cue = 3[.]"):
        agent = fitted(dg.TemporalBNIRL, "number", one_of_each("number", [0, 1, 2, 0]))
    states = map(agent.mdp.to_observations, agent.subgoals()[0].states[:, None])
    allowed = {(seen["x"], seen["y"]) for (seen,) in states if seen["cue"] == 3}
    assert allowed == {(0, 5), (5, 5), (5, 0)}
    assert success(agent.update(one_of_each("number", [3])), world("number")[0]) == 1


def test_a_mover_that_takes_the_nearest_goal_is_not_said_to_follow_a_cue():
    agent = fitted(dg.TemporalBNIRL, "idle", world("idle")[2].record(6, seed=0))
    assert not any(" if " in each.condition for each in agent.subgoals())
    assert success(agent, world("idle")[0]) == 1


@both
def test_any_of_several_exits_is_one_subgoal(model, tmp_path):
    env, _, expert = world("idle")
    fitted(model, "idle", expert.record(30, seed=0)).save(tmp_path / "agent.npz")
    (subgoal,) = (agent := dg.load(tmp_path / "agent.npz")).subgoals()
    exits = {f"(x = {x} and y = {y})" for x, y in env.unwrapped.goals}
    assert set(subgoal.condition.split(" or ")) == exits
    assert agent.inference.objection is None
    assert success(agent, env) == 1


@pytest.mark.parametrize("kind", ["number", "flat", "told"])
def test_goals_that_end_an_episode_only_on_their_cue_are_no_exits(kind):
    lesson = Lesson.of(world(kind)[1], one_of_each(kind))
    assert exit_clauses(lesson.mdp, lesson.decisions) == {}


def test_cases_that_only_list_the_episodes_are_not_offered():
    ends = [(17, 1), (18, 2), (19, 3), (20, 4), (21, 5), (16, 6), (15, 10), (14, 10)]
    hands = [[(12, dealer, 0), (total, dealer, 0), (total, dealer, 0)] for total, dealer in ends]
    mdp = dg.TabularMDP.estimate(gym.make("Blackjack-v1"), steps=5000, seed=0)
    agent = dg.TemporalBNIRL(mdp, n_samples=32, seed=0).fit(dg.Demonstrations(hands, [[1, 0]] * 8))
    assert not any(" if " in each.text for each in agent.inference.choices.candidates.conditions)


def test_a_transfer_keeps_the_cases_or_names_the_missing_cue():
    agent = fitted(dg.TemporalBNIRL, "number", one_of_each("number"))
    turned = gym.ActionWrapper(cued("number"))
    turned.action = lambda action: (action + 1) % 4
    assert success(agent.transfer(turned), turned) == 1
    blind = dg.Tabulate(cued("idle"), features=lambda seen: {"x": seen["x"], "y": seen["y"]})
    with pytest.raises(ValueError, match="is about cue"):
        agent.transfer(blind)


class Order(gym.Env):
    """On a line, go to the red or the blue thing, as asked. They lie elsewhere each time."""

    action_space = gym.spaces.Discrete(2)
    observation_space = gym.spaces.Dict(
        {name: gym.spaces.Discrete(7) for name in ("at", "red", "blue")}
        | {"asked": gym.spaces.Discrete(2)}
    )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = dict(zip(("at", "red", "blue"), self.np_random.permutation(7), strict=False))
        self.seen["asked"] = self.np_random.integers(2)
        return dict(self.seen), {}

    def step(self, action):
        self.seen["at"] = np.clip(self.seen["at"] + 2 * action - 1, 0, 6)
        won = bool(self.seen["at"] == self.seen["blue" if self.seen["asked"] else "red"])
        return dict(self.seen), float(won), won, False, {"is_success": won}


def test_the_cue_may_select_a_thing_wherever_that_lies():
    env = gym.wrappers.TimeLimit(Order(), 12)
    agent = dg.TemporalBNIRL(env, n_samples=128, seed=0).fit(dg.Demonstrator(env).record(6, seed=0))
    assert agent.subgoals()[0].condition == "at = red if asked = 0; at = blue if asked = 1"
    assert success(agent, env) == 1
