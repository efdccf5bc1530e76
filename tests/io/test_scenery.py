"""Arrays that are saved beside the paths, and are not the demonstrations."""

import numpy as np
import pytest
from tracks import read, silence, walk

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
