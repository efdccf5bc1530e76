"""Positions and clocks under the names and headers that devices give them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracks import TIMES, lost, read, silence, walk, write

import ddbnirl_gym as dg

PATH, OTHER = walk(0, dimensions=3), walk(1, dimensions=3)
TURN = np.column_stack([np.sin(TIMES), 0 * TIMES, 0 * TIMES, np.cos(TIMES)])
NANOSECONDS = 1_700_000_000 * 10**9 + np.arange(60) * 50_000_000


@given(
    position=st.sampled_from(
        [
            *("{}", "t{}", "pos{}", "{}Center", "Position {} (mm)", "/odom/pose/position/{}"),
            *("p_RS_R_{} [m]", "ee_{}_m", "{}/cm", "R_hand.{}", "Hand ({})", "Local_{}"),
        ]
    ),
    other=st.sampled_from(
        [
            *("v{}", "{}Velocity", "twist.linear.{}", "Rotation {}", "q_RS_{} []", "R{}"),
            *("b_{} [m s^-2]", "gyro_{}", "target_{}", "{}vel"),
        ]
    ),
    clock=st.sampled_from(
        [
            ("Time (s)", TIMES),
            ("client timestamp", TIMES),
            ("simTime", TIMES),
            ("Recording timestamp [ms]", 1000 * TIMES),
            ("host_time_us", 10**6 * TIMES),
            ("field.header.stamp", NANOSECONDS),
            ("timestamp [ns]", NANOSECONDS),
            ("BaseDateTime", pd.to_datetime(NANOSECONDS).strftime("%Y-%m-%dT%H:%M:%S.%f")),
        ]
    ),
    upper=st.booleans(),
    delimiter=st.sampled_from(",;\t"),
)
def test_the_position_and_the_clock_are_found(position, other, clock, upper, delimiter):
    axes = "XYZ" if upper and position not in ("t{}", "{}Center") else "xyz"
    header = [clock[0], *map(other.format, axes.lower() if other[0] in "v{" else axes)]
    with tempfile.TemporaryDirectory() as folder, silence():
        title = delimiter.join([*header, *map(position.format, axes)])
        columns = [clock[1], *OTHER.T, *PATH.T]
        file = write(Path(folder), title, columns=columns, delimiter=delimiter)
        recording = dg.read_recording(file, dimensions="all")
    np.testing.assert_array_equal(recording.points[0], PATH)
    np.testing.assert_allclose(recording.times[0], TIMES, atol=1e-9)


@pytest.mark.parametrize(
    "header",
    [
        ["scorer,,n,n,n,n,n,n", "parts,,hand,hand,hand,foot,foot,foot", "coords,t,x,y,z,x,y,z"],
        [
            "Trajectories",
            "100",
            ",,Ann:hand,,,Ann:foot,,",
            "Frame,Sub Frame,X,Y,Z,X,Y,Z",
            ",,mm,mm",
        ],
        ["Rate,Frames,Markers", "20,60,2", "Frame#,Time,hand,,,foot,,", ",,X1,Y1,Z1,X2,Y2,Z2", ""],
        ["FREQUENCY,20", "MARKER_NAMES,hand,foot"],
        ["Lab 2, day 1", "", "Frame,Time,hand X,hand Y,hand Z,foot X,foot Y,foot Z"],
        ["i,t,X hand,Y hand,Z hand,X foot,Y foot,Z foot", ",s,m,m"],
    ],
)
def test_several_points_are_listed_and_one_is_chosen(tmp_path, header):
    file = write(tmp_path, *header, columns=[range(60), TIMES, *PATH.T, *OTHER.T])
    with pytest.raises(ValueError, match=r"2 points: .*hand.*, .*foot.*--point"):
        dg.read_recording(file)
    with pytest.raises(ValueError, match=r"no point tail, only .*hand"):
        dg.read_recording(file, point="tail")
    np.testing.assert_array_equal(read(file, point="foot", dimensions="all")[0].points[0], OTHER)
    np.testing.assert_array_equal(read(file, point="Hand")[0].points[0], PATH[:, :2])


def test_each_point_has_its_own_likelihood(tmp_path):
    levels = [["net"], ["m1", "m2"], ["nose"], ["x", "y", "likelihood"]]
    sure = np.ones((60, 1))
    values = np.hstack([PATH[:, :2], sure, OTHER[:, :2], sure * (TIMES != 1)[:, None]])
    frame = pd.DataFrame(values, columns=pd.MultiIndex.from_product(levels, names=[*"abcd"]))
    frame.to_csv(tmp_path / "a.csv")
    for source in (frame, tmp_path / "a.csv"):
        with pytest.raises(ValueError, match="m1, m2"):
            dg.read_recording(source, point="nose")
        assert [lost(read(source, point=name)[0]) for name in ("m1", "m2 nose")] == [[], [20]]


def test_a_rotation_is_never_the_position(tmp_path):
    kinds = ",".join(["Rotation"] * 4 + ["Position"] * 3)
    for header in ([kinds, "X,Y,Z,W,X,Y,Z"], ["x,y,z,w,px,py,pz"]):
        file = write(tmp_path, *header, columns=[*TURN.T, *PATH.T])
        np.testing.assert_array_equal(read(file, dimensions="all")[0].points[0], PATH)
    with pytest.raises(ValueError, match="found no x and y"):
        dg.read_recording(pd.DataFrame({"vel_x": TIMES, "vel_y": TIMES}))


@pytest.mark.parametrize("prose", ["# Ask first", "# In the yard, the second time of asking."])
def test_a_pose_with_no_header(tmp_path, prose):
    file = write(tmp_path, prose, columns=[TIMES, *PATH.T, *TURN.T], delimiter=" ")
    recording = read(file, dimensions="all")[0]
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


def test_an_array_of_positions_and_velocities():
    recording, notes = read(np.hstack([PATH, 20 * np.gradient(PATH, axis=0)]), dimensions="all")
    assert recording.axes == ("x", "y", "z") and "velocities" in notes
    assert read(np.hstack([PATH, OTHER[::-1] ** 2]), dimensions="all")[0].points[0].shape == (60, 6)


def test_a_plane_says_what_it_leaves_out():
    lift = pd.DataFrame({"x": TIMES, "y": 0.0, "z": 3 * TIMES})
    assert "most of the motion (90%)" in read(lift)[1]
    assert "much of the motion (20%)" in read(lift.assign(z=TIMES / 2))[1]
    with silence():
        assert dg.read_recording(lift, columns=("x", "z")).axes == ("x", "z")
        dg.read_recording(lift.assign(y=TIMES, z=TIMES * 0.7))
    with pytest.raises(ValueError, match="dimensions=2"):
        dg.KukaWorkspace.around(dg.read_recording(lift, dimensions=3), 0.1)


@pytest.mark.parametrize(
    "clock",
    [
        {"stamp.secs": 1_700_000_000 + np.arange(60) // 20, "stamp.nsecs": NANOSECONDS % 10**9},
        {"Date": np.repeat(["2026-02-28", "2026-03-01"], 30), "Time": None},
        {"Time": None},
    ],
)
def test_clocks_in_two_parts_and_past_midnight(clock):
    late = pd.Timestamp("2026-02-28 23:59:58.5") + pd.to_timedelta(np.arange(60) * 50, "ms")
    clock = {name: late.strftime("%H:%M:%S.%f") if v is None else v for name, v in clock.items()}
    frame = pd.DataFrame({**clock, "x": PATH[:, 0], "y": PATH[:, 1]})
    np.testing.assert_allclose(dg.read_recording(frame).times[0], TIMES, atol=1e-9)


def test_a_plain_clock_keeps_its_milliseconds():
    frame = pd.DataFrame({"time_ms": 1000 * TIMES, "x": PATH[:, 0], "y": PATH[:, 1]})
    np.testing.assert_array_equal(dg.read_recording(frame).times[0], 1000 * TIMES)
    np.testing.assert_allclose(dg.read_recording(frame, time_unit="ms").times[0], TIMES)


def test_a_likely_clock_is_named_though_it_starts_again_but_not_a_steady_to_and_fro():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 2)).cumsum(0), columns=[*"xy"])
    assert "column temps may be a clock" in read(frame.assign(temps=np.arange(90) % 30 / 10))[1]
    swing = np.r_[0:80, 80:70:-1] / 10
    assert "may be a clock" not in read(frame.assign(swing=swing))[1]


def test_a_likely_clock_is_named_and_a_blank_time_costs_one_sample():
    frame = pd.DataFrame({"zeit": TIMES, "x": PATH[:, 0], "y": PATH[:, 1]})
    assert "column zeit may be a clock" in read(frame)[1]
    frame.loc[7, "zeit"] = np.nan
    recording, notes = read(frame, time="zeit")
    np.testing.assert_array_equal(recording.times[0], np.delete(TIMES, 7))
    assert "1 row with no time" in notes
    with pytest.warns(UserWarning, match="1 gap"):
        demos = dg.read_demonstrations(pd.DataFrame({"t": [0, 1, None, 3], "state": range(4)}))
    assert [path.tolist() for path in demos.states] == [[0, 1], [3]]


@pytest.mark.parametrize(
    ("header", "position"),
    [
        ("UTM_E,UTM_N,UTM_Z", [0, 1, 2]),
        ("UTMN,UTME,n", [1, 0]),
        ("pos_n,pos_e,pos_d", [1, 0, 2]),
        ("east,north,up", [0, 1, 2]),
        ("x,y,down", [0, 1]),
        ("u,x,d,y", [1, 3]),
        ("E,N,hand_x,hand_y", [2, 3]),
    ],
)
def test_the_points_of_the_compass_are_axes(header, position):
    values = np.hstack([PATH, OTHER])[:, : header.count(",") + 1]
    recording = read(pd.DataFrame(values, columns=header.split(",")), dimensions="all")[0]
    np.testing.assert_array_equal(recording.points[0], values[:, position])


def test_the_delimiter_and_the_header_can_be_given(tmp_path):
    file = write(tmp_path, "x,y,time,run", "a:b", "e:n", columns=PATH.T[:2], delimiter=":")
    for row, columns in ((3, ("e", "n")), ("2-3", ("a e", "b n"))):
        recording = dg.read_recording(file, delimiter=":", header_row=row, columns=columns)
        np.testing.assert_array_equal(recording.points[0], PATH[:, :2])
    file = write(tmp_path, "7,9", columns=PATH.T[:2])
    assert dg.read_recording(file, header_row=1, columns=(7, 9)).axes == ("7", "9")
    assert read(file, header_row="none", keep_all=True)[0].points[0][0].tolist() == [7, 9]


@pytest.mark.parametrize("printed", [str, lambda span: str(span.to_pytimedelta())])
def test_durations_as_text_are_a_clock(printed):
    spans = pd.to_timedelta(np.arange(60) * 3600.5, "s")
    frame = pd.DataFrame({"time": [printed(s) for s in spans], "x": PATH[:, 0], "y": PATH[:, 1]})
    np.testing.assert_allclose(dg.read_recording(frame).times[0], np.arange(60) * 3600.5)


@pytest.mark.parametrize(
    ("parts", "step"),
    [
        ({"Year": "%Y", "Month": "%m", "Day": "%d"}, 86_400),
        ({"yr": "%Y", "mo": "%m", "dy": "%d", "hr": "%H"}, 21_600),
        ({"date": "%Y-%m-%d", "hour": "%H", "minute": "%M"}, 1800),
        ({"Hour": "%H", "Min": "%M", "Sec": "%S.%f"}, 7.5),
    ],
)
def test_a_time_in_parts_is_one_clock(tmp_path, parts, step):
    moments = pd.Timestamp("2023-12-31 23:58") + pd.to_timedelta(np.arange(60) * step, "s")
    columns = [moments.strftime(layout) for layout in parts.values()]
    with silence():
        recording = dg.read_recording(
            write(tmp_path, ",".join([*parts, "x,y"]), columns=[*columns, *PATH.T[:2]])
        )
    np.testing.assert_allclose(recording.times, [np.arange(60) * step])


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ({"minutes": TIMES / 60, "seconds": TIMES}, TIMES),
        ({"year": 2024, "month": 5, "day": 1}, np.arange(60)),
        ({"hour": 9, "minute": np.arange(60), "gps_time": TIMES}, TIMES),
    ],
)
def test_parts_of_a_time_do_not_displace_a_better_clock(columns, times):
    frame = pd.DataFrame({"x": PATH[:, 0], "y": PATH[:, 1], **columns})
    np.testing.assert_allclose(read(frame)[0].times, [times])


@pytest.mark.parametrize("others", [60, 500])
def test_of_several_clocks_an_array_has_that_of_its_own_group(tmp_path, others):
    arrays = {"body/position": PATH, "body/timestamps": TIMES, "wheel/timestamps": range(others)}
    np.savez(tmp_path / "log.npz", **arrays)
    np.testing.assert_array_equal(read(tmp_path / "log.npz")[0].times, [TIMES])


def test_a_clock_of_another_length_can_be_ignored(tmp_path):
    np.savez(tmp_path / "log.npz", position=PATH, timestamps=range(500))
    with pytest.raises(ValueError, match=r"60 samples and 500 times.*--time"):
        dg.read_recording(tmp_path / "log.npz")
    np.testing.assert_array_equal(read(tmp_path / "log.npz", time="none")[0].times, [range(60)])


def test_milliseconds_may_follow_a_colon():
    clock = [f"10:00:{int(time):02}:{round(time % 1 * 1000):03}" for time in TIMES]
    frame = pd.DataFrame({"time": clock, "x": PATH[:, 0], "y": PATH[:, 1]})
    np.testing.assert_allclose(dg.read_recording(frame).times, [TIMES])


@pytest.mark.parametrize("header", [("x (m)", "y (m)", "z (mm)"), ("lon", "lat", "alt [ft]")])
def test_coordinates_in_different_units_get_a_note(header):
    frame = pd.DataFrame(PATH, columns=header)
    assert "convert them to one unit" in read(frame, dimensions="all")[1]
    assert "one unit" not in read(frame)[1]


def test_a_recording_shares_nothing_with_its_frame():
    frame = pd.DataFrame({"t": np.arange(9.0), "x": np.arange(9.0), "y": 1.0})
    recording = dg.read_recording(frame)
    recording.times[0] += 1
    recording.points[0] += 1
    assert frame.iloc[0].tolist() == [0, 0, 1]


def test_an_infinite_part_of_a_time_costs_one_sample():
    frame = pd.DataFrame({"min": [*[0] * 8, np.inf], "sec": range(9), "x": range(9), "y": 0})
    with pytest.warns(UserWarning, match="left out 1 row with no time, first row 8"):
        assert dg.read_recording(frame).times[0].tolist() == list(range(8))


@pytest.mark.parametrize("name", ["time", "local time"])
def test_a_date_and_a_time_win_over_an_hour_beside_them(name):
    moments = pd.date_range("2024-01-15 23:59:40", periods=9, freq="5s")
    frame = pd.DataFrame({"date": moments.strftime("%F"), name: moments.strftime("%T")})
    recording = read(frame.assign(hour=moments.hour, x=range(9), y=0))[0]
    assert recording.times[0].tolist() == list(range(0, 45, 5))


def test_the_share_outside_the_plane_takes_in_all_of_very_many_episodes():
    along, episode = np.tile(np.arange(10.0), 20_000), np.arange(20_000).repeat(10)
    lifts = episode >= 15_000
    frame = pd.DataFrame({"episode": episode, "x": along * ~lifts, "y": 0.0, "z": along * lifts})
    with pytest.warns(UserWarning, match=r"much of the motion \(2[456]%\)"):
        dg.read_recording(frame)


@pytest.mark.parametrize("blank", ["", ".", "#VALUE!"])
def test_a_point_that_was_never_seen_is_not_offered(tmp_path, blank):
    columns = [[blank] * 60, [blank] * 60, *PATH.T[:2]]
    recording, _ = read(write(tmp_path, "left_x,left_y,right_x,right_y", columns=columns))
    np.testing.assert_equal(recording.points, [PATH[:, :2]])


def test_a_point_with_a_bad_cell_is_still_offered(tmp_path):
    columns = [["oops", *OTHER[1:, 0]], OTHER[:, 1], *PATH.T[:2]]
    with pytest.raises(ValueError, match="2 points: left, right"):
        read(write(tmp_path, "left_x,left_y,right_x,right_y", columns=columns))


def with_path(path=PATH, stem="", **columns):
    return pd.DataFrame(columns | {f"{stem}x": path[:, 0], f"{stem}y": path[:, 1]})


@pytest.mark.parametrize("filler", [0, -1, np.nan, "−1", None])
@pytest.mark.parametrize("names", [("x", "y"), ("lon", "lat"), ("base_x", "base_y")])
def test_a_position_that_nobody_filled_in_is_passed_over(filler, names):
    frame = with_path(stem="hand_", **dict.fromkeys(names, filler))
    recording, said = read(frame)
    np.testing.assert_equal(recording.points, [PATH[:, :2]])
    assert (f"{', '.join(names)} never change in an episode, and are passed over" in said) != (
        "base_x" in names
    )


@pytest.mark.parametrize("stem", ["target_", "velocity_"])
def test_with_no_other_mover_it_gets_a_note(stem):
    recording, said = read(with_path(stem=stem, x=2.0, y=3.0))
    assert recording.axes == ("x", "y")
    assert "x, y never change in an episode; --columns" in said


def test_one_file_in_which_the_mover_rests_keeps_its_columns(tmp_path):
    for n, path in enumerate([0 * PATH + 5, PATH]):
        with_path(path, t=TIMES, ball_x=OTHER[:, 0], ball_y=OTHER[:, 1]).to_csv(
            tmp_path / f"{n}.csv", index=False
        )
    recording, said = read(tmp_path)
    np.testing.assert_equal((recording.points, said), ([0 * PATH[:, :2] + 5, PATH[:, :2]], ""))


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize("name", ["frame", "header_stamp"])
def test_a_clock_that_nobody_filled_in_is_passed_over(filler, name):
    recording, said = read(with_path(time=filler, **{name: 2 * np.arange(60)}))
    np.testing.assert_equal((recording.times, said), ([2 * np.arange(60)], ""))


def test_a_confidence_that_nobody_filled_in_drops_nothing():
    np.testing.assert_equal(read(with_path(conf=-1))[0].points, [PATH[:, :2]])


@pytest.mark.parametrize("true", [("obs_0", "obs_1"), ("hand_x", "hand_y"), ("posX", "posZ")])
@pytest.mark.parametrize("other", ["d{}/dt", "{}_rate", "{}.se", "accuracy_{}", "{}_des", "{}_ref"])
def test_a_rate_an_error_or_a_reference_is_not_the_position(true, other):
    columns = [*true, *map(other.format, "xy")]
    assert read(pd.DataFrame(np.hstack([walk(0), walk(1)]), columns=columns))[0].axes == true


def test_the_entries_of_a_vector_may_stand_in_any_order():
    frame = pd.DataFrame(path := walk(0, dimensions=12)).add_prefix("obs_")
    for order in (sorted(frame), frame.columns[::-1]):
        np.testing.assert_equal(read(frame[order], dimensions="all")[0].points, [path])
