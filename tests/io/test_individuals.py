import re

import numpy as np
import pandas as pd
import pytest
import slips
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from tracks import TIMES, crowd, lost, read, silence, walk, write

import ddbnirl_gym as dg
from ddbnirl_gym.problem import tracking

THREE = [walk(seed) for seed in range(3)]


@given(
    count=st.integers(2, 12),
    name=st.sampled_from(["id", "MMSI", "individual-local-identifier", "pedestrianId", "k"]),
    order=st.sampled_from(["stacked", "interleaved", "one after another"]),
    clock=st.booleans(),
    text=st.booleans(),
)
def test_individuals_come_apart(count, name, order, clock, text):
    frame = crowd(count)
    frame["kind"], frame["event-id"] = frame["who"] % 2, range(len(frame))
    frame["t"] += 3 * frame["who"] * (order == "one after another")
    frame = frame.sort_values("t", kind="stable") if order == "interleaved" else frame
    frame[name] = frame.pop("who").map("n{}".format if text else int)
    frame = frame.drop(columns=["t"] * (not clock) + ["kind"] * (count == 2))
    recording, notes = read(frame)
    np.testing.assert_array_equal(recording.points, [walk(seed) for seed in range(count)])
    assert ("--episode" in notes) == (name == "k")


@pytest.mark.parametrize("options", [{}, {"columns": (2, 3)}])
@pytest.mark.parametrize("rate", [1, 2.5])
def test_a_crowd_whose_members_come_and_go(tmp_path, options, rate):
    frame = crowd(150, 20)
    frame["t"] = ((frame["t"] * 20).round() + 3 * frame["who"]) / rate
    rows = frame.sort_values("t", kind="stable")[["t", "who", "x", "y"]]
    np.savetxt(tmp_path / "crowd.txt", rows)
    recording, notes = read(tmp_path / "crowd.txt", **options)
    np.testing.assert_array_equal(recording.points, [walk(seed, 20) for seed in range(150)])
    assert "column 1 splits" in notes and "column 0 may be a clock" not in notes.split("\n")[0]


def test_unnamed_columns_are_a_position_only_beside_an_identity():
    three = crowd()[["who", "t", "x", "y"]].to_numpy()
    np.testing.assert_array_equal(read(three)[0].points, THREE)
    for unclear in (three[:60], three[:, [0, 2, 3, 3]], three[:, [0, 1, 2, 3, 2]]):
        with pytest.raises(ValueError, match="--columns"):
            read(unclear)


@pytest.mark.parametrize("trial", ["trial", "rep"])
@pytest.mark.parametrize("order", [["who", "t"], ["t", "who"]])
def test_trials_are_numbered_within_subjects(trial, order):
    frame = crowd(6).sort_values(order)
    frame["subject"], frame[trial] = np.divmod(frame.pop("who") - 1, 3)
    for options in ({}, {"episode": f"subject,{trial}"}):
        recording = read(frame, **options)[0]
        np.testing.assert_array_equal(recording.points, [walk(seed) for seed in range(6)])
    assert recording.names[-1] == "1/2"


@pytest.mark.parametrize("name", ["phase", "button", "id"])
def test_a_label_along_one_path_splits_nothing(name):
    frame = crowd(1).drop(columns="who").assign(**{name: np.arange(60) // 15})
    recording, notes = read(frame)
    assert len(recording) == 1 and ("--episode" in notes) == (name == "id")


def test_shuffled_rows_are_put_in_order():
    recording, notes = read(crowd(who="particle").sample(frac=1, random_state=0))
    np.testing.assert_array_equal(recording[np.argsort(recording.names)].points, THREE)
    assert "sorted by time" in notes


def test_a_clock_that_starts_again_starts_an_episode():
    recording, notes = read(crowd().drop(columns="who"))
    np.testing.assert_array_equal(recording.points, THREE)
    assert "t starts again" in notes


def test_mixed_rows_with_nothing_to_tell_them_apart():
    mixed = crowd().sort_values("t", kind="stable").drop(columns="who")
    with pytest.raises(ValueError, match=r"row \d+, column t: .*individuals.*--episode none"):
        dg.read_recording(mixed)
    assert len(read(mixed, episode="none")[0].points[0]) == 180
    assert "keeps jumping" in read(mixed.drop(columns="t"))[1]
    assert "kept 2 samples with a jump" in read(crowd()[["x", "y"]])[1]


def test_a_coarse_clock_is_noted():
    recording, notes = read(pd.DataFrame({"t": TIMES // 0.25, "x": TIMES, "y": TIMES**2}))
    assert len(recording) == 1 and "row before repeats" in notes


def test_vectors_in_a_mat_file(tmp_path):
    frame = crowd(who="kalman_obj_id", t="kalman_frame", x="kalman_x", y="kalman_y")
    vectors = {name: frame[[name]].to_numpy() for name in frame}
    savemat(tmp_path / "a.mat", {**vectors, "kalman_xvel": frame[["kalman_y"]], "other": [1, 2]})
    with silence():
        np.testing.assert_array_equal(dg.read_recording(tmp_path / "a.mat").points, THREE)


def test_an_array_with_its_owners_beside_it():
    frame = crowd()
    source = {"xy": frame[["x", "y"]].to_numpy(), "animal": frame["who"].to_numpy()}
    np.testing.assert_array_equal(dg.read_recording(source).points, THREE)
    np.testing.assert_array_equal(read(np.stack(THREE, axis=1))[0].points, THREE)


def test_numbered_states_of_several_individuals():
    log = pd.DataFrame({"t": [0, 0, 1, 1, 2, 2], "agent": [*"ababab"], "state": range(6)})
    assert [path.tolist() for path in dg.read_demonstrations(log).states] == [[0, 2, 4], [1, 3, 5]]


@pytest.mark.parametrize("order", ["id", "t"])
def test_a_note_names_the_row_of_the_file_however_long_and_mixed(order, tmp_path):
    points = np.vstack([walk(seed, 6000) + 20 * seed for seed in range(2)])
    points[9000] = 65535
    table = pd.DataFrame(points, columns=[*"xy"]).assign(id=np.arange(12_000) // 6000)
    table = table.assign(t=table.index % 6000).sort_values(order, kind="stable")
    table.to_csv(tmp_path / "a.csv", index=False)
    table[table["t"] < 50].to_csv(tmp_path / "b.csv", index=False)
    for source in (tmp_path / "a.csv", [tmp_path / "b.csv", tmp_path / "a.csv"]):
        assert f"a.csv, row {table.index.get_loc(9000) + 2};" in read(source)[1]


def test_a_measurement_with_the_name_of_an_episode_is_none():
    frame = crowd(who="particle").assign(ep=np.random.default_rng(0).random(180))
    assert dg.read_recording(frame).names == ["1", "2", "3"]


def test_of_two_identities_the_one_that_names_everybody_is_taken():
    frame = crowd(who="player_id")
    frame["name"] = frame["player_id"].map({1: "ball", 2: "A", 3: "B"})
    frame["player_id"] = frame["player_id"].replace(1, np.nan)
    assert dg.read_recording(frame).names == ["ball", "A", "B"]


@pytest.mark.parametrize("name", ["animal", "k"])
@pytest.mark.parametrize("clock", [True, False])
@pytest.mark.parametrize("value", [np.nan, 0, 65535])
def test_individuals_come_apart_though_the_tracking_is_lost_between_them(name, clock, value):
    frame = crowd(who=name).assign(t=np.arange(180) / 20)
    unseen = (np.arange(180) + 2) % 60 < 5
    frame.loc[unseen, ["x", "y"]] = value
    recording = read(frame if clock else frame.drop(columns="t"))[0]
    assert recording.names == ["1", "2", "3"] and lost(recording) == [*np.flatnonzero(unseen)]


@pytest.mark.parametrize("name", ["animal", "k"])
@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize("labelled", [True, False])
def test_individuals_come_apart_between_the_rows_of_other_sensors(name, interleaved, labelled):
    frame = crowd(who=name)
    frame["t"] += frame[name] * (0.01 if interleaved else 3)
    others = frame[["t", name][: 1 + labelled]].assign(t=frame["t"] + 0.001, force=0.5)
    recording = read(pd.concat([frame, others]).sort_values("t"))[0]
    np.testing.assert_array_equal(tracking.tracked(recording), THREE)


def test_unnamed_individuals_between_the_rows_of_other_sensors_do_not_pass_in_silence():
    frame = crowd().sort_values("t", kind="stable")[["x", "y"]].set_axis(range(0, 360, 2))
    assert "keeps jumping" in read(frame.reindex(range(360)).assign(force=0.5))[1]


@pytest.mark.parametrize(("stay", "written"), [(200, True), (100, True), (100, False)])
def test_a_room_that_is_entered_unseen_splits_nothing(stay, written):
    frame, step = crowd(1, 400).drop(columns="who"), np.arange(400)
    frame["room"] = step // stay % 2
    unseen = (step + 10) % 100 < 20
    frame.loc[unseen, ["x", "y"]] = np.nan
    assert len(read(frame if written else frame[~unseen])[0]) == 1


@pytest.mark.parametrize("name", ["zone", "object"])
@pytest.mark.parametrize("marked", [True, False])
def test_a_label_that_is_blank_while_the_tracking_is_lost_splits_nothing(name, marked):
    frame, rng = crowd(1, 400).drop(columns="who"), np.random.default_rng(0)
    unseen = rng.random(400) < 0.08
    frame[name] = np.where(unseen, "", np.where(frame["t"] < 9, "left", "right"))
    frame.loc[unseen, ["x", "y"]] = 0 if marked else rng.uniform(0, 10, (unseen.sum(), 2))
    recording = read(frame if marked else frame.assign(likelihood=1 - 0.9 * unseen))[0]
    assert len(recording) == 1 and lost(recording) == [*np.flatnonzero(unseen)]


def test_unsure_positions_do_not_hide_the_individuals():
    frame, rng = crowd(who="k").drop(columns="t"), np.random.default_rng(0)
    unsure = rng.random(180) < 0.2
    frame.loc[unsure, ["x", "y"]] = rng.uniform(0, 10, (unsure.sum(), 2))
    assert read(frame.assign(likelihood=1 - 0.9 * unsure))[0].names == ["1", "2", "3"]


@pytest.mark.parametrize("name", ["zone", "object"])
def test_what_a_gaze_rests_on_splits_nothing(name):
    rng = np.random.default_rng(0)
    looked_at = (rng.integers(1, 4, 60).cumsum() % 4).repeat(rng.integers(5, 30, 60))
    points = rng.uniform(0, 100, (4, 2))[looked_at] + rng.normal(0, 0.3, (len(looked_at), 2))
    assert len(read(pd.DataFrame(points, columns=[*"xy"]).assign(**{name: looked_at}))[0]) == 1


def test_a_label_that_flickers_at_a_border_splits_nothing():
    rng = np.random.default_rng(0)
    x = np.repeat([-50.0, 50] * 11, 40) + rng.normal(0, 0.3, 880)
    x[320:360] = np.where(np.isin(np.arange(40), [32, 34, 36, 38]), 0.2, -0.2)
    frame = pd.DataFrame({"x": x, "y": rng.normal(0, 0.3, len(x)), "side": 1 * (x > 0)})
    assert len(read(frame)[0]) == 1


@pytest.mark.parametrize(("name", "episodes"), [("k", 3), ("phase", 1), ("GazeZone", 1)])
def test_a_jump_alone_makes_no_individuals_of_a_label_named_like_an_activity(name, episodes):
    frame = crowd(who=name).sort_values(name, kind="stable")
    recording, notes = read(frame.assign(t=np.arange(len(frame))))
    assert len(recording) == episodes and "--episode" in notes
    assert len(read(frame)[0]) == 3


def test_a_label_that_changes_at_one_of_many_jumps_splits_nothing():
    points = slips.gaze(np.random.default_rng(0), 600)
    jump = 200 + np.linalg.norm(np.diff(points[200:400], axis=0), axis=1).argmax()
    frame = pd.DataFrame(points, columns=[*"xy"]).assign(object=1 * (np.arange(600) > jump))
    recording, notes = read(frame)
    assert len(recording) == 1 and "column object has 2 values" in notes


@pytest.mark.parametrize("bursts", [{6: 13, 9: 4, 18: 67}, {18: 67}])
def test_a_label_that_meets_a_burst_by_chance_names_no_individuals(bursts):
    moves = np.random.default_rng(0).normal(size=(40, 2))
    moves[list(bursts), 0] = list(bursts.values())
    frame = pd.DataFrame(moves.cumsum(axis=0), columns=["x", "y"])
    recording, said = read(frame.assign(object=np.repeat(["cup", "box", "pen"], [9, 9, 22])))
    assert len(recording) == 1
    assert "column object has 3 values" in said


def body(parts=24):
    """Over samples and parts, which lie in a chain and little further apart than they move."""
    rng = np.random.default_rng(0)
    chain = rng.normal(size=(parts, 2)).cumsum(axis=0)
    return chain + 0.3 * rng.normal(size=(60, 1, 2)).cumsum(axis=0) + walk(0)[:, None]


def test_numbered_points_that_lie_close_together_are_listed():
    frame = pd.DataFrame(body().reshape(-1, 2), columns=["x", "y"])
    frame["point_id"] = np.tile(np.arange(24), 60)
    with pytest.raises(ValueError, match=r"holds 24 points: 0, 1, .*--point"):
        dg.read_recording(frame)
    np.testing.assert_equal(dg.read_recording(frame, point=12).points, [body()[:, 12]])


def test_points_that_take_turns_with_no_label_do_not_pass_in_silence():
    chain = body()[0] + walk(0)[:, None]
    assert "keeps jumping" in read(chain.reshape(-1, 2))[1]
    laps = np.exp(2j * np.pi * np.arange(600) / 20) * np.linspace(1, 1.1, 600)
    assert not read(np.column_stack([laps.real, laps.imag]))[1]


@pytest.mark.parametrize("name", ["MMSI", "k"])
def test_shuffled_individuals_whose_times_never_meet(name):
    frame = crowd(who=name).assign(t=lambda rows: rows["t"] + rows[name] / 100)
    recording, said = read(frame.sample(frac=1, random_state=0))
    np.testing.assert_array_equal([recording.points[n] for n in np.argsort(recording.names)], THREE)
    assert "sorted by time" in said


@pytest.mark.parametrize("who", [[1, 2, 3], ["ann", "bob", "cyd"]])
@pytest.mark.parametrize("saved", ["frame", "to_csv", "to_excel"])
def test_a_pivot_table_has_the_individuals_below_the_axes(tmp_path, saved, who):
    source = crowd().assign(who=np.repeat(who, 60)).pivot(index="t", columns="who")
    source["light", ""] = 1.5
    if saved != "frame":
        path = tmp_path / ("a.csv" if saved == "to_csv" else "a.xlsx")
        getattr(source, saved)(path)
        source = path
    with pytest.raises(ValueError, match=f"3 points: {', '.join(map(str, who))}; choose"):
        dg.read_recording(source)
    recording = dg.read_recording(source, point=who[1])
    np.testing.assert_equal([recording.points, recording.times], [[walk(1)], [TIMES]])


def test_the_x_of_one_individual_never_gets_the_y_of_another(tmp_path):
    path = write(tmp_path, "x,x,y,y", columns=np.hstack([walk(0), walk(1)]).T[[0, 2, 1, 3]])
    with pytest.raises(ValueError, match="may be in columns 0 2; 1 3"):
        dg.read_recording(path)


def test_the_keys_of_joined_frames_tell_the_episodes():
    frames = {name: pd.DataFrame(walk(n), columns=[*"xy"]) for n, name in enumerate("abc")}
    recording = read(pd.concat(frames), columns=[0, 1])[0]
    assert list(recording.names) == [*"abc"]
    np.testing.assert_equal(recording.points, [frame.to_numpy() for frame in frames.values()])


@pytest.mark.parametrize("saved", [False, True])
def test_an_index_that_starts_again_gets_a_note_though_the_path_runs_on(tmp_path, saved):
    there = pd.DataFrame(walk(0), columns=[*"xy"])
    source = pd.concat([there, there[::-1].reset_index(drop=True)])
    if saved:
        source.to_csv(source := tmp_path / "a.csv")
    column = re.search("column (.*) may be a clock", read(source)[1])[1]
    assert list(map(len, read(source, time=column)[0].points)) == [60, 60]


def test_joined_frames_keep_a_blank_row_as_a_gap():
    frame = pd.DataFrame(walk(0), np.arange(60) % 30, [*"xy"])
    frame.iloc[9] = np.nan
    assert lost(read(frame)[0]) == [9]


@pytest.mark.parametrize("label", [None, "hour"])
def test_the_pieces_of_one_log_are_put_in_order(label):
    path = walk(0, 240)
    log = pd.DataFrame({"t": np.arange(240), "x": path[:, 0], "y": path[:, 1]})
    log = log.assign(**{label: log["t"] // 60} if label else {})
    recording, said = read(pd.concat([log[60 * n : 60 * n + 60] for n in (2, 0, 3, 1)]))
    np.testing.assert_equal([recording.points, recording.times], [[path], [np.arange(240)]])
    assert "sorted by time" in said


def test_a_counter_that_wraps_is_not_sorted():
    log = crowd(1).assign(t=(np.arange(60) + 230) % 256)
    np.testing.assert_equal(np.vstack(read(log)[0].points), THREE[0])


def test_the_row_numbers_of_joined_pages_are_no_individuals_though_a_sample_is_lost():
    path = np.column_stack([np.cos(turn := np.arange(6000) / 20), np.sin(turn)])
    path[100] = np.nan
    path[3000:] += 1
    pages = [pd.DataFrame(page, columns=[*"xy"]) for page in np.split(path, 4)]
    np.testing.assert_equal(read(pd.concat(pages))[0].points, [path])


def test_long_shuffled_paths_come_apart_under_any_name():
    log = crowd(3, 3000).sample(frac=1, random_state=0).sort_values("who", kind="stable")
    np.testing.assert_equal(read(log)[0].points, [walk(seed, 3000) for seed in range(3)])


def test_a_count_of_frames_that_is_not_used_gets_a_note():
    log = crowd(1, t="source_frame").sample(frac=1, random_state=0).reset_index(drop=True)
    assert "source_frame may be a clock" in read(log)[1]
    assert not read(crowd(1, t="frame_time").assign(frame_time=np.nan))[1]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("name", "values"),
    [("track", np.arange(60) // 7 % 3 * 45), ("sequence", np.arange(60))],
)
def test_a_heading_or_the_number_of_a_message_is_no_episode(count, name, values):
    log = crowd(count).assign(**{name: np.tile(values, count)}).sort_values("t", kind="stable")
    np.testing.assert_equal(read(log.reset_index(drop=True))[0].points, THREE[:count])


@pytest.mark.parametrize("kind", [bool, int])
def test_a_flag_for_running_is_no_episode_but_two_runs_are(kind):
    one = crowd(1)
    steps = np.arange(len(one))
    assert len(read(one.assign(run=(steps // 10 % 2).astype(kind)))[0]) == 1
    assert len(read(one.assign(run=(steps >= 20).astype(kind)))[0]) == 2
    two = crowd(2).sort_values("t", kind="stable").reset_index(drop=True)[[*"txy"]]
    np.testing.assert_equal(read(two.assign(run=(two.index % 2).astype(kind)))[0].points, THREE[:2])


@pytest.mark.parametrize("name", ["icao24", "device", "Collar"])
def test_what_carries_a_tracker_names_an_individual(name):
    with silence():
        np.testing.assert_array_equal(dg.read_recording(crowd(who=name)).points, THREE)
