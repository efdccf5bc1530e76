import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from tracks import TIMES, crowd, read, silence, walk

import ddbnirl_gym as dg

THREE = [walk(seed) for seed in range(3)]


@given(
    count=st.integers(2, 12),
    name=st.sampled_from(["id", "MMSI", "individual-local-identifier", "pedestrianId", "k"]),
    order=st.sampled_from(["stacked", "interleaved", "one after another"]),
    clock=st.booleans(),
    text=st.booleans(),
)
def test_individuals_come_apart(count, name, order, clock, text):
    frame = crowd(count)
    frame["kind"], frame["event-id"] = frame["who"] % 2, range(len(frame))
    frame["t"] += 3 * frame["who"] * (order == "one after another")
    frame = frame.sort_values("t", kind="stable") if order == "interleaved" else frame
    frame[name] = frame.pop("who").map("n{}".format if text else int)
    frame = frame.drop(columns=["t"] * (not clock) + ["kind"] * (count == 2))
    recording, notes = read(frame)
    np.testing.assert_array_equal(recording.points, [walk(seed) for seed in range(count)])
    assert ("--episode" in notes) == (name == "k")


def test_a_crowd_whose_members_come_and_go(tmp_path):
    frame = crowd(150, 20)
    frame["t"] = (frame["t"] * 20).round() + 3 * frame["who"]
    rows = frame.sort_values("t", kind="stable")[["t", "who", "x", "y"]]
    np.savetxt(tmp_path / "crowd.txt", rows)
    recording, notes = read(tmp_path / "crowd.txt", columns=(2, 3))
    np.testing.assert_array_equal(recording.points, [walk(seed, 20) for seed in range(150)])
    assert "column 1 splits" in notes and "column 0 may be a clock" not in notes.split("\n")[0]


@pytest.mark.parametrize("trial", ["trial", "rep"])
@pytest.mark.parametrize("order", [["who", "t"], ["t", "who"]])
def test_trials_are_numbered_within_subjects(trial, order):
    frame = crowd(6).sort_values(order)
    frame["subject"], frame[trial] = np.divmod(frame.pop("who") - 1, 3)
    for options in ({}, {"episode": f"subject,{trial}"}):
        recording = read(frame, **options)[0]
        np.testing.assert_array_equal(recording.points, [walk(seed) for seed in range(6)])
    assert recording.names[-1] == "1/2"


@pytest.mark.parametrize("name", ["phase", "button", "id"])
def test_a_label_along_one_path_splits_nothing(name):
    frame = crowd(1).drop(columns="who").assign(**{name: np.arange(60) // 15})
    recording, notes = read(frame)
    assert len(recording) == 1 and ("--episode" in notes) == (name == "id")


def test_shuffled_rows_are_put_in_order():
    recording, notes = read(crowd(who="particle").sample(frac=1, random_state=0))
    np.testing.assert_array_equal(recording[np.argsort(recording.names)].points, THREE)
    assert "sorted by time" in notes


def test_a_clock_that_starts_again_starts_an_episode():
    recording, notes = read(crowd().drop(columns="who"))
    np.testing.assert_array_equal(recording.points, THREE)
    assert "t starts again" in notes


def test_mixed_rows_with_nothing_to_tell_them_apart():
    mixed = crowd().sort_values("t", kind="stable").drop(columns="who")
    with pytest.raises(ValueError, match=r"row \d+, column t: .*individuals.*--episode none"):
        dg.read_recording(mixed)
    assert len(read(mixed, episode="none")[0].points[0]) == 180
    assert "keeps jumping" in read(mixed.drop(columns="t"))[1]
    assert "kept 2 samples with a jump" in read(crowd()[["x", "y"]])[1]


def test_a_coarse_clock_is_noted():
    recording, notes = read(pd.DataFrame({"t": TIMES // 0.25, "x": TIMES, "y": TIMES**2}))
    assert len(recording) == 1 and "row before repeats" in notes


def test_vectors_in_a_mat_file(tmp_path):
    frame = crowd(who="kalman_obj_id", t="kalman_frame", x="kalman_x", y="kalman_y")
    vectors = {name: frame[[name]].to_numpy() for name in frame}
    savemat(tmp_path / "a.mat", {**vectors, "kalman_xvel": frame[["kalman_y"]], "other": [1, 2]})
    with silence():
        np.testing.assert_array_equal(dg.read_recording(tmp_path / "a.mat").points, THREE)


def test_an_array_with_its_owners_beside_it():
    frame = crowd()
    source = {"xy": frame[["x", "y"]].to_numpy(), "animal": frame["who"].to_numpy()}
    np.testing.assert_array_equal(dg.read_recording(source).points, THREE)
    np.testing.assert_array_equal(read(np.stack(THREE, axis=1))[0].points, THREE)


def test_numbered_states_of_several_individuals():
    log = pd.DataFrame({"t": [0, 0, 1, 1, 2, 2], "agent": [*"ababab"], "state": range(6)})
    assert [path.tolist() for path in dg.read_demonstrations(log).states] == [[0, 2, 4], [1, 3, 5]]


@pytest.mark.parametrize("order", ["id", "t"])
def test_a_note_names_the_row_of_the_file_however_long_and_mixed(order, tmp_path):
    points = np.vstack([walk(seed, 6000) + 20 * seed for seed in range(2)])
    points[9000] = 65535
    table = pd.DataFrame(points, columns=[*"xy"]).assign(id=np.arange(12_000) // 6000)
    table = table.assign(t=table.index % 6000).sort_values(order, kind="stable")
    table.to_csv(tmp_path / "a.csv", index=False)
    table[table["t"] < 50].to_csv(tmp_path / "b.csv", index=False)
    for source in (tmp_path / "a.csv", [tmp_path / "b.csv", tmp_path / "a.csv"]):
        assert f"a.csv, row {table.index.get_loc(9000) + 2};" in read(source)[1]


def test_a_measurement_with_the_name_of_an_episode_is_none():
    frame = crowd(who="particle").assign(ep=np.random.default_rng(0).random(180))
    assert dg.read_recording(frame).names == ["1", "2", "3"]


def test_of_two_identities_the_one_that_names_everybody_is_taken():
    frame = crowd(who="player_id")
    frame["name"] = frame["player_id"].map({1: "ball", 2: "A", 3: "B"})
    frame["player_id"] = frame["player_id"].replace(1, np.nan)
    assert dg.read_recording(frame).names == ["ball", "A", "B"]
