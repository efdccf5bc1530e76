"""Agents that were saved earlier give the answers that they gave then. Never write them again."""

import importlib.util

import gymnasium as gym
import numpy as np
import pytest
from problems import ROOT, small_demos, small_world
from release_answers import answers

import ddbnirl_gym as dg

FIXTURES = ROOT / "tests" / "fixtures"
FILES = sorted((FIXTURES / "0.1.0").glob("*.npz"))

each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def expected(name):
    with np.load(FIXTURES / "answers-0.1.0.npz") as file:
        return {key.split("/")[1]: file[key] for key in file if key.startswith(f"{name}/")}


def test_every_class_that_could_be_saved_has_a_file():
    assert len({expected(path.stem)["class"].item() for path in FILES}) == 14


@pytest.mark.parametrize("name", ["temporal-links", "temporal-paper"])
def test_an_agent_that_never_got_to_its_last_subgoal_now_does(name):
    agent = dg.load(FIXTURES / "0.1.0" / f"{name}.npz")
    assert dg.evaluate(agent, small_world(slip=0), 1).success.mean == 1


@each_file
def test_the_answers_are_the_same(path):
    agent, then = dg.load(path), expected(path.stem)
    now = answers(agent)
    assert type(agent).__name__ == then.pop("class")
    np.testing.assert_array_equal(now["names"], then.pop("names"))
    if path.stem.startswith("temporal"):  # It rests on a short chain that is run after loading.
        assert np.abs(now["forecast"] - then.pop("forecast")).mean() < 0.02
    if path.stem == "spatial-queried":  # That release asked about one state again and again.
        del then["query"]
    if path.stem == "temporal-links":  # That release turned back at the tenth step.
        now["predict"], then["predict"] = now["predict"][:9], then["predict"][:9]
    for question, answer in then.items():
        np.testing.assert_allclose(now[question], answer, atol=1e-4, err_msg=question)


@each_file
def test_they_go_on_learning_and_can_be_saved_again(path, tmp_path):
    agent = dg.load(path)
    if path.stem not in ("mce-irl", "bc", "gail", "airl") or importlib.util.find_spec("imitation"):
        before = len(agent.demonstrations)
        assert len(agent.update(small_demos(1)).demonstrations) == before + 1
    agent.save(tmp_path / "again.npz")
    np.testing.assert_equal(answers(dg.load(tmp_path / "again.npz")), answers(agent))


def test_a_file_of_version_4_keeps_its_places():
    agent = dg.load(FIXTURES / "v4" / "continuous.npz")
    places = [subgoal.point for subgoal in agent.subgoals()]
    np.testing.assert_allclose(places, [[2, 0, 0], [2, 1, 1]], atol=0.03)
    assert agent.segments()["episode"].tolist() == ["a", "a", "b", "b"]
    assert np.bincount(agent.assignments()).tolist() == pytest.approx([80, 40], abs=2)
    assert agent.predict([0, 0, 0])[0] == pytest.approx([0.5, 0, 0], abs=0.05)


@pytest.mark.parametrize(("version", "chance"), [("v4", 0.9900), ("v5", 0.9939)])
def test_a_file_keeps_its_discount(version, chance):
    """Both have the same demonstrations. Version 4 has γ = 0.95, and version 5 chose 0.99."""
    agent = dg.load(FIXTURES / version / "lake.npz")
    assert agent.action_probabilities()[2, 3] == pytest.approx(chance, abs=0.002)
    assert agent.best_actions()[[1, 4, 6]].tolist() == [3, 0, 2]
    assert agent.inference.choices.plan.discount == {"v4": 0.95, "v5": 0.99}[version]


@pytest.mark.parametrize(
    ("name", "make", "conditions"),
    [
        (
            "errand",
            lambda: dg.Tabulate(gym.make("ddbnirl/Errand-v0", fetch=False)),
            {"facing = blue ball", "standing on = goal"},
        ),
        ("transferred", lambda: gym.make("ddbnirl/TargetGrid-v0", size=4), {"agent = target"}),
    ],
)
def test_files_of_version_3_keep_their_conditions_and_do_the_task(name, make, conditions):
    agent = dg.load(FIXTURES / "v3" / f"{name}.npz")
    assert {subgoal.condition for subgoal in agent.subgoals()} == conditions
    assert dg.evaluate(agent, make(), 5, seed=0).success.mean == 1


def test_a_file_of_version_6_keeps_its_bound():
    agent = dg.load(FIXTURES / "v6" / "charge.npz")
    assert [subgoal.condition for subgoal in agent.subgoals()] == ["x = 5 and battery >= 6"]
    beside_the_door = [{"x": 4, "y": 2, "battery": battery} for battery in (5, 9)]
    assert [agent.predict(seen, deterministic=True)[0] for seen in beside_the_door] == [0, 1]


def test_a_file_of_version_6_keeps_its_thresholds_and_climbs():
    agent = dg.load(FIXTURES / "v6" / "mountain-car.npz")
    assert agent.subgoals()[0].condition == "observation[1] >= 0.049"
    env = dg.Tabulate(gym.make("MountainCar-v0"), bins=20)
    assert dg.evaluate(agent, env, 10, seed=0).returns.mean == pytest.approx(-127.2, abs=2)


def test_a_file_of_version_7_keeps_its_gaps():
    agent = dg.load(FIXTURES / "v7" / "target.npz")
    (subgoal,) = agent.subgoals()
    assert subgoal.condition == " and ".join(
        f"|position[{i}] - target[{i}]| <= 0.833" for i in "01"
    )
    seen = [{"position": np.array([5.5, 5.5]), "target": np.array([x, 5.5])} for x in (9.0, 1.0)]
    assert [agent.predict(each, deterministic=True)[0] for each in seen] == [0, 1]


def test_a_file_of_version_7_still_goes_by_the_cell_alone():
    agent = dg.load(FIXTURES / "v7" / "target.npz")
    seen = [{"position": np.array([x, 5.5]), "target": np.array([9.0, 9.0])} for x in (5.1, 6.5)]
    assert np.array_equal(*agent.forecast(seen, [0, 0]))


def test_a_file_of_version_8_keeps_its_knack():
    agent = dg.load(FIXTURES / "v8" / "cart-pole.npz")
    env = dg.Tabulate(gym.make("CartPole-v1"))
    assert dg.evaluate(agent, env, 2, seed=0).returns.mean > 450
