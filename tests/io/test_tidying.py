"""Text that is not yet a line for each sample and a cell for each column."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, lost, read, silence, walk, write

import ddbnirl_gym as dg

PATH = walk(0, dimensions=3)


@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
def test_a_row_for_each_coordinate(tmp_path, delimiter, either_way):
    np.savetxt(path := tmp_path / "a.txt", PATH.T, "%.5f", delimiter, header="Walk", comments="")
    recording, said = read(path, dimensions="all")
    np.testing.assert_allclose(recording.points, [PATH], rtol=1e-15)
    assert "each of its 3 rows is taken for a column" in said
    assert len(read(path, axes="samples,coordinates", columns=[0, 1])[0].points[0]) == 3


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"header": False}])
def test_a_transposed_frame_keeps_its_names_and_its_gap(tmp_path, style):
    frame = pd.DataFrame({"t": TIMES, "y": PATH[:, 1], "x": PATH[:, 0]})
    frame.loc[7, ["x", "y"]] = np.nan
    frame.T.to_csv(path := tmp_path / "a.csv", **style)
    recording = read(path)[0]
    np.testing.assert_equal([recording.points[0], recording.times[0]], [frame[[*"xy"]], TIMES])


def test_long_rows_of_uneven_numbers_are_turned_too(tmp_path):
    path = np.random.default_rng(0).normal(size=(2, 5000)).cumsum(axis=1) * [[1], [-1]]
    np.testing.assert_equal(read(write(tmp_path, columns=path.T))[0].points, [path.T])


def test_the_user_may_say_that_a_text_is_transposed(tmp_path):
    path = write(tmp_path, "0,1,2", "5,4,3")
    with silence():
        points = dg.read_recording(path, axes="coordinates,samples").points
    np.testing.assert_equal(points, [[(0, 5), (1, 4), (2, 3)]])
    with pytest.raises(ValueError, match="rows hold from 2 to 3 values"):
        dg.read_recording(write(tmp_path, "0,1,2", "5,4"), axes="coordinates,samples")


def test_a_few_samples_of_many_coordinates_stay_as_they_are(tmp_path):
    wide = walk(0, dimensions=40)[:4]
    np.testing.assert_equal(
        read(write(tmp_path, columns=wide.T), columns=[2, 3])[0].points, [wide[:, 2:4]]
    )


def test_rows_of_states_are_not_turned(tmp_path):
    path = write(tmp_path, columns=np.arange(40).reshape(2, 20).T)
    assert dg.read_demonstrations(path, state=0).states[0].tolist() == [0, 20]


@pytest.mark.parametrize("brackets", [tuple, list])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "names", ["Time,Position,Rotation", "Time,Position,Rotation,,,,,", "Time,X,Y,Z,qx,qy,qz,qw"]
)
def test_vectors_whose_commas_are_not_quoted(tmp_path, names, delimiter, brackets, either_way):
    columns = [TIMES, map(brackets, PATH.tolist()), [brackets([0.0, 0.0, 0.0, 1.0])] * 60]
    path = write(tmp_path, names, columns=columns)
    path.write_text(path.read_text().replace(",", delimiter))
    with silence():
        recording = dg.read_recording(path, dimensions="all")
    np.testing.assert_allclose([*recording.points[0].T, *recording.times], [*PATH.T, TIMES])


@pytest.mark.parametrize("mark", [".", "?", "#VALUE!", "#DIV/0!", "-nan(ind)", "1.#QNAN0"])
@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ",")])
def test_other_ways_to_say_that_a_number_is_missing(tmp_path, mark, delimiter, decimal):
    x, y = ([str(value).replace(".", decimal) for value in axis] for axis in PATH.T[:2])
    x[0] = y[0] = x[9] = y[9] = mark
    path = write(tmp_path, f"x{delimiter}y", columns=[x, y], delimiter=delimiter)
    recording = read(path)[0]
    assert lost(recording) == [0, 9]
    np.testing.assert_equal(recording.points[0][10:], PATH[10:, :2])


def test_unquoted_vectors_in_lines_that_end_with_the_delimiter(tmp_path):
    columns = [TIMES, map(tuple, PATH.tolist()), [""] * 60]
    recording = dg.read_recording(write(tmp_path, "Time,Position,", columns=columns))
    np.testing.assert_equal([recording.points, recording.times], [[PATH[:, :2]], [TIMES]])


def test_a_question_mark_still_names_an_episode(tmp_path):
    path = write(tmp_path, "episode,x,y", columns=[["1"] * 30 + ["?"] * 30, *PATH.T[:2]])
    assert list(dg.read_recording(path).names) == ["1", "?"]


def test_columns_are_not_advised_where_none_holds_numbers(tmp_path):
    path = write(tmp_path, *(f"x={x} y={y} z={z}" for x, y, z in PATH))
    with pytest.raises(ValueError, match="needs a column of bare numbers"):
        dg.read_recording(path)


@pytest.mark.parametrize(
    "line", ['"{}"', "{};;", '"{}";'], ids=["in quotes", "padded", "in quotes and padded"]
)
def test_lines_that_were_saved_as_one_cell_each(tmp_path, line, either_way):
    rows = ["t,x,y", *(f"{t},{x},{y}" for t, (x, y, _) in zip(TIMES, PATH, strict=True))]
    with silence():
        recording = dg.read_recording(write(tmp_path, *map(line.format, rows)))
    np.testing.assert_allclose([*recording.points[0].T, *recording.times], [*PATH.T[:2], TIMES])


def test_a_text_that_was_pasted_into_one_column_of_a_sheet(tmp_path):
    lines = pd.Series([f'"a",{x},{y}' for x, y, _ in PATH], name="episode,x,y")
    lines.to_excel(path := tmp_path / "a.xlsx", index=False)
    recording = dg.read_recording(path)
    np.testing.assert_equal([recording.points, list(recording.names)], [[PATH[:, :2]], ["a"]])


@pytest.mark.parametrize(
    ("name", "line"),
    [("t,location", '{},"{},{}"'), ("location", '"{1},{2}"'), ('"pos (mm, raw)"', '"({1}, {2})"')],
)
def test_two_coordinates_in_one_cell(tmp_path, name, line):
    path = write(tmp_path, name, *map(line.format, TIMES, *PATH.T))
    np.testing.assert_equal(dg.read_recording(path).points, [PATH[:, :2]])


@pytest.mark.parametrize("cell", ["POINT ({} {})", "[{} {}]", "({}, {})", "array([{}, {}])"])
@pytest.mark.parametrize(("save", "name"), [("to_csv", "a.csv"), ("to_excel", "a.xlsx")])
def test_a_lone_column_of_vectors_is_not_split_at_their_insides(tmp_path, cell, save, name):
    column = pd.Series(map(cell.format, *PATH.T), name="position")
    getattr(column, save)(tmp_path / name, index=False)
    np.testing.assert_equal(read(tmp_path / name)[0].points, [PATH[:, :2]])
