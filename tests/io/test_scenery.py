"""Arrays and columns that are saved beside the paths, and are not the demonstrations."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, crowd, read, silence, walk

import ddbnirl_gym as dg

STACK = np.array([walk(seed) for seed in range(25)])
FORMS = {"one": STACK[0], "stack": STACK, "list": [STACK[0], STACK[1, :40]]}
BESIDE = [
    {"goal_x": 1.0, "goal_y": 2.0},
    {"x_min": 0, "y_min": 0},
    {"arena_x": STACK[0, :12, 0], "arena_y": STACK[0, :12, 1]},
    {"obstacle_positions": STACK[0, :5]},
    {"camera_pose": np.eye(4)},
    {"waypoints": STACK[0, :4]},
    {"T": 60},
    {"trial": 3, "steps": np.array([60])},
]


@pytest.mark.parametrize("beside", BESIDE)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["positions", "obs", "data"])
def test_a_few_points_and_settings_give_way_to_the_paths(name, form, beside):
    with silence():
        recording = dg.read_recording(beside | {name: FORMS[form]})
    np.testing.assert_equal(recording.points, [STACK[0]] if form == "one" else list(FORMS[form]))


@pytest.mark.parametrize(
    "beside", [{"start_pos": STACK[:, 0]}, {"goal_x": STACK[:, 0, 0], "goal_y": STACK[:, 0, 1]}]
)
def test_so_does_a_point_for_each_of_many_episodes(beside):
    np.testing.assert_equal(read(beside | {"demos": STACK})[0].points, list(STACK))


@pytest.mark.parametrize("beside", BESIDE)
def test_beside_an_x_and_a_y_with_a_name(beside):
    arrays = beside | {"hand_x": STACK[0, :, 0], "hand_y": STACK[0, :, 1]}
    np.testing.assert_equal(read(arrays)[0].points, [STACK[0]])


@pytest.mark.parametrize(
    "short", [{"pos": STACK[0, :8]}, dict(zip("xy", STACK[0, :8].T, strict=True))]
)
def test_a_short_path_with_a_plain_name_is_kept(short):
    np.testing.assert_equal(read({"wall": walk(1, 400)} | short)[0].points, [STACK[0, :8]])


def test_a_short_episode_among_long_ones_is_kept():
    arrays = {"demo_1": STACK[0, :5], "demo_2": STACK[1], "goal_pos": STACK[2, :3]}
    np.testing.assert_equal(read(arrays)[0].points, [STACK[0, :5], STACK[1]])


def test_a_long_outline_and_a_position_are_listed():
    arrays = {"arena_x": STACK[1, :, 0], "arena_y": STACK[1, :, 1], "positions": STACK[0]}
    with pytest.raises(ValueError, match=r"as in arena_x, positions; choose with --point"):
        read(arrays)
    for point, path in (("positions", STACK[0]), ("arena", STACK[1])):
        np.testing.assert_equal(read(arrays, point=point)[0].points, [path])


def test_a_target_does_not_win_over_an_array_whose_name_says_nothing():
    with pytest.raises(ValueError, match=r"\(demos, target_pos\).*--key"):
        read({"demos": STACK[0], "target_pos": STACK[1]})


def plane(path):
    return {"x": path[:, 0], "y": path[:, 1]}


def in_groups(fields):
    return {f"demo_{n}": fields(path) for n, path in enumerate(STACK[:3])}


@pytest.mark.parametrize(
    "source",
    [
        {"demos": list(STACK[:3]), "config": {"start": {"x": 0, "y": 0}}},
        {"positions": STACK[:3], "goals": pd.DataFrame(STACK[5, :4], columns=[*"xy"])},
        {"positions": STACK[:3], "calibration": {"x": np.ones(3), "y": np.ones(3)}},
        in_groups(lambda path: {"position": path, "target": {"x": 1.0, "y": 2.0}}),
        in_groups(lambda path: {"obs": path, "object_pos": np.tile(path[-1], (60, 1))}),
        in_groups(lambda path: {"arena": plane(path[:4]), "fish": plane(path)}),
    ],
)
def test_within_groups_and_frames(source):
    np.testing.assert_equal(read(source)[0].points, list(STACK[:3]))


def test_a_short_array_that_may_be_an_episode_is_named():
    recording, said = read({"ann": STACK[0, :15], "ben": STACK[1]})
    assert "ann has only 15 points, and is passed over; --key" in said and len(recording) == 1


def beside_a_fixed_point(stem, mover):
    frame = crowd(who="episode")
    fixed = {f"{stem}x": frame["episode"] + 0.5, f"{stem}y": frame["episode"] * 2.0}
    return frame[["episode", "t"]].assign(**mover(frame[["x", "y"]].to_numpy()), **fixed)


@pytest.mark.parametrize("stem", ["", "start_", "goal_"])
@pytest.mark.parametrize(
    "mover",
    [
        lambda path: {"obs_0": path[:, 0], "obs_1": path[:, 1]},
        lambda path: {"hand_x": path[:, 0], "hand_y": path[:, 1]},
        lambda path: {"position": list(map(str, path.tolist()))},
    ],
)
def test_a_point_that_stands_still_in_each_episode_is_not_the_mover(stem, mover):
    frame = beside_a_fixed_point(stem, mover)
    for source in (frame, [rows.drop(columns="episode") for _, rows in frame.groupby("episode")]):
        np.testing.assert_equal(read(source)[0].points, list(STACK[:3]))


def test_with_no_other_point_that_is_said():
    frame = beside_a_fixed_point("goal_", lambda path: {"row": path[:, 0], "col": path[:, 1]})
    assert "goal_x, goal_y never change in an episode; --columns" in read(frame)[1]


@pytest.mark.parametrize("cell", [list, lambda point: str(point.tolist())])
def test_a_joystick_does_not_win_over_a_position_in_a_vector(cell):
    frame = pd.DataFrame({"position": list(map(cell, STACK[0]))})
    frame[["joy_x", "joy_y"]] = STACK[1]
    with pytest.raises(ValueError, match=r"2 points: .*joy.*--point"):
        read(frame)
    np.testing.assert_equal(read(frame, point="position")[0].points, [STACK[0]])


def test_a_file_of_places_among_the_recordings_gets_a_note():
    places = pd.DataFrame(STACK[1, :4], columns=[*"xy"])
    assert "yet both are read; give only those of paths" in read([crowd(1), places])[1]


def test_an_object_or_a_distance_does_not_win_over_a_pose():
    pose = np.column_stack([walk(0, 60, 3), np.tile([1.0, 0, 0, 0], (60, 1))])
    relative = {"tcp_pose": pose, "tcp_to_obj_pos": walk(1, 60, 3)}
    np.testing.assert_equal(read(relative)[0].points, [pose[:, :2]])
    with pytest.raises(ValueError, match=r"\(tcp_pose, obj_pos\).*--key"):
        read({"tcp_pose": pose, "obj_pos": walk(1, 60, 3)})


def test_the_places_of_electrodes_lead_to_the_flag_that_finds_the_animal():
    source = {
        "electrodes": plane(STACK[1, :32]),
        "Position": {"data": STACK[0], "timestamps": TIMES},
    }
    with pytest.raises(ValueError, match=r"--key .* chooses other arrays"):
        read(source)
    recording, _ = read(source, key="Position")
    np.testing.assert_equal([recording.points, recording.times], [[STACK[0]], [TIMES]])


def test_columns_by_number_are_those_of_the_path_and_a_name_reaches_the_scenery():
    arrays = {"demos": STACK[0], "obstacle_pos": STACK[1, :5], "camera_pose": np.eye(4)}
    np.testing.assert_equal(read(arrays, columns=[1, 0])[0].points, [STACK[0, :, ::-1]])
    np.testing.assert_equal(read(arrays, point="obstacle")[0].points, [STACK[1, :5]])
