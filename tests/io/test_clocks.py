"""Clocks whose digits are packed, and times that were never set."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, lost, read, silence, walk, write

import ddbnirl_gym as dg
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.recordings import understand

PATH, SECONDS = walk(0), 2.0 * np.arange(60)
MOMENTS = pd.Timestamp("2023-12-31 23:59:10") + pd.to_timedelta(SECONDS, "s")


def timed(times, path=PATH, name="time"):
    return pd.DataFrame({name: times, "x": path[:, 0], "y": path[:, 1]})


@pytest.mark.parametrize(
    "layout",
    [
        *("%Y%m%d_%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d %H%M%S", "%Y-%m-%d-%H-%M-%S"),
        *("%Y_%m_%d_%H_%M_%S_%f", "%Y-%m-%d %H.%M.%S", "%Y-%m-%d_%H:%M:%S.%f"),
        *("%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%H%M%S", "%H%M%S.50"),
    ],
)
def test_a_time_without_its_colons(tmp_path, layout):
    recording, said = read(write(tmp_path, "utc,x,y", columns=[MOMENTS.strftime(layout), *PATH.T]))
    np.testing.assert_equal(recording.times, [SECONDS])
    assert "gap" not in said


def test_packed_digits_are_named_and_can_be_one_number():
    frame = timed(digits := MOMENTS.shift(-1, "h").strftime("%H%M%S").astype(float))
    assert "taken for a date or a time of day; with --time-unit" in read(frame)[1]
    np.testing.assert_equal(read(frame, time_unit="s")[0].times, [digits])


@pytest.mark.parametrize(
    "times", [50.0 * np.arange(60), np.append(np.arange(30.0), 100 + np.arange(30))]
)
def test_numbers_that_never_end_above_59_may_still_be_plain(times):
    np.testing.assert_equal(read(timed(times))[0].times, [times])


@pytest.mark.parametrize("rate", [1, 10**9])
def test_a_zero_among_times_since_1970_loses_one_sample(rate):
    times = (1_700_000_000 + np.arange(60)) * rate
    times[[0, 20]] = 0
    recording, said = read(timed(times))
    np.testing.assert_equal(recording.points, [PATH[times > 0]])
    np.testing.assert_allclose(np.ptp(recording.times[0]), 58)
    assert "left out 2 rows with no time" in said


def test_nanoseconds_from_the_start_keep_their_zero():
    with silence():
        recording = dg.read_recording(timed(np.arange(6) * 500_000_000, PATH[:6], "time_ns"))
    np.testing.assert_equal(recording.times, [np.arange(6) / 2])


def test_the_date_of_a_receiver_with_no_fix_begins_no_episode():
    frame = timed(MOMENTS)
    frame.loc[20:29] = pd.Timestamp("1980-01-06"), np.nan, np.nan
    recording, said = read(frame)
    np.testing.assert_equal(np.diff(recording.times), [[2] * 19 + [22] + [2] * 29])
    assert "left out 10 rows with no time" in said


def test_rows_before_the_tracking_starts_keep_their_times():
    path = np.vstack([np.full((57, 2), np.nan), PATH[:3]])
    assert lost(read(timed(TIMES, path))[0]) == list(range(57))


@pytest.mark.filterwarnings("ignore:.*repeats")
def test_a_clock_that_stands_still_has_no_rate():
    summary = list(understand(timed(["1970-01-01 00:00:00"] * 60), Options()).summary())
    assert "Rate: unknown, as the clock stands still." in summary


def test_a_rising_time_of_onset_is_named():
    onsets = np.random.default_rng(0).exponential(size=60).cumsum()
    assert "start_time may be a clock" in read(timed(onsets, name="start_time"))[1]


def test_a_clock_that_runs_wins_over_finer_dates_that_do_not():
    frame = timed(MOMENTS[::6].repeat(6), name="update_time")
    frame["arrival_time"] = np.random.default_rng(0).permutation(MOMENTS)
    np.testing.assert_equal(read(frame)[0].times, [SECONDS[::6].repeat(6)])


def test_of_two_sensors_the_position_is_read_with_its_own_clock():
    fast = dict.fromkeys(("w_x", "w_y", "time"), np.arange(600.0))
    recording = dg.read_recording(fast | {"x": PATH[:, 0], "y": PATH[:, 1], "fix_time": TIMES})
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


def test_a_counter_has_no_minutes():
    steps = np.append(np.arange(30.0, 60), 100 + np.arange(30))
    np.testing.assert_equal(read(timed(steps, name="step"))[0].times, [steps])


@pytest.mark.parametrize("unseen", [False, True])
def test_a_wait_between_bursts_is_a_gap_only_if_the_mover_went_on(unseen):
    ticks, within = np.divmod(np.arange(400), 8)
    times = ticks * 0.08 + within * 1e-4 + 60 * (ticks > 30)
    along = times - 60 * (ticks > 30) if unseen else np.arange(400) / 100
    frame = pd.DataFrame({"time": times, "x": np.cos(along), "y": np.sin(along)})
    with pytest.warns(UserWarning, match=f"{49 if unseen else 1} gaps? in the tracking"):
        recording = dg.read_recording(frame, keep_all=True)
    np.testing.assert_array_equal(recording.times[0], times)


@pytest.mark.parametrize("name", ["BASEDATETIME", "gpstimestamp"])
def test_a_clock_whose_words_run_together(name):
    with silence():
        recording = dg.read_recording(
            pd.DataFrame({name: SECONDS, "x": PATH[:, 0], "y": PATH[:, 1]})
        )
    np.testing.assert_array_equal(recording.times, [SECONDS])


def test_an_unnamed_index_of_durations_is_offered_as_the_clock():
    frame = pd.DataFrame(walk(0), pd.to_timedelta(TIMES, "s"), [*"xy"])
    assert "column index 0 may be a clock" in read(frame)[1]
    np.testing.assert_allclose(read(frame, time="index 0")[0].times, [TIMES])


@pytest.mark.parametrize(("layout", "step"), [("%Y%m%d%H", 21_600), ("%Y%m%d%H%M", 900)])
def test_dates_as_digits_run_on_into_the_next_month(layout, step):
    moments = pd.Timestamp("2020-02-29 18:00") + pd.to_timedelta(step * np.arange(60), "s")
    frame = pd.DataFrame(walk(0), columns=[*"xy"])
    frame["time"] = moments.strftime(layout).astype("int64")
    recording, said = read(frame)
    np.testing.assert_equal(recording.times, [step * np.arange(60)])
    assert "taken for a date" in said and "gap" not in said


@pytest.mark.parametrize("step", [1, 33, 100])
def test_a_count_of_the_size_of_a_date_stays_one(step):
    frame = pd.DataFrame(walk(0), columns=[*"xy"]).assign(time=2_020_010_105 + step * np.arange(60))
    np.testing.assert_equal(dg.read_recording(frame).times, [frame["time"].to_numpy()])


@pytest.mark.parametrize(
    "clock",
    [
        {"timestamp": 638_400_000_000_000_000 + 500_000 * np.arange(60)},
        {"tv_sec": 1_700_000_000 + np.arange(60) // 20, "tv_usec": np.arange(60) % 20 * 50_000},
    ],
)
def test_the_ticks_of_dotnet_and_the_two_fields_of_a_timeval(clock):
    with silence():
        recording = dg.read_recording(pd.DataFrame(walk(0), columns=[*"xy"]).assign(**clock))
    np.testing.assert_allclose(recording.times, [TIMES], atol=2e-5)


def test_a_finer_clock_is_named_beside_one_that_mostly_stands_still():
    frame = pd.DataFrame(walk(0), columns=[*"xy"]).assign(time=TIMES // 1, device_time=TIMES)
    assert "column device_time may be a clock, but the time is time" in read(frame)[1]


def on_the_dial(start, layout):
    return (pd.Timestamp(start) + pd.to_timedelta(SECONDS, "s")).strftime(layout)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("name", "times", "step"),
    [
        ("time", on_the_dial("2024-05-01 09:59:10", "%M:%S.0"), 2),
        ("time", on_the_dial("2024-05-01 12:59:10", "%I:%M:%S"), 2),
        ("time", on_the_dial("2024-10-27 02:59:10", "%Y-%m-%d 02:%M:%S"), 2),
        ("time", (86_350 + SECONDS) % 86_400, 2),
        ("gps_time_ms", (604_750 + SECONDS) % 604_800 * 1000, 2),
        ("time_ms", (65_000 + 10 * SECONDS) % 2**16, 20),
        ("micros", (1e6 * (SECONDS - 50)) % 2**32, 2),
    ],
)
def test_a_clock_that_comes_round_is_counted_on(name, times, step, count):
    frames = [timed(times, walk(n), name).assign(id=n) for n in range(count)]
    recording, said = read(pd.concat(frames).sort_index(kind="stable"))
    np.testing.assert_allclose(np.diff(recording.times), np.full((count, 59), step))
    np.testing.assert_equal(recording.points, list(map(walk, range(count))))
    assert f"{name} comes round" in said


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_slow_fixes_as_summer_time_ends(minutes):
    local = pd.date_range("2021-10-31", periods=60, freq=f"{minutes}min", tz="Europe/Berlin")
    recording, _ = read(timed(local.strftime("%Y-%m-%d %H:%M")))
    np.testing.assert_equal(recording.times, [60 * minutes * np.arange(60)])
    np.testing.assert_equal(recording.points, [PATH])


@pytest.mark.parametrize(
    ("step", "rows"),
    [(1800, [31, 30]), (3500, [31, 30]), (900, [32, 33, 30, 31]), (1800, [30, 31, 30, 31])],
)
@pytest.mark.parametrize("dated", [False, True])
def test_rows_that_were_moved_or_copied_by_an_hour_are_sorted(step, rows, dated):
    seconds, rows = step * np.arange(60), [*range(30), *rows, *range(max(rows) + 1, 60)]
    frame = timed(pd.to_datetime(seconds, unit="s") if dated else seconds).iloc[rows]
    np.testing.assert_equal(read(frame)[0].times, [np.sort(seconds[rows])])


def test_a_counter_that_comes_round_often():
    recording, said = read(timed(np.arange(600) * 1000 % 2**16, walk(0, 600)))
    np.testing.assert_equal(recording.times, [np.arange(600) * 1000])
    assert "comes round, first in row 66" in said


@pytest.mark.parametrize(
    ("times", "path"),
    [
        (1440 * np.arange(60), np.vstack([walk(0), walk(1)])),
        (np.linspace(0, 83_000, 200), walk(0, 400)),
        (np.arange(256), walk(0, 512)),
        (10 * np.arange(360), walk(0, 720)),
    ],
    ids=["a jump", "a pause", "8 bits", "no hour"],
)
def test_a_clock_that_starts_again_does_not_come_round(times, path):
    np.testing.assert_equal(read(timed(np.tile(times, 2), path))[0].times, [times, times])


@pytest.mark.parametrize("label", [[f"img_{n:04}.png" for n in range(60)], "10-20", "2024-05-01"])
def test_a_label_that_would_not_do_for_a_clock_is_not_offered(label):
    assert read(timed(label, name="note"))[1] == ""


@pytest.mark.parametrize(
    "days", [MOMENTS.astype(str), [f"{1 + n % 12:02}/{1 + n // 12:02}/2024" for n in range(60)]]
)
def test_dates_under_any_name_are_offered(days):
    assert "column note may be a clock" in read(timed(days, name="note"))[1]


FIXES = pd.Timestamp("2023-12-01 10:20") + pd.to_timedelta(37 * np.arange(60), "h")


def dated(**layouts):
    columns = {name: FIXES.strftime(layout) for name, layout in layouts.items()}
    return pd.DataFrame(columns | {"x": PATH[:, 0], "y": PATH[:, 1]})


@pytest.mark.parametrize(
    "layouts",
    [
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Time": "%H:%M:%S"},
        {"Time": "%I:%M %p", "Day": "%d", "Month": "%m", "Year": "%y"},
        {"year": "%Y", "DOY": "%j", "time": "%H:%M"},
        {"Year": "%Y", "JulianDay": "%j", "Hour": "%H", "Minute": "%M"},
        {"Day": "%Y-%m-%d", "Time": "%H:%M"},
        {"Datum": "%d.%m.%Y", "Time": "%H:%M"},
        {"Date": "%Y-%m-%d", "Hour": "%H:%M"},
    ],
)
def test_the_day_may_stand_in_other_columns(tmp_path, either_way, layouts):
    dated(**layouts).to_csv(path := tmp_path / "a.csv", index=False)
    recording, said = read(path)
    np.testing.assert_equal((recording.times, said), ([37 * 3600 * np.arange(60)], ""))


def test_the_note_on_a_date_leads_to_its_time_of_day():
    frame = dated(Fecha="%Y-%m-%d", Hora="%H:%M")
    assert "column Hora may be a clock" in read(frame)[1]
    np.testing.assert_equal(read(frame, time="Hora")[0].times, [37 * 3600 * np.arange(60)])


def test_a_duration_is_no_time_of_day():
    assert not (read(dated(Date="%Y-%m-%d", Duration="%H:%M"))[0].times[0] % 86_400).any()


@pytest.mark.parametrize(
    "clocks",
    [
        {"timestamp": MOMENTS, "datetime": MOMENTS + pd.Timedelta("2h")},
        {"t": 1000 * SECONDS, "Elapsed (s)": SECONDS},
        {"timestamp": 1.7e9 + SECONDS // 4 * 4, "t": SECONDS},
        {"t": SECONDS, "stamp": SECONDS + np.random.default_rng(0).uniform(0, 0.5, 60)},
        {"frame": SECONDS, "step": SECONDS + 1},
    ],
)
def test_of_clocks_that_agree_one_will_do(clocks):
    recording, said = read(pd.DataFrame(clocks | {"x": PATH[:, 0], "y": PATH[:, 1]}))
    np.testing.assert_equal((recording.times, said), ([SECONDS], ""))


def test_a_clock_that_starts_again_tells_more_than_one_that_goes_on():
    frame = timed(1.7e9 + SECONDS, np.vstack([walk(0, 30), walk(1, 30)]), "timestamp")
    recording, _ = read(frame.assign(t=SECONDS % 60))
    np.testing.assert_equal(recording.times, [SECONDS[:30]] * 2)


@pytest.mark.parametrize("other", [SECONDS + 10 * (SECONDS > 60), SECONDS[::-1], ["n1"] * 60])
def test_clocks_that_disagree_are_left_to_the_user(other):
    with pytest.raises(ValueError, match=r"could each be the time.*--time"):
        read(timed(SECONDS, name="timestamp").assign(t=other))


def test_days_may_be_dates_in_a_frame():
    frame = dated(Date="%Y-%m-%d", Hour="%H:%M").assign(Date=FIXES.normalize())
    np.testing.assert_equal(read(frame)[0].times, [37 * 3600 * np.arange(60)])


def test_a_month_and_a_day_do_not_turn_the_clock_back_at_new_year():
    frame = timed(MOMENTS.strftime("%H:%M:%S")).assign(month=MOMENTS.month, day=MOMENTS.day)
    np.testing.assert_equal(read(frame)[0].times, [SECONDS])


@pytest.mark.parametrize(
    "began", [[5, 6], [1.7e9, 1.7e9 + 60], ["2024-01-31 10:00", "2024-01-31 10:05"]]
)
def test_the_time_at_which_each_episode_began_is_no_clock(tmp_path, began):
    half = len(PATH) // 2
    columns = [np.repeat([1, 2], half), np.repeat(began, half), *PATH[: 2 * half].T]
    recording, said = read(write(tmp_path, "episode,utc,x,y", columns=columns))
    np.testing.assert_array_equal(recording.times, [np.arange(half)] * 2)
    assert "column utc may be a clock, but the time is the sample number" in said
