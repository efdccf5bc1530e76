"""The arrays of a file are judged as one table, and still told apart."""

import numpy as np
import pandas as pd
import pytest
from tracks import TIMES, lost, read, silence, walk

import ddbnirl_gym as dg
from ddbnirl_gym.io import samples

COUNT = 40
FORMS = {
    "matrices": lambda paths, times: {"pos": paths, "t": times},
    "columns": lambda paths, times: {"x": paths[..., 0], "y": paths[..., 1], "t": times},
    "numbered": lambda paths, times: {
        f"{name}{n}": each[n] for name, each in (("pos", paths), ("t", times)) for n in range(COUNT)
    },
    "groups": lambda paths, times: {
        f"demo_{n}": {"pos": path, "t": times[n]} for n, path in enumerate(paths)
    },
}


@pytest.fixture
def paths():
    return np.array([walk(seed) for seed in range(COUNT)])


@pytest.fixture
def times():
    return TIMES + 1000.0 * np.arange(1, COUNT + 1)[:, None]


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]


def test_episodes_are_found_once_for_all(form, paths, times, monkeypatch):
    calls, find = [], samples.find_episodes
    monkeypatch.setattr(samples, "find_episodes", lambda *a: calls.append(a) or find(*a))
    recording, said = read(form(paths, times))
    np.testing.assert_array_equal(recording.points, paths)
    np.testing.assert_array_equal(recording.times, times)
    assert (recording.names, said, len(calls)) == (list(map(str, range(COUNT))), "", 1)


def test_messages_name_the_episode_and_its_own_row(form, paths, times):
    times[3, 4], paths[7, 9], times[11, 21] = np.nan, 65535, times[11, 20]
    recording, said = read(form(paths, times))
    assert lost(recording) == [7 * 60 + 9 - 1]
    assert "episode 3: left out 1 row with no time, first row 4" in said
    assert "first the data, episode 7, row 9" in said
    assert "episode 11: the time of the row before repeats in 1 row, first row 21" in said
    times[30, 2] = np.inf
    with pytest.raises(ValueError, match="episode 30, row 2, column t: the value is infinite"):
        dg.read_recording(form(paths, times))


def test_padding_is_judged_by_the_clock_of_its_own_episode(form, paths, times):
    paths[5, 50:], times[5, 50:] = 0, 0
    recording, _ = read(form(paths, times))
    assert list(map(len, recording.points)) == [60] * 5 + [50] + [60] * (COUNT - 6)


@pytest.mark.parametrize("in_a_table", [False, True])
def test_one_short_episode_among_many_has_its_newest_row_first(paths, times, in_a_table):
    rows = [np.column_stack([times[n], path]) for n, path in enumerate(paths)]
    rows[8] = rows[8][19::-1]
    columns = {name: [each[:, at] for each in rows] for at, name in enumerate("txy")}
    frame = pd.DataFrame(columns).explode([*"txy"]).rename_axis("episode")
    recording, said = read(frame if in_a_table else columns)
    assert len(recording) == COUNT and "episode 8 were sorted by time" in said
    np.testing.assert_array_equal(recording.points[8], paths[8, :20])


def test_the_episodes_of_several_files_are_named_after_them(paths, tmp_path):
    np.save(tmp_path / "left.npy", paths[:2])
    np.savez(tmp_path / "right.npz", run1=paths[2], run2=paths[3], run3=paths[4] @ np.eye(2, 3))
    recording, _ = read([tmp_path / "left.npy", tmp_path / "right.npz"])
    assert recording.names == ["left/0", "left/1", "right/0", "right/1", "right/2"]
    np.testing.assert_array_equal(recording.points, paths[:5])


def test_columns_whose_last_episode_is_tracked_only_late(paths):
    x, y = paths[:2].transpose(2, 0, 1).repeat(5, axis=2)
    x[0, 20:] = y[0, 20:] = x[1, :270] = y[1, :270] = np.nan
    with silence():
        recording = dg.read_recording({"x": list(x), "y": list(y)})
    assert list(map(len, recording.points)) == [20, 30]


def test_an_unused_identity_is_named_in_whichever_episode_it_changes(paths):
    subject = np.zeros(paths.shape[:2], int)
    subject[6, 30:] = 1
    recording, said = read({"x": paths[..., 0], "y": paths[..., 1], "subject": subject})
    assert len(recording) == COUNT and "episode 6: column subject has 2 values" in said
