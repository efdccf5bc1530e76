"""Episodes in arrays with their axes in any order, and in dictionaries and lists."""

import itertools
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from tracks import TIMES, crowd, lost, read, silence, walk

import ddbnirl_gym as dg

AXES = ("episodes", "samples", "coordinates")
STACK = np.array([walk(seed) for seed in range(5)])
ALIKE = walk(1) + STACK / 50


def check(source, expected=STACK, **options):
    recording, said = read(source, **options)
    np.testing.assert_array_equal(recording.points, expected)
    np.testing.assert_array_equal(recording.times, [TIMES] * len(expected))
    return said


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_stack_is_read_in_any_order_or_the_note_says_how(tmp_path, order):
    savemat(path := tmp_path / "a.mat", {"pos": ALIKE.transpose(order), "t": TIMES})
    axes = ",".join(AXES[at] for at in order)
    assert not check(path, ALIKE, axes=axes)
    if order[0] == 2:
        assert f"such as {axes}" in read(path)[1]
    else:
        assert (f"are taken as {axes};" in check(path, ALIKE)) == (order[0] == 1)


def test_episodes_that_change_little_from_one_to_the_next_stay_episodes():
    angles = np.linspace(0, 1, 300)[:, None]
    fan = np.dstack([np.cos(angles) * TIMES[:20], np.sin(angles) * TIMES[:20]])
    np.testing.assert_array_equal(read(fan)[0].points, fan)


def test_episodes_that_are_sorted_into_two_kinds_stay_episodes():
    rng = np.random.default_rng(0)
    stack = rng.normal(size=(2, 12, 2)).repeat(30, axis=0) + rng.normal(0, 0.05, (60, 12, 2))
    np.testing.assert_array_equal(read(stack, keep_all=True)[0].points, stack)


def test_stated_axes_hold_for_short_episodes_lists_and_states():
    short = [walk(0, 4, 6), walk(1, 9, 6)]
    found = read(short, dimensions="all", axes="samples,coordinates")[0].points
    assert [each.tolist() for each in found] == [each.tolist() for each in short]
    states = np.arange(12).reshape(6, 2)
    for source in (states, {"state": states}):
        assert len(dg.read_demonstrations(source, axes="samples,episodes")) == 2
    with pytest.raises(ValueError, match="if episodes, pass --axes episodes,samples"):
        dg.read_demonstrations(states)
    assert len(dg.read_demonstrations(states, axes="episodes,samples")) == 6


@pytest.mark.parametrize(
    ("axes", "problem"),
    [("samples,coordinates", r"names 2, but .* \(5, 60, 2\)"), ("time,xy", "axes must name")],
)
def test_axes_that_do_not_fit_are_refused(axes, problem):
    with pytest.raises(ValueError, match=problem):
        dg.read_recording(STACK, axes=axes)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("clock", [TIMES, np.tile(TIMES, (5, 1))], ids=["shared", "own"])
def test_a_matrix_for_each_coordinate_with_an_episode_in_each_row_or_column(turn, clock):
    arrays = {"x": turn(STACK[..., 0]), "y": turn(STACK[..., 1]), "t": turn(clock)}
    assert ("samples,episodes" in check(arrays)) == (turn is np.transpose)
    assert read(arrays | {"trial": np.arange(11, 16)})[0].names == ["11", "12", "13", "14", "15"]
    check({"pos": STACK, "t": turn(clock)})


@pytest.mark.parametrize("pattern", ["{}_{}", "{}/{}", "{}{}"])
def test_numbered_arrays_have_their_numbered_clocks(pattern):
    clocks = {pattern.format("time", 5 * n): TIMES + n for n in range(5)}
    paths = {pattern.format("pos", 5 * n): path for n, path in enumerate(STACK)}
    np.testing.assert_array_equal(read(clocks | paths)[0].times, TIMES + np.arange(5)[:, None])


def test_two_arms_in_each_group_are_not_taken_for_episodes():
    arms = {
        f"demo_{n}": {"robot0_pos": p, "robot1_pos": -p, "t": TIMES} for n, p in enumerate(STACK)
    }
    with pytest.raises(ValueError, match=r"unclear which .*robot0_pos, .*robot1_pos.*Python\)$"):
        dg.read_recording(arms)
    check(arms, -STACK, key="robot1_pos")


BODY = np.stack([STACK + n for n in (1, 0, 2, 3)], axis=2)
PARTS = ["tail", "nose", "ear", "paw"]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 3, 2, 0), (0, 3, 2, 1)])
def test_the_names_of_points_show_their_axis(order):
    others = {"t": TIMES, "individuals": [*"abcde"], "space": ["x", "y"]}
    assert not check({"position": BODY.transpose(order), **others, "labels": PARTS}, point="nose")
    one = BODY[:1].transpose(order).squeeze()
    check({"pos": one, "t": TIMES, "labels": PARTS}, STACK[:1], point="nose")
    with pytest.raises(ValueError, match="holds 4 points: tail, nose, ear, paw"):
        dg.read_recording({"pos": one, "joint_names": np.array(PARTS, "S")})


def test_the_names_of_joints_whose_angles_are_the_coordinates_name_no_points():
    angles = np.dstack([STACK, STACK + 1])
    check({"qpos": angles, "t": TIMES, "joint_names": PARTS}, angles, dimensions="all")


def test_an_object_among_the_episodes_is_refused_plainly():
    with pytest.raises(ValueError, match=r"names 2, but an array has shape \(\)"):
        dg.read_recording([walk(0), np.array(None)], axes="samples,coordinates")


def test_steps_of_several_shapes_are_refused_plainly():
    with pytest.raises(ValueError, match=r"expected numbers of shape .* not object"):
        dg.read_recording([[(point, 0, False) for point in path] for path in STACK])


def test_points_with_no_names_need_their_axis_stated():
    for array, axes in ((BODY, "episodes,samples"), (BODY[0], "samples"), ([*BODY], "samples")):
        with pytest.raises(ValueError, match=r"--axes|expected numbers"):
            read(array, point="1")
        found = read(array, point="1", axes=f"{axes},points,coordinates")[0].points
        np.testing.assert_array_equal(found, STACK[: len(found)])


def test_an_axis_of_points_as_long_as_that_of_coordinates_is_noted():
    arrays = {"pos": BODY[:, :, :2], "t": TIMES, "keypoints": PARTS[:2]}
    assert "such as episodes,samples,coordinates,points" in check(arrays, point="nose")


def test_a_table_of_events_does_not_hide_the_arrays_beside_it():
    events = pd.DataFrame({"code": [1, 2], "t": [0.1, 0.2]}).to_records(index=False)
    check({"events": events, "position": STACK, "time": TIMES})
    moves = pd.DataFrame({"state": [0, 1], "action": [1, 0]}).to_records(index=False)
    assert steps({"moves": moves, "position": STACK}) == ([[0, 1]], [[1, 0]])


def test_tables_of_two_kinds_that_both_hold_positions_are_noted():
    tables = {"tracks": crowd(5, who="id"), "blobs": crowd(5)[["x", "y"]]}
    assert "blobs: its columns are not those of tracks" in read(tables)[1]
    check(tables, key="tracks")


def test_tables_that_share_little_but_a_position_are_not_mixed():
    raw = crowd(5)[["x", "y"]].assign(area=0.5, slope=0.5, camera=0.5)
    tables = {"tracks": crowd(5, who="id").assign(error=0.5), "blobs": raw}
    with pytest.raises(ValueError, match=r"tracks and .*blobs .* --key.* --columns"):
        dg.read_recording(tables)
    check(tables, key="tracks")
    assert len(read(tables, columns=["x", "y"])[0]) > 5


def test_an_observed_position_goes_before_a_commanded_one():
    check({"action": {"position": -STACK}, "observation": {"position": STACK}, "t": TIMES})
    check({"linear_track": {"position": STACK}, "states": -STACK, "t": TIMES})


def test_the_advice_for_arrays_in_two_units_or_with_another_s_clock_works():
    arrays = {"x": STACK[..., 0], "y": STACK[..., 1], "t": TIMES}
    with pytest.raises(ValueError, match="columns x y; x_mm y_mm; choose with --columns"):
        dg.read_recording(arrays | {"x_mm": arrays["x"] * 9, "y_mm": arrays["y"] * 9})
    with pytest.raises(ValueError, match=r"--time .* with none ignores"):
        dg.read_recording(arrays := arrays | {"t": TIMES[:9]})
    np.testing.assert_array_equal(read(arrays, time="none", columns=["x", "y"])[0].points, STACK)


def test_texts_name_the_columns_of_a_matrix(tmp_path):
    rows = crowd(5, who="id")[["y", "t", "id", "x"]]
    savemat(tmp_path / "a.mat", {"data": rows.to_numpy(), "colheaders": np.array([*rows], object)})
    check(tmp_path / "a.mat")
    check({"data": rows.to_numpy(), "columns": np.array([*rows])})


@pytest.mark.parametrize(
    "data",
    [
        {"pos": STACK, "t": TIMES},
        [{"observations": path, "actions": -path, "time": TIMES} for path in STACK],
        [
            [{"t": t, "obs": {"ee_pos": p}} for t, p in zip(TIMES, path, strict=True)]
            for path in STACK
        ],
        crowd(5, who="id").to_dict("records"),
    ],
    ids=["arrays", "episodes", "steps", "rows"],
)
def test_dictionaries_and_lists_of_them_however_they_were_saved(tmp_path, data):
    np.save(tmp_path / "a.npy", data)
    np.savez(tmp_path / "a.npz", demos=data)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(data))
    for source in (data, *tmp_path.iterdir()):
        check(source, allow_pickle=True)


def test_a_pickled_list_of_frames(tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps([rows for _, rows in crowd(5).groupby("who")]))
    check(tmp_path / "a.pkl", allow_pickle=True)


@pytest.mark.parametrize("grouped", [True, False])
def test_the_advice_for_episodes_under_names_of_their_own_works(grouped):
    names = ["ann", "bob", "cy", "di", "ed"]
    data = dict(
        zip(names, [{"pos": p, "t": TIMES} for p in STACK] if grouped else STACK, strict=True)
    )
    with pytest.raises(ValueError, match="if each is an episode") as refusal:
        dg.read_recording({"mice": data, "rate": 20})
    with silence():
        recording = dg.read_recording(
            {"mice": data}, key=re.findall("'(.*)'", str(refusal.value))[0]
        )
    assert recording.names == names
    np.testing.assert_array_equal(recording.points, STACK)


def test_the_dictionaries_that_numpy_saved_are_groups_too(tmp_path):
    ann, bob = ({"pos": path, "t": TIMES} for path in STACK[:2])
    np.savez(path := tmp_path / "a.npz", ann=ann, bob=bob, rate=20)
    assert not check(path, STACK[:2], key="*/pos", allow_pickle=True)


def test_a_group_without_paths_is_left_out_with_a_note():
    data = {
        name: {"x": p[:, 0], "y": p[:, 1], "t": TIMES} for name, p in zip("ab", STACK, strict=False)
    }
    assert "about" in check(data | {"about": {"rate": 20, "by": "me"}}, STACK[:2], key="*")


def test_what_is_masked_or_blank_is_a_gap_though_there_is_no_clock():
    masked = np.ma.array(walk(0))
    masked[7] = np.ma.masked
    blank = masked.filled(np.nan)
    for source in (
        masked,
        [masked],
        {"x": masked[:, 0], "y": masked[:, 1]},
        pd.DataFrame(blank, columns=["x", "y"]),
        {"tracks": blank.T[None, :, None], "node_names": np.array(["nose"])},
    ):
        assert lost(read(source)[0]) == [7]


STATES, ACTIONS = [[0, 1, 2, 3, 4], [4, 3, 0], [7, 8, 9, 9]], [[1, 1, 1, 2], [0, 0], [1, 3, 0]]


def steps(source):
    demos = dg.read_demonstrations(source)
    return [each.tolist() for each in demos.states], [each.tolist() for each in demos.actions]


@pytest.mark.parametrize("counted", [STATES, ACTIONS])
def test_padded_states_end_at_their_lengths(counted):
    arrays = {
        name: np.array([row + [0] * (len(rows[0]) - len(row)) for row in rows])
        for name, rows in (("states", STATES), ("actions", ACTIONS))
    }
    assert steps(arrays | {"lengths": np.array([*map(len, counted)])}) == (STATES, ACTIONS)


def test_padded_paths_end_at_their_lengths_and_the_lengths_of_animals_cut_nothing():
    sizes, padded = np.array([50, 40, 45, 30, 55]), STACK.copy()
    for path, size in zip(padded, sizes, strict=True):
        path[size:] = path[size - 1]
    recording, _ = read({"pos": padded, "t": TIMES, "seq_len": sizes})
    assert [*map(len, recording.points)] == [*map(len, recording.times)] == [*sizes]
    check({"pos": STACK, "t": TIMES, "body_length": sizes})


def test_a_row_of_lists_is_an_episode_of_states():
    assert steps(pd.DataFrame({"obs": STATES, "acts": ACTIONS})) == (STATES, ACTIONS)
    with pytest.raises(ValueError, match="could each be the state"):
        steps(pd.DataFrame({"obs": [[0, 1], [1, 1]], "action": [0, 1]}))


@pytest.mark.parametrize("reader", [dg.read_demonstrations, dg.read_recording])
def test_a_frame_of_nothing_but_other_lists_is_refused(reader):
    with pytest.raises(ValueError, match="found no"):
        reader(pd.DataFrame({"tags": STATES}))


def test_the_last_state_comes_from_the_next_observations():
    parts = {"observations": [s[:-1] for s in STATES], "next_observations": [s[1:] for s in STATES]}
    assert steps(parts | {"actions": ACTIONS}) == (STATES, ACTIONS)


@pytest.mark.parametrize("shape", [(60, 1, 2), (60, 2, 1), (60, 1, 1, 2)])
def test_a_group_of_one_is_a_path(shape):
    assert not check({"pos": STACK[0].reshape(shape), "t": TIMES}, STACK[:1])


@pytest.mark.parametrize("count", [5, 8])
@pytest.mark.parametrize("still", [False, True])
def test_samples_come_first_though_the_tracking_starts_late(still, count):
    paths = np.array([walk(seed, 600) for seed in range(count)])
    paths[:, :300] = paths[:, 300:301] if still else np.nan
    np.testing.assert_array_equal(read(paths.transpose(1, 0, 2))[0].points, paths)


def test_velocities_and_their_rates_are_no_coordinates():
    velocities = np.gradient(STACK, axis=1)
    stack = np.dstack([STACK, velocities, np.gradient(velocities, axis=1)])
    assert "2 to 5 are velocities and their rates" in check(
        {"a": stack, "t": TIMES}, dimensions="all"
    )


@pytest.mark.parametrize(
    ("variables", "advised", "value"),
    [
        ({"pos": STACK, "frame_rate": 20}, "dt", 0.05),
        ({"x": STACK[..., 0], "y": STACK[..., 1], "dt": 0.05}, "time", TIMES),
    ],
)
def test_a_rate_that_is_not_used_gets_a_note_whose_advice_works(variables, advised, value):
    recording, said = read(variables)
    np.testing.assert_array_equal(recording.times[0], np.arange(60))
    assert f"{list(variables)[-1]} may give the rate" in said and f"named {advised}," in said
    recording, said = read(variables | {advised: value})
    np.testing.assert_allclose(recording.times, [TIMES] * len(STACK))
    assert not said
