"""Vectors written as text, and body parts that have rows in place of columns."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, crowd, lost, read, silence, walk, write

import ddbnirl_gym as dg

PATH = walk(0, dimensions=3)


@pytest.mark.parametrize(
    ("shape", "decimal"),
    [
        ("[{} {}  {} ]", "."),
        ("[{},{},{}]", "."),
        ("({}, {}, {})", "."),
        ("({}, {}, {})", ","),
        ("array([{}  , {} , {}])", "."),
        ("[{}; {}; {}]", ","),
        ("POINT Z ({} {} {})", "."),
        ("array([{}, {}, {}], dtype=float32)", "."),
        ("[np.float64({}), np.float64({}), np.float64({})]", "."),
        ("tensor([{}, {}, {}], device='cuda:0')", "."),
    ],
)
def test_a_vector_as_text_reads_like_its_numbers(tmp_path, shape, decimal):
    texts = [shape.format(*(str(v).replace(".", decimal) for v in row)) for row in PATH]
    frame = pd.DataFrame({"t": TIMES, "rotation": texts[::-1], "ee_pos": texts})
    frame.to_csv(tmp_path / "log.csv")
    for source in (frame, tmp_path / "log.csv"):
        with silence():
            recording = dg.read_recording(source, dimensions="all")
        np.testing.assert_array_equal(recording.points[0], PATH)


def test_any_vector_can_be_the_point_and_a_blank_one_is_a_gap():
    frame = pd.DataFrame({"t": TIMES, "gripper": [str(row) for row in PATH]})
    frame.loc[7, "gripper"] = None
    recording, _ = read(frame, point="gripper")
    assert lost(recording) == [7]
    np.testing.assert_array_equal(recording.points[0][8:], PATH[8:, :2])


@pytest.mark.parametrize(("blank", "count"), [("None", 2), ("nan", 2), ("", 400)])
def test_vectors_may_begin_with_missing_ones(tmp_path, blank, count):
    path = walk(0, 900)
    texts = [blank] * count + [str(row) for row in path[count:]]
    pd.DataFrame({"t": np.arange(900), "position": texts}).to_csv(tmp_path / "log.csv")
    points = read(tmp_path / "log.csv")[0].points[0]
    np.testing.assert_array_equal(points[~np.isnan(points[:, 0])], path[count:])


@pytest.mark.parametrize("row", [0, 7])
def test_a_vector_of_another_length_is_refused_with_its_row(row):
    frame = pd.DataFrame({"position": list(map(str, PATH))})
    frame.loc[row, "position"] = "[1 2]"
    with pytest.raises(ValueError, match=rf"row {row}, column position\[0\]: '\[1 2\]'"):
        dg.read_recording(frame)


def test_spaces_within_the_quotes_of_a_vector(tmp_path):
    cells = [f'" [{x}, {y}] "' for x, y, _ in PATH]
    found = dg.read_recording(write(tmp_path, "t,position", columns=[TIMES, cells]))
    np.testing.assert_array_equal(found.points[0], PATH[:, :2])


def test_vectors_leave_the_other_columns_in_their_positions():
    frame = pd.DataFrame({"pos": "[1 2 3]", "u": PATH[:, 0], "v": PATH[:, 1]})
    np.testing.assert_array_equal(dg.read_recording(frame, columns=[1, 2]).points[0], PATH[:, :2])


@pytest.mark.parametrize("labels", [["nose", "left paw", "tail"], [0, 1, 2]])
@pytest.mark.parametrize("order", ["t", "bodypart"])
def test_body_parts_in_rows_are_listed_and_the_advice_works(labels, order):
    frame = crowd(who="bodypart").sort_values(order, kind="stable")
    frame["bodypart"] = [labels[n - 1] for n in frame["bodypart"]]
    with pytest.raises(ValueError, match=f"3 points: {labels[0]}, .*--point.*bodypart to --ep"):
        dg.read_recording(frame)
    with pytest.raises(ValueError, match=f"no point ear, only {labels[0]}, "):
        dg.read_recording(frame, point="ear")
    with silence():
        np.testing.assert_array_equal(
            dg.read_recording(frame, point=str(labels[1])).points, [walk(1)]
        )
        assert dg.read_recording(frame, episode="bodypart").names == list(map(str, labels))


@pytest.mark.parametrize("slip", ["nsoe", ""])
def test_a_row_with_a_mistyped_point_is_not_left_out_in_silence(slip):
    frame = crowd(2, who="bodypart").assign(bodypart=np.repeat(["nose", "tail"], 60))
    frame.loc[7, "bodypart"] = slip
    assert f"named: 1, the first being '{slip}' in row 7" in read(frame, point="nose")[1]


def test_markers_of_events_along_one_path_are_no_points():
    frame = crowd(1).assign(marker=np.repeat(["reach", "grasp", "lift"], 20))
    with silence():
        np.testing.assert_array_equal(dg.read_recording(frame).points, [walk(0)])


@pytest.mark.parametrize("title", ["Logger 3", "Logged trajectory\nWGS 84"])
def test_a_preamble_gives_neither_the_delimiter_nor_the_columns_chosen_by_number(tmp_path, title):
    preamble = (title, "0,2,My Track,0,0,red,2", "0")
    file = write(tmp_path, *preamble, columns=[*PATH.T, TIMES, *PATH.T[:2]])
    np.testing.assert_array_equal(read(file, columns=[0, 1])[0].points, [PATH[:, :2]])


def test_last_rows_that_hold_only_a_name_and_a_vector_are_no_footer(tmp_path):
    file = write(tmp_path, "trial,pos", columns=[[1] * 50 + ["test"] * 10, PATH])
    assert read(file)[0].names == ["1", "test"]


@pytest.mark.parametrize("name", ["geometry", "WKT"])
def test_a_geometry_is_a_position(name):
    frame = pd.DataFrame({"t": TIMES, name: [f"POINT ({x} {y})" for x, y, _ in PATH]})
    np.testing.assert_array_equal(dg.read_recording(frame).points[0], PATH[:, :2])


@pytest.mark.parametrize("line", [7, 7.0])
def test_a_vector_in_a_table_with_no_names(tmp_path, line):
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(60), "s")
    cells = [f'"{x},{y}"' for x, y, _ in PATH]
    recording = read(write(tmp_path, columns=[stamps, [line] * 60, cells, [line] * 60]))[0]
    np.testing.assert_equal([recording.points, recording.times], [[PATH[:, :2]], [np.arange(60)]])


def test_a_vector_that_is_chosen_as_a_coordinate_is_not_blamed_on_the_decimal_mark():
    log = pd.DataFrame({"a": [f"{x},{y}" for x, y, _ in PATH], "b": TIMES})
    with pytest.raises(ValueError, match=r"is not a number$"):
        dg.read_recording(log, columns=["a", "b"])


def test_the_advice_for_points_in_both_columns_and_rows_works():
    log = crowd(who="point_id", x="seen_x", y="seen_y").assign(model_x=0.5, model_y=0.5)
    with pytest.raises(ValueError, match=r"3 points: 1, 2, 3; .*--point.* and .*--columns"):
        dg.read_recording(log, point="seen")
    recording = dg.read_recording(log, point=2, columns=["seen_x", "seen_y"])
    np.testing.assert_equal(recording.points, [walk(1)])


def boxes(header, sized):
    people = crowd().sort_values("t", kind="stable")
    centre, size = people[["x", "y"]].to_numpy(), 1 + np.abs(np.sin(people[["t", "who"]]))
    edges = np.hstack([centre - size / 2, size if sized else centre + size / 2])
    frame = pd.DataFrame(edges, columns=header.split(","))
    return frame.assign(frame=people["t"].to_numpy(), id=people["who"].to_numpy())


@pytest.mark.parametrize(
    ("header", "sized"),
    [
        *(("xmin,ymin,xmax,ymax", False), ("bbox_min_x,bbox_min_y,bbox_max_x,bbox_max_y", False)),
        *(("xtl,ytl,xbr,ybr", False), ("Left (px),Top (px),Right (px),Bottom (px)", False)),
        *(("bb_left,bb_top,bb_width,bb_height", True), ("x_min,y_min,w,h", True)),
    ],
)
@pytest.mark.parametrize("unfilled", [{}, {"conf": -1, "x": -1, "y": -1, "z": -1}])
def test_a_box_lies_at_its_centre(header, sized, unfilled):
    frame = boxes(header, sized).assign(**unfilled)
    frame.iloc[30:45:3, :4] = -1
    recording, said = read(frame)
    paths = np.array([walk(seed) for seed in range(3)])
    paths[0, 10:15] = np.nan
    np.testing.assert_allclose(recording.points, paths)
    assert "the position is the centre of the box" in said
    assert read(frame, columns=[0, 1])[0].points[0][0].tolist() == frame.iloc[0, :2].tolist()


def test_a_box_gives_way_to_any_other_position():
    frame = boxes("left,top,width,height", True)
    pairs = frame[["left", "top"]].to_numpy()
    for other in (
        {"nose_x": pairs[:, 0], "nose_y": pairs[:, 1]},
        {"pos": map(str, pairs.tolist())},
    ):
        recording, _ = read(frame.assign(**{name: list(cells) for name, cells in other.items()}))
        np.testing.assert_allclose(recording.points[0], pairs[::3])


@pytest.mark.parametrize(
    ("header", "message"), [("x1,y1,x2,y2", "2 points"), ("right,top,left,bottom", "no x and y")]
)
def test_what_may_be_no_box_is_left_to_the_user(header, message):
    with pytest.raises(ValueError, match=message):
        read(boxes(header, False))
