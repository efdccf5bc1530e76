import numpy as np
import pandas as pd
import pytest
from tracks import crowd, read, silence, walk, write

import ddbnirl_gym as dg

THREE, STEP = [walk(seed) for seed in range(3)], np.arange(180) % 60
FLAGS = [
    {"done": STEP == 59},
    {"Done": 1.0 * (STEP > 55)},
    {"terminated": np.arange(180) == 59, "truncated": 1 * (np.arange(180) == 119)},
    {"episode_starts": STEP == 0},
]


@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize("clock", [{}, {"t": STEP}, {"t": np.arange(180)}])
def test_flags_mark_the_episodes(tmp_path, flags, clock):
    crowd()[["x", "y"]].assign(**flags, **clock).to_csv(tmp_path / "log.csv", index=False)
    np.savez(tmp_path / "log.npz", observations=np.vstack(THREE), **flags, **clock)
    with silence():
        for file in tmp_path.iterdir():
            for options in ({}, {"episode": next(iter(flags))}):
                np.testing.assert_array_equal(dg.read_recording(file, **options).points, THREE)


def test_flags_yield_to_an_episode_column_and_to_none():
    frame = crowd(1).rename(columns={"who": "episode"}).assign(done=STEP[:60] == 20)
    assert len(read(frame)[0]) == len(read(frame.drop(columns="episode"), episode="none")[0]) == 1
    assert read(frame, episode="episode,done")[0].names == ["1 (part 1)", "1 (part 2)"]


def test_a_flag_ends_the_episode_of_its_own_environment():
    frame = crowd(who="env_id").assign(done=np.arange(180) == 79).sort_values("t", kind="stable")
    recording = read(frame)[0]
    assert list(map(len, recording.points)) == [60, 20, 40, 60]
    np.testing.assert_array_equal(np.vstack(recording.points), np.vstack(THREE))


def test_flags_mark_numbered_episodes_even_of_one_step(tmp_path):
    log = {"obs": [3, 4, 5, 3, 4], "actions": [1, 0, 1, 1, 0], "dones": np.arange(5) % 3 > 0}
    np.savez(tmp_path / "log.npz", **log)
    for source in (tmp_path / "log.npz", pd.DataFrame(log)):
        demos = dg.read_demonstrations(source)
        assert [path.tolist() for path in demos.states] == [[3, 4], [5], [3, 4]]


@pytest.mark.filterwarnings("ignore:1 gap")
def test_a_last_state_stays_with_the_step_that_led_to_it():
    log = {"state": [3, 4, 3, 5], "action": [1, None, 0, None], "done": [1, 0, 1, 0]}
    demos = dg.read_demonstrations(pd.DataFrame(log))
    assert [path.tolist() for path in demos.states] == [[3, 4], [3, 5]]


@pytest.mark.parametrize("name", ["trial", "animal"])
def test_a_label_in_merged_cells_holds_for_all_their_rows(tmp_path, name):
    crowd(who=name).set_index([name, "t"]).to_excel(tmp_path / "book.xlsx")
    recording = read(tmp_path / "book.xlsx")[0]
    assert recording.names == ["1", "2", "3"]
    np.testing.assert_array_equal(recording.points, THREE)


def test_such_a_label_outlasts_the_loss_of_its_row():
    frame = crowd(who="trial")
    frame["trial"], frame["t"] = frame["trial"].where(STEP == 0), frame["t"].where(STEP > 0)
    assert read(frame)[0].names == ["1", "2", "3"]


def test_rows_between_trials_are_not_given_to_one():
    frame = crowd(who="trial")
    with pytest.raises(ValueError, match="row 1, column trial: the episode is missing"):
        read(frame.assign(trial=frame["trial"].mask(np.isin(STEP, (1, 2, 58, 59)))))


def test_labels_of_sixteen_digits_stay_apart():
    frame = crowd(who="track")
    assert read(frame.assign(track=frame["track"] + 1e15))[0].names[2] == "1000000000000003"


@pytest.mark.parametrize(
    "index",
    [
        {"episode_ends": [50, 120, 180]},
        {"meta/episode_ends": [49, 119, 179]},
        {"traj_lengths": [50, 70, 60]},
        {"trialStart": [1.0, 51.0, 121.0]},
        {"episode_starts": [0, 50, 120]},
    ],
)
def test_an_index_marks_the_episodes(tmp_path, index):
    rows, file = walk(0, 180), tmp_path / "log.npz"
    for arrays in ({"state": rows, "action": rows}, {"x": rows[:, 0], "y": rows[:, 1]}):
        np.savez(file, **arrays, **index)
        assert list(map(len, read(file)[0].points)) == [50, 70, 60]
        np.testing.assert_array_equal(read(file, episode="none")[0].points, [rows])
    np.savez(file, states=np.arange(180), **index)
    assert [path[0] for path in dg.read_demonstrations(file).states] == [0, 50, 120]


def test_an_index_that_does_not_fill_the_rows_marks_none(tmp_path):
    indices = {"episode_lengths": [20, 20], "trial_ends": [30, 10, 60], "run_starts": [0, 1, 2]}
    np.savez(tmp_path / "log.npz", pos=walk(0), **indices)
    assert len(read(tmp_path / "log.npz")[0]) == 1


@pytest.mark.parametrize("between", ["", "x,y", "# next"])
def test_blocks_of_rows_are_episodes_if_the_path_jumps_between_them(tmp_path, between):
    def in_blocks(paths):
        blocks = ("\n".join(f"{x},{y}" for x, y in path) for path in paths)
        return write(tmp_path, "x,y", f"\n{between}\n".join(blocks))

    recording, said = read(in_blocks(THREE))
    np.testing.assert_array_equal(recording.points, THREE)
    assert "3 blocks of rows, first at row 63" in said
    assert len(read(in_blocks(THREE), episode="none")[0]) == 1
    with silence():
        np.testing.assert_array_equal(
            dg.read_recording(in_blocks(np.split(THREE[0], 3))).points, THREE[:1]
        )
