"""Columns that are named like a clock and are none, and true clocks whose rows are in disorder."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, crowd, read, silence, walk

import ddbnirl_gym as dg

PATHS = [walk(seed) for seed in range(3)]
NOISE = np.random.default_rng(0).gamma(2, size=180)
NO_CLOCK = "is taken for no clock; --time"


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("step", NOISE),
        ("steps", (9 * NOISE).round()),
        ("time", NOISE / 100),
        ("T", 20 + NOISE),
        ("frame", "base_link"),
        ("frame", [f"img_{n:04}.png" for n in range(180)]),
        ("time", np.resize(["day", "night"], 180)),
    ],
)
def test_a_false_clock_gives_way_to_the_true_one(tmp_path, name, values, interleaved):
    frame = crowd(who="id", t="date").assign(**{name: values})
    frame["date"] = pd.Timestamp("2024-03-05") + pd.to_timedelta(frame["date"] * 20, "h").round("h")
    frame.sort_values(["date"] if interleaved else [], kind="stable").to_csv(tmp_path / "a.csv")
    recording, said = read(tmp_path / "a.csv")
    np.testing.assert_equal(recording.points, PATHS)
    np.testing.assert_equal(recording.times, [3600 * np.arange(60)] * 3)
    assert f"column {name} " in said and NO_CLOCK in said and said.count("\n") == 0


def test_the_last_step_has_no_length_and_stays():
    frame = crowd(who="ID").drop(columns="t")
    frame["step"] = np.where(frame["ID"].diff(-1) == 0, NOISE, np.nan)
    np.testing.assert_equal(read(frame)[0].points, PATHS)


def test_specimens_are_not_one_path():
    recording, said = read(crowd(who="sample").drop(columns="t"))
    np.testing.assert_equal(recording.points, PATHS)
    assert "stands still while the path goes on" in said


def test_the_user_may_insist():
    frame = crowd(1, who="episode").assign(t=NOISE[:60])
    np.testing.assert_equal(read(frame, time="t")[0].points, [PATHS[0][NOISE[:60].argsort()]])


def test_a_response_time_does_not_sort_the_states():
    states = np.arange(180) % 15
    frame = pd.DataFrame({"episode": np.arange(180) // 60, "state": states, "time": NOISE})
    with pytest.warns(UserWarning, match=NO_CLOCK):
        np.testing.assert_equal(dg.read_demonstrations(frame).states, np.split(states, 3))


@pytest.mark.parametrize("by", [["noise"], ["x"], ["id", "y"], ["id", "noise"]])
@pytest.mark.parametrize("name", ["time", "step"])
def test_a_true_clock_still_sorts_the_rows(name, by):
    frame = crowd(who="id", t=name).assign(noise=NOISE).sort_values(by).drop(columns="noise")
    recording, said = read(frame)
    np.testing.assert_equal(recording.points[recording.names.index("1")], PATHS[0])
    np.testing.assert_equal(recording.times, [TIMES] * 3)
    assert NO_CLOCK not in said


def test_the_step_of_a_close_flock_is_its_clock():
    step, bird = np.divmod(np.arange(1200), 30)
    frame = pd.DataFrame({"step": 2 * step, "bird": bird, "x": step + 0.0, "y": bird / 100})
    with silence():
        np.testing.assert_equal(dg.read_recording(frame).times, [2 * np.arange(40)] * 30)


def test_an_epoch_of_training_is_no_clock_and_one_since_1970_is():
    frame = crowd(who="episode").drop(columns="t")
    np.testing.assert_equal(read(frame.assign(epoch=frame["episode"]))[0].times, [range(60)] * 3)
    coarse = read(frame.assign(epoch=1.7e9 + np.arange(180) // 30))[0]
    assert np.ptp(coarse.times[0]) == 1


@pytest.mark.parametrize("other", [20 + np.sin(40 * TIMES), ["n"] * 60])
def test_of_two_plain_names_the_true_clock_is_left(other):
    recording, said = read(crowd(1, t="timestamp").assign(t=other))
    np.testing.assert_equal(recording.times, [TIMES])
    assert "column t " in said and NO_CLOCK in said
