"""Tables with a whole episode in each row, as experiments with a mouse pointer save them."""

import numpy as np
import pandas as pd
import pytest
from tracks import read, silence, walk

import ddbnirl_gym as dg

PATHS = [walk(seed, 200 + 10 * seed) for seed in range(3)]
CLOCKS = [np.arange(len(path)) / 50 for path in PATHS]
AS_CELLS = [np.ndarray.tolist, list, np.asarray]
"""Each prints in its own way: with commas, with the type of each entry, or over many lines."""


def saved(folder, columns, name="a.csv", **how):
    frame = pd.DataFrame(columns)
    (frame.to_excel if name.endswith("xlsx") else frame.to_csv)(folder / name, index=False, **how)
    return folder / name


@pytest.mark.parametrize("cell", AS_CELLS)
@pytest.mark.parametrize(("name", "how"), [("a.csv", {}), ("a.csv", {"sep": ";"}), ("a.xlsx", {})])
def test_lists_as_text_among_the_other_columns_of_a_trial(tmp_path, cell, name, how):
    if name.endswith("xlsx"):
        pytest.importorskip("python_calamine")
    lists = {"x": [p[:, 0] for p in PATHS], "y": [p[:, 1] for p in PATHS], "time": CLOCKS}
    trials = {f"mouse.{axis}": [None, *map(cell, each), []] for axis, each in lists.items()}
    trials |= {"date": "2024-03-05", "target_x": 0.5, "target_y": 0.2, "clicked": "['left']"}
    recording, said = read(saved(tmp_path, trials, name, **how))
    np.testing.assert_equal(recording.points, PATHS)
    np.testing.assert_equal(recording.times, CLOCKS)
    assert said.endswith("each row is taken for a whole episode, but for 2 rows with no sample")


@pytest.mark.parametrize("cell", [*AS_CELLS, lambda path: list(map(tuple, path.tolist()))])
def test_lists_of_points_as_text(tmp_path, cell):
    file = saved(tmp_path, {"trial": range(3), "path": list(map(cell, PATHS))})
    for source in (file, pd.read_csv(file)):
        np.testing.assert_equal(read(source)[0].points, PATHS)


@pytest.mark.parametrize(
    "columns", [lambda p: {"path": [p]}, lambda p: {"x": [p[:, 0]], "y": [p[:, 1]]}]
)
def test_an_array_that_was_printed_in_short_is_refused(tmp_path, columns):
    with pytest.raises(ValueError, match=r"shortened with '...'.*tolist"):
        read(saved(tmp_path, {"trial": 0} | columns(walk(0, 1200))))


def test_a_word_in_a_list_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"episode 1, row 2, column x: .oops. is not a number"):
        read(saved(tmp_path, {"x": ["[0, 1, 2]", "[0, 1, oops, 3]"], "y": [[0] * 3, [0] * 4]}))


def test_lists_of_states_and_of_actions(tmp_path):
    states, actions = [[0, 1, 2], [5, 4, 3, 2]], [[1, 1], [0, 0, 0]]
    with pytest.warns(UserWarning, match="whole episode"):
        demos = dg.read_demonstrations(saved(tmp_path, {"states": states, "actions": actions}))
    np.testing.assert_equal([demos.states, demos.actions], [states, actions])


@pytest.mark.parametrize(
    "columns", [{"state": [(0, 1), (0, 2)]}, {"episode": 0, "state": [(0, 1, 4, 4), (0, 2, 4, 4)]}]
)
def test_the_parts_of_a_state_are_no_episode(tmp_path, columns):
    with pytest.raises(ValueError, match=r"'\(0, 1.*\)' is not a number"):
        dg.read_demonstrations(saved(tmp_path, columns))


def test_columns_that_the_user_chose_come_before_lists(tmp_path):
    seen = [[0.5] * (2 + n % 3) for n in range(200)]
    file = saved(tmp_path, {"u": PATHS[0][:, 0], "v": PATHS[0][:, 1], "x": seen, "y": seen})
    with silence():
        np.testing.assert_equal(dg.read_recording(file, columns=["u", "v"]).points, PATHS[:1])


def test_an_outline_beside_a_position_is_no_path(tmp_path):
    outlines = [[[0, 1]] * (2 + n % 3) for n in range(200)]
    file = saved(tmp_path, {"pos_0": PATHS[0][:, 0], "pos_1": PATHS[0][:, 1], "outline": outlines})
    np.testing.assert_equal(read(file)[0].points, PATHS[:1])


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (str(PATHS[1].tolist())[:999], "column path: the list of episode 1 is cut off"),
        (str([*PATHS[1].tolist(), [1, 2, 3]]), "episode 1: expected numbers"),
    ],
    ids=["cut off", "uneven"],
)
def test_a_damaged_list_is_neither_shortened_nor_left_out(tmp_path, damaged, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(tmp_path, {"trial": [0, 1], "path": [PATHS[0].tolist(), damaged]}))
