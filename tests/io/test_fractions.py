"""Whole seconds whose fraction has a column of its own, and the names of units."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, read, silence, walk

import ddbnirl_gym as dg

SECONDS, MILLISECONDS = np.divmod(50 * np.arange(60) + 350, 1000)
MOMENTS = pd.Timestamp("2023-12-31 23:59:58") + pd.to_timedelta(SECONDS, "s")
PARTS = {part: getattr(MOMENTS, part) for part in ("hour", "minute", "second")}


def timed(columns, seed=0):
    return pd.DataFrame(walk(seed), columns=[*"xy"]).assign(**columns)


def assert_times(frame, *expected, **options):
    with silence():
        recording = dg.read_recording(frame, **options)
    times = [each - each[0] for each in recording.times]
    np.testing.assert_allclose(times, expected, atol=1e-9)


@pytest.mark.parametrize("start", [40, 1_700_000_000])
@pytest.mark.parametrize(
    ("whole", "fraction", "per_ms"),
    [
        ("seconds", "nanos", 10**6),
        ("ZeitInSec", "ZeitInNanoSec", 10**6),
        ("Time (s)", "Time (µs)", 1000),
        ("unix_time", "microsec", 1000),
        ("time_s", "time_ms", 1),
        ("timestamp", "ms", 1),
    ],
)
def test_a_fraction_under_any_name(start, whole, fraction, per_ms):
    frame = timed({fraction: MILLISECONDS * per_ms, whole: start + SECONDS})
    assert_times(frame, TIMES)
    assert_times(frame, TIMES, time=whole)


@pytest.mark.parametrize("fraction", [{"ms": MILLISECONDS}, {"microseconds": 1000 * MILLISECONDS}])
@pytest.mark.parametrize(
    "whole",
    [
        {"time": MOMENTS},
        {"time": MOMENTS.strftime("%d.%m.%Y %H:%M:%S")},
        {"time": MOMENTS.strftime("%H:%M:%S")},
        {"date": MOMENTS.strftime("%Y-%m-%d"), "time": MOMENTS.strftime("%H:%M:%S")},
        PARTS,
    ],
)
def test_the_fraction_of_a_date_among_several_individuals(whole, fraction):
    frames = [timed(whole | fraction | {"episode": n}, n) for n in range(3)]
    assert_times(pd.concat(frames).sort_index(kind="stable"), *[TIMES] * 3)


@pytest.mark.parametrize(
    ("whole", "fraction", "start", "options"),
    [
        ("stamp.sec", "stamp.nanosec", 0, {}),
        ("time", "nsec", 1_700_000_000, {}),
        ("time_from_start.secs", "time_from_start.nsecs", 0, {"time": "time_from_start.secs"}),
    ],
)
def test_the_fields_of_a_stamp_need_no_proof(whole, fraction, start, options):
    frame = timed({whole: start + np.arange(60), fraction: np.arange(60) % 2 * 10**8})
    assert_times(frame, np.arange(60) + np.arange(60) % 2 / 10, **options)


@pytest.mark.parametrize(
    "other",
    [np.random.default_rng(0).integers(1000, size=60), 5 * np.arange(60), 50 * np.arange(60)],
    ids=["random", "slow", "a whole clock"],
)
def test_other_milliseconds_are_no_fraction(other):
    recording, _ = read(timed({"time": SECONDS, "device_ms": other}))
    np.testing.assert_array_equal(recording.times, [SECONDS])


@pytest.mark.parametrize("stamps", [np.arange(3) * 5, ["10:00:00", "10:00:05", "10:00:10"]])
def test_the_clock_of_short_trials_is_none_either(stamps):
    within = np.arange(60) % 20 * 50
    frame = timed({"trial": np.arange(60) // 20, "timestamp": np.repeat(stamps, 20)})
    np.testing.assert_array_equal(
        read(frame.assign(time_ms=within))[0].times, within.reshape(3, -1)
    )


def test_the_user_may_choose_the_fraction_alone():
    frame = timed({"time_s": SECONDS, "time_ms": MILLISECONDS})
    recording, _ = read(frame, time="time_ms", episode="time_s")
    np.testing.assert_array_equal(np.concatenate(recording.times), MILLISECONDS)


def test_a_note_names_both_columns():
    frames = [timed({"time": SECONDS, "ms": MILLISECONDS}, seed) for seed in range(2)]
    assert "time + ms starts again 1 time" in read(pd.concat(frames))[1]


def test_a_word_among_the_fractions_is_named():
    frame = timed({"time": SECONDS, "ms": [*MILLISECONDS[:-1], "oops"]})
    with pytest.raises(ValueError, match="row 59, column ms: 'oops' is not a number"):
        dg.read_recording(frame)


@pytest.mark.parametrize(
    ("name", "per_second"),
    [
        *((name, 1e3) for name in ("clock (millisecond)", "clock_msecs", "ClockMilliSec")),
        *((name, 1e6) for name in ("clock_microsec", "clock_uSec", "clock µs")),
        *((name, 1e9) for name in ("clock_nsec", "Clock Nano Seconds")),
    ],
)
def test_a_unit_however_it_is_spelled(name, per_second):
    assert_times(timed({name: np.round(TIMES * per_second)}), TIMES)
