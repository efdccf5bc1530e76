"""Names in rows of their own kind, and tables that have no names at all."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, crowd, read, silence, walk, write

import ddbnirl_gym as dg

PATH, OTHER = walk(0), walk(1)
MOMENTS = pd.Timestamp("2024-02-28 23:59:30") + pd.to_timedelta(np.arange(60), "s")


@pytest.mark.parametrize(
    ("names", "delimiter"),
    [("# t y x", ","), ("# t, y, x", " "), ("#t,y,x", "\t"), ("% t (s) y (m) x (m)", ";")],
)
def test_the_names_may_have_another_delimiter_than_the_data(tmp_path, names, delimiter):
    path = write(tmp_path, "# a walk", names, columns=[TIMES, *PATH.T[::-1]], delimiter=delimiter)
    with silence():
        recording = dg.read_recording(path)
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


@pytest.mark.parametrize("axes", [("x", "y"), ("Lat", "Lon")])
@pytest.mark.parametrize("levels", [("part", "axis"), (None, None)])
def test_a_frame_with_levels_and_an_index_comes_back_from_its_text(tmp_path, axes, levels):
    titles = pd.MultiIndex.from_product([["nose", "tail"], axes], names=levels)
    index = pd.MultiIndex.from_arrays([np.arange(60) // 30, TIMES], names=["trial", "t"])
    pd.DataFrame(np.hstack([OTHER, PATH]), index, titles).to_csv(path := tmp_path / "a.csv")
    with pytest.raises(ValueError, match="2 points: nose, tail; choose with --point"):
        dg.read_recording(path)
    with silence():
        recording = dg.read_recording(path, point="tail", geographic="no")
    np.testing.assert_equal(np.sort(np.vstack(recording.points)), np.sort(PATH))
    np.testing.assert_equal(recording.times, TIMES.reshape(2, 30))


def test_a_name_above_two_columns_is_a_point(tmp_path):
    path = write(tmp_path, "Time,Ann,,Ball,", columns=[TIMES, *OTHER.T, *PATH.T])
    with pytest.raises(ValueError, match="2 points: Ann, Ball; choose with --point"):
        dg.read_recording(path)
    np.testing.assert_equal(dg.read_recording(path, point="Ball").points, [PATH])


def test_empty_columns_between_names_are_no_coordinates(tmp_path):
    blank = [""] * 60
    path = write(tmp_path, "left,,up,,t", columns=[PATH[:, 0], blank, PATH[:, 1], blank, TIMES])
    np.testing.assert_equal(dg.read_recording(path, columns=["left", "up"]).points, [PATH])


@pytest.mark.parametrize(
    "clock",
    [
        [MOMENTS],
        [MOMENTS.strftime("%Y/%m/%d"), MOMENTS.strftime("%H:%M:%S")],
        [1_700_000_000_000 + 1000 * np.arange(60)],
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_with_no_names_a_clock_shows_which_columns_are_the_position(tmp_path, clock, first):
    columns = [*clock, *PATH.T] if first else [*PATH.T, *clock]
    recording, said = read(write(tmp_path, columns=[[7] * 60, *columns, range(60)]))
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [np.arange(60)]])
    assert "are taken for the position" in said


def test_with_no_names_a_text_tells_individuals_apart(tmp_path):
    rows = crowd().sort_values("t", kind="stable")
    path = write(tmp_path, columns=[rows["who"].map("fish{}".format), rows["x"], rows["y"]])
    np.testing.assert_equal(read(path)[0].points, [walk(seed) for seed in range(3)])


@pytest.mark.parametrize("empty", [1, 3])
@pytest.mark.parametrize(
    "columns", [(1000 * PATH).round().T, [*PATH.T, *np.gradient(PATH, axis=0).T]]
)
def test_with_no_names_rows_may_end_in_delimiters(tmp_path, columns, empty):
    recording, _ = read(write(tmp_path, columns=[*columns, *[[""] * 60] * empty]))
    np.testing.assert_allclose(recording.points[0].T, columns[:2])


@pytest.mark.parametrize("bad", range(3))
def test_with_no_names_a_bad_cell_does_not_move_the_position(tmp_path, bad):
    columns = [list(column) for column in (*PATH.T, walk(1)[:, 0])]
    columns[bad][39] = "about 0.5"
    path = write(tmp_path, columns=columns)
    with pytest.raises(ValueError, match=f"row 40, column {bad}: 'about 0.5' is not a.*--columns"):
        read(path)
    others = [at for at in range(3) if at != bad]
    np.testing.assert_allclose(
        read(path, columns=others)[0].points[0].T, [columns[at] for at in others]
    )


@pytest.mark.parametrize("empty", [0, 1])
def test_the_advice_for_an_unnamed_clock_works(tmp_path, empty):
    path = write(tmp_path, columns=[TIMES, *PATH.T, *[[""] * 60] * empty])
    with pytest.raises(ValueError, match=r"as in --time 0 --columns 1 2$"):
        dg.read_recording(path)
    np.testing.assert_equal(dg.read_recording(path, time="0", columns=["1", "2"]).times, [TIMES])


def test_a_first_row_with_a_date_and_no_numbers_is_no_header(tmp_path):
    path = write(
        tmp_path,
        f"boat,{MOMENTS[0]},,,moored",
        columns=[["boat"] * 59, MOMENTS[1:], *PATH[1:].T, ["off"] * 59],
    )
    np.testing.assert_equal(read(path)[0].points[0], [[np.nan] * 2, *PATH[1:]])


@pytest.mark.parametrize("rate", ["V{} m/s", "hand {} mm_s", "{}_mps", "f0_v{}", "tip_a{}"])
def test_a_rate_is_not_offered_beside_the_position(rate):
    titles = [rate.format("x"), rate.format("y"), "f0_x", "f0_y", "t"]
    with silence():
        recording = dg.read_recording(pd.DataFrame(np.c_[OTHER, PATH, TIMES], columns=titles))
    np.testing.assert_equal(recording.points, [PATH])


def test_a_letter_that_may_stand_for_a_rate_gets_a_note():
    frame = pd.DataFrame(PATH, columns=["w_x", "w_y"])
    assert "w_x is taken for a coordinate, but may be a rate" in read(frame)[1]
    assert not read(frame, point="w")[1]


def test_a_point_with_no_values_is_not_offered():
    frame = pd.DataFrame(PATH, columns=["gaze_x", "gaze_y"]).assign(eye_x=np.nan, eye_y=np.nan)
    np.testing.assert_equal(dg.read_recording(frame).points, [PATH])


def test_names_with_spaces_are_offered_as_a_shell_takes_them():
    frame = pd.DataFrame(np.hstack([PATH, OTHER]), columns=["lon", "lat", "tile x", "tile y"])
    with pytest.raises(ValueError, match="columns lon lat; 'tile x' 'tile y'; choose"):
        dg.read_recording(frame)


def test_a_level_that_all_points_share_is_no_part_of_their_names():
    titles = pd.MultiIndex.from_product([["network"], ["nose", "tail"], ["x", "y"]])
    frame = pd.DataFrame(np.hstack([OTHER, PATH]), columns=titles)
    assert dg.read_recording(frame, point="tail").axes == ("tail x", "tail y")
    for above in ("", "network "):
        found = dg.read_recording(frame, columns=[f"{above}tail x", f"{above}tail y"])
        np.testing.assert_equal(found.points, [PATH])


def test_columns_that_are_named_or_chosen_keep_their_names_beside_unnamed_ones(tmp_path):
    path = write(tmp_path, "left,,up,", columns=np.c_[PATH[:, 0], OTHER[:, 0], PATH[:, 1], TIMES].T)
    np.testing.assert_equal(read(path, columns=["left", "up"])[0].points, [PATH])
    path = write(tmp_path, "state,,action,", "3,a,1,b", "4,a,0,b")
    np.testing.assert_equal(dg.read_demonstrations(path).states, [[3, 4]])


@pytest.mark.parametrize("names", [("Time,Wrist,", ",X1,Y1"), (",Wrist,", "Time,X,Y")])
def test_a_single_marker_is_named_above_its_axes(tmp_path, names):
    with silence():
        path = write(tmp_path, *names, columns=[TIMES, *PATH.T])
        recording = dg.read_recording(path, point="Wrist")
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


@pytest.mark.parametrize(
    "rows", [["float,float,float"], ["---+---+---"], ["s,deg,deg", ",Smp,Smp"], ["UTC,up,across"]]
)
def test_rows_between_the_names_and_the_numbers(tmp_path, rows):
    with silence():
        recording = dg.read_recording(write(tmp_path, "t,x,y", *rows, columns=[TIMES, *PATH.T]))
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


@pytest.mark.parametrize("mark", ["nan", "inf", "?", "-"])
def test_a_first_row_with_no_number_is_a_lost_sample(tmp_path, mark):
    recording = read(write(tmp_path, "x,y", f"{mark},{mark}", columns=PATH.T))[0]
    np.testing.assert_equal(recording.points, [[(np.nan, np.nan), *PATH]])


@pytest.mark.parametrize(
    ("names", "line"), [("time,position", '{},"[{}, {}]"'), ("time,sex,lon,lat", "{},m,{}E,{}N")]
)
def test_data_with_no_plain_number_are_no_rows_of_units(tmp_path, names, line):
    path = write(tmp_path, names, *map(line.format, MOMENTS, *PATH.T))
    np.testing.assert_equal(dg.read_recording(path).times, [np.arange(60)])


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_the_numbers_that_pandas_writes_for_names_are_no_sample(tmp_path, style):
    pd.DataFrame(PATH).to_csv(path := tmp_path / "a.csv", index=False, **style)
    with silence():
        np.testing.assert_equal(dg.read_recording(path).points, [PATH])
    assert read(path, header_row="none")[0].points[0][0].tolist() == [0, 1]


def test_a_path_may_start_at_0_and_1(tmp_path):
    path = write(tmp_path, "0,1", columns=(PATH[1:] - PATH[0] + (0, 1)).T)
    assert len(dg.read_recording(path).points[0]) == 60


def test_a_second_column_named_x_does_not_part_the_first_from_its_y(tmp_path):
    path = write(tmp_path, "x,x,y", columns=[TIMES, *PATH.T])
    np.testing.assert_equal(dg.read_recording(path).points, [PATH])


@pytest.mark.parametrize("delimiter", ",; \t")
@pytest.mark.parametrize("bare", ["#", "%", "//", "# ", "##"])
@pytest.mark.parametrize("at", range(4))
def test_a_comment_may_be_empty(tmp_path, delimiter, bare, at):
    lines = ["# a walk", delimiter.join("txy"), delimiter.join(map(str, [0, *PATH[0]]))]
    lines.insert(at, bare)
    path = write(tmp_path, *lines, columns=[TIMES[1:], *PATH[1:].T], delimiter=delimiter)
    with silence():
        recording = dg.read_recording(path)
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


def test_an_empty_quotation_among_spaced_rows_is_named(tmp_path):
    with pytest.raises(ValueError, match="row 3: 0 values for 2 columns"):
        dg.read_recording(write(tmp_path, "x y", "1 2", '""', "3 4", "5 6"))


@pytest.mark.parametrize(
    ("names", "layout"),
    [
        ("%  GPST   y(m)  x(m)", "%H:%M:%S.000"),
        ("time y x", "%I:%M:%S %p"),
        ("date y x", "%H:%M:%S"),
        ("# timestamp y x", "%H:%M:%S+02:00"),
        ("date time y x", "%H:%M:%S"),
    ],
)
def test_a_date_and_its_time_of_day_share_a_name_among_spaces(tmp_path, names, layout):
    stamps = MOMENTS.strftime(f"%Y/%m/%d {layout}")
    with silence():
        recording = dg.read_recording(
            write(tmp_path, names, columns=[stamps, *PATH.T[::-1]], delimiter="  ")
        )
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [np.arange(60)]])


def test_under_another_name_they_get_the_note_that_they_get_among_commas(tmp_path):
    stamps = MOMENTS.strftime("%Y/%m/%d %H:%M:%S")
    path = write(tmp_path, "logged x y", columns=[stamps, *PATH.T], delimiter=" ")
    with pytest.warns(UserWarning, match="column logged may be a clock"):
        np.testing.assert_equal(dg.read_recording(path).points, [PATH])
    assert dg.read_recording(path, time="logged").times[0].tolist() == list(range(60))


@pytest.mark.parametrize("delimiter", [" ", "\t"])
@pytest.mark.parametrize(
    "labels",
    [
        range(60),
        range(7, 187, 3),
        [*range(1, 40), *range(210, 220), *range(41, 52)],
        [f'"{n}"' for n in range(60, 0, -1)],
    ],
    ids=["pandas", "some rows", "joined", "sorted"],
)
def test_rows_may_have_labels_and_midnight_no_time_as_r_writes_them(tmp_path, labels, delimiter):
    hours = pd.date_range("2020-01-01", periods=60, freq="h").astype(str)
    stamps = hours.str.removesuffix(" 00:00:00")
    header = delimiter.join(["x", "y", "date"])
    with pytest.warns(UserWarning, match="the first column is taken for row labels"):
        recording = dg.read_recording(
            write(tmp_path, header, columns=[labels, *PATH.T, stamps], delimiter=delimiter)
        )
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [3600 * np.arange(60)]])


@pytest.mark.parametrize("first", ["frame", "x"])
def test_a_last_column_without_a_name_shifts_no_others(tmp_path, first):
    values = range(0, 120, 2) if first == "frame" else np.random.default_rng(0).permutation(60)
    columns = [values, *PATH.T, [1] * 60]
    with pytest.raises(ValueError, match="the first or the last column lacks a name"):
        dg.read_recording(write(tmp_path, f"{first} y z", columns=columns, delimiter=" "))


def test_further_columns_may_have_no_names(tmp_path):
    notes = [["ok"] * 60] * 4
    recording = dg.read_recording(
        write(tmp_path, "y,x,t,,,,", columns=[*PATH.T[::-1], TIMES, *notes])
    )
    np.testing.assert_equal([recording.points, recording.times], [[PATH], [TIMES]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("names", [["when,x,y,cost"], []])
def test_an_infinite_value_in_an_unused_column_harms_nothing(tmp_path, names):
    costs = [np.inf] * 9 + [3] * 51
    columns = [MOMENTS if not names else np.arange(60), *PATH.T, costs]
    recording = dg.read_recording(write(tmp_path, *names, columns=columns))
    np.testing.assert_equal(recording.points, [PATH])
