import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import ROOT, random_transitions, small_demos, small_world

import ddbnirl_gym as dg

FIXTURES = ROOT / "tests" / "fixtures"
QUICK = {"n_samples": 8}
PAPER = {**QUICK, "beta": 4, "self_link": 0.3, "decay": lambda d: 1 / (1 + d) + 0.01}
AGENTS = [
    (dg.SpatialBNIRL, QUICK),
    (dg.SpatialBNIRL, PAPER),
    (dg.TemporalBNIRL, QUICK),
    (dg.TemporalBNIRL, PAPER),
    (dg.BNIRL, QUICK | {"goal_prior": "visited"}),
    (dg.baselines.BNIRLExt, QUICK),
    (dg.baselines.BNIRLWaypoints, QUICK),
    (dg.baselines.StateCRP, QUICK),
    (dg.baselines.MaxMarginIRL, {"iterations": 3}),
    (dg.baselines.NearestState, {}),
    (dg.baselines.ActionCounts, {}),
]


def assert_same_behaviour(first, second):
    states = np.arange(20) % first.mdp.n_states
    np.testing.assert_array_equal(
        first.forecast(states, states % 2), second.forecast(states, states % 2)
    )
    np.testing.assert_array_equal(first.predict(states)[0], second.predict(states)[0])


@pytest.mark.parametrize(("model", "arguments"), AGENTS)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 2**40),
    lengths=st.lists(st.integers(2, 9), min_size=1, max_size=3),
    with_actions=st.booleans(),
    name=st.text(max_size=8),
)
def test_a_loaded_agent_acts_and_learns_as_the_saved_one(
    model, arguments, seed, lengths, with_actions, name
):
    rng = np.random.default_rng(seed)
    actions = [rng.integers(2, size=n) for n in lengths] if with_actions else None
    demos = dg.Demonstrations(
        [rng.integers(6, size=n) for n in lengths], actions, names=[name] * len(lengths)
    )
    agent = model(random_transitions(6, 2, seed, concentration=2), seed=seed, **arguments).fit(
        demos
    )
    with tempfile.TemporaryDirectory() as folder:
        agent.save(Path(folder) / "agent.npz")
        loaded = dg.load(Path(folder) / "agent.npz")
    assert (type(loaded), loaded.demonstrations.names) == (model, demos.names)
    assert_same_behaviour(agent, loaded)
    assert_same_behaviour(agent.update(demos[0]), loaded.update(demos[0]))


@pytest.mark.parametrize("name", ["spatial", "temporal"])
def test_version_1_files_still_open(name):
    agent = dg.load(FIXTURES / f"{name}-v1.npz")
    expected = json.loads((FIXTURES / "expected-v1.json").read_text())[name]
    assert [subgoal.state for subgoal in agent.subgoals()] == expected["subgoals"]
    # The temporal forecast rests on a short chain that is run after loading.
    tolerance = {"spatial": 1e-4, "temporal": 0.15}[name]
    np.testing.assert_allclose(
        agent.forecast([0, 1, 2], [2, 2, 2]), expected["forecast"], atol=tolerance
    )
    assert agent.mdp.layout == small_world().unwrapped.layout
    assert len(agent.update(small_demos(1)).demonstrations) == 4


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "agent.npz"
    path.write_bytes((FIXTURES / "spatial-v1.npz").read_bytes())
    return path


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | changes)


def test_nothing_is_overwritten_unasked_or_by_a_failed_write(saved, monkeypatch):
    agent, before = dg.load(saved), saved.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        agent.save(saved)

    def interrupted(file, **arrays):
        file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(np, "savez_compressed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        agent.save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_newer_file_says_so(saved):
    rewrite(saved, header=json.dumps({"format_version": 99}))
    with pytest.raises(ValueError, match="needs a newer ddbnirl-gym"):
        dg.load(saved)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:-200]),
        lambda path: path.write_bytes(b""),
        lambda path: rewrite(path, **{"learned/chain0/links": np.full(35, 10**6)}),
        lambda path: rewrite(path, extra=np.array([{}])),
        lambda path: np.savez(path, points=np.ones(3)),
    ],
)
def test_a_damaged_file_says_so(saved, damage):
    damage(saved)
    with pytest.raises(ValueError, match="is damaged"):
        dg.load(saved)


def test_an_archive_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setenv("DDBNIRL_MAX_GB", "0.01")
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.npy", bytes(2**24))
    with pytest.raises(ValueError, match="once unpacked"):
        dg.load(saved)


def test_states_alone_and_answers_to_queries_mix_and_are_saved(tmp_path):
    agent = dg.SpatialBNIRL(small_world(), n_samples=16, seed=0).fit(small_demos(actions=False))
    list(dg.learn_actively(agent, lambda state: 2, queries=2))
    agent.save(tmp_path / "agent.npz")
    loaded = dg.load(tmp_path / "agent.npz")
    assert [actions is None for actions in loaded.demonstrations.actions] == [True] * 3 + [
        False
    ] * 2
    assert loaded.inferred_actions()[-1, 2] == 1
    assert_same_behaviour(agent, loaded)
