import bz2
import gzip
import lzma
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from problems import REAL_DATA, needs_real_data
from scipy.io import savemat

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.problem import limits

PATHS = np.random.default_rng(0).normal(size=(3, 9, 2)).round(3)
FRAME = pd.DataFrame(
    {"episode": np.arange(3).repeat(9), "x": PATHS[..., 0].ravel(), "y": PATHS[..., 1].ravel()}
)


def cells(arrays):
    result = np.empty(len(arrays), object)
    result[:] = list(arrays)
    return result


def a_file_each(folder):
    folder.mkdir()
    for number, path in zip((2, 10, 11), PATHS, strict=True):
        np.savetxt(folder / f"demo{number}.txt", path, header="x y")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.npy", lambda path: np.save(path, PATHS)),
        ("a.npz", lambda path: np.savez(path, *PATHS)),
        ("a.npz", lambda path: np.savez(path, points=PATHS, dt=0.1)),
        ("a.npz", lambda path: np.savez(path, x=PATHS[..., 0], y=PATHS[..., 1])),
        ("a.npz", lambda path: np.savez(path, **FRAME)),
        ("a.mat", lambda path: savemat(path, {"data": cells([p.T for p in PATHS]), "dt": 0.1})),
        (
            "a.mat",
            lambda path: savemat(path, {"demos": [{"pos": p} for p in PATHS]}, do_compression=True),
        ),
        ("a.csv.gz", lambda path: FRAME.to_csv(path)),
        ("a.csv.xz", lambda path: FRAME.to_csv(path)),
        ("a.csv", lambda path: FRAME.to_csv(path, compression="bz2")),
        ("folder", a_file_each),
    ],
)
def test_files_of_points(tmp_path, name, write):
    write(tmp_path / name)
    np.testing.assert_array_equal(dg.read_recording(tmp_path / name).points, PATHS)


@pytest.mark.parametrize("source", [FRAME, FRAME.set_index("episode"), PATHS, list(PATHS)])
def test_points_in_memory(source):
    np.testing.assert_array_equal(dg.read_recording(source).points, PATHS)


def test_arrays_of_states_and_actions(tmp_path):
    states, actions = np.arange(12).reshape(2, 6), np.arange(10).reshape(2, 5) % 3
    np.savez(tmp_path / "a.npz", observations=states, actions=actions)
    demos = dg.read_demonstrations(tmp_path / "a.npz")
    assert np.array_equal(demos.states, states) and np.array_equal(demos.actions, actions)
    np.testing.assert_array_equal(dg.read_demonstrations(states).states, states)
    with pytest.raises(ValueError, match="--state"):
        dg.read_demonstrations(states.T)
    assert dg.read_demonstrations(states.T, state=0, action=1).actions[0].tolist() == [
        *range(6, 12)
    ]


def test_an_unclear_array_asks(tmp_path):
    np.savez(tmp_path / "a.npz", left=PATHS, right=-PATHS)
    with pytest.raises(ValueError, match="--key"):
        dg.read_recording(tmp_path / "a.npz")
    np.testing.assert_array_equal(dg.read_recording(tmp_path / "a.npz", key="left").points, PATHS)
    with pytest.raises(ValueError, match="--columns"):
        dg.read_recording(np.column_stack([np.arange(9) / 10, PATHS[0]]))


@pytest.mark.parametrize("name", ["a.npy", "a.pkl"])
def test_pickles_are_opened_only_when_asked(tmp_path, name):
    np.save(tmp_path / "a.npy", cells([PATHS[0], PATHS[1, :5]]))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps([PATHS[0], PATHS[1, :5]]))
    with pytest.raises(ValueError, match="--allow-pickle"):
        dg.read_recording(tmp_path / name)
    assert list(map(len, dg.read_recording(tmp_path / name, allow_pickle=True).points)) == [9, 5]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.npz", lambda path: np.savez_compressed(path, np.zeros((10**5, 2)))),
        ("a.mat", lambda path: savemat(path, {"a": np.zeros((10**5, 2))}, do_compression=True)),
        ("a.gz", lambda path: path.write_bytes(gzip.compress(b"0,0\n" * 10**5))),
        ("a.bz2", lambda path: path.write_bytes(bz2.compress(b"0,0\n" * 10**5))),
        ("a.xz", lambda path: path.write_bytes(lzma.compress(b"0,0\n" * 10**5))),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, write):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    write(tmp_path / name)
    with pytest.raises(ValueError, match="once unpacked"):
        dg.read_recording(tmp_path / name)


@pytest.mark.parametrize(
    "content", [b"\x93NUMPY\x01", b"PK\x03\x04junk", b"MATLAB 5", bytes(range(256))]
)
def test_a_damaged_file_is_named(tmp_path, content):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(ValueError, match=r"a\.dat"):
        dg.read_recording(tmp_path / "a.dat")


def test_a_local_minari_data_set(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    from minari.data_collector import EpisodeBuffer

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = make_env("FrozenLake")
    demos = dg.Demonstrator(env).record(3, seed=0)
    buffers = [
        EpisodeBuffer(
            observations=s, actions=a, rewards=0.0 * a, terminations=a < 0, truncations=a < 0
        )
        for s, a in zip(demos.states, demos.actions, strict=True)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset = minari.create_dataset_from_buffers("lake/expert-v0", buffers, env=env)
    for source in (dataset, "minari:lake/expert-v0", tmp_path / "lake" / "expert-v0"):
        read = dg.read_demonstrations(source)
        np.testing.assert_equal([read.states, read.actions], [demos.states, demos.actions])


@needs_real_data
@pytest.mark.filterwarnings("ignore:.*first two of 3 coordinates")
def test_every_real_file_loads():
    episodes = {"sink.csv": 11, "viapoint.mat": 21, **{f"{letter}.npy": 8 for letter in "deho"}}
    for name, count in episodes.items():
        assert len(dg.read_recording(next(REAL_DATA.glob(f"*/{name}")))) == count
    mice = REAL_DATA / "mouse-labyrinth"
    assert dg.read_transitions(mice / "transitions.csv").dense().shape == (127, 4, 127)
    assert dg.read_demonstrations(mice / "train.csv").n_decisions == 160 * 22
    assert dg.read_demonstrations(mice / "test.csv").n_decisions == 40 * 22


@pytest.mark.parametrize("lengths", [(1, 3, 2), (3, 1), (1, 1, 1), (1, 1), (1,), (0, 2)])
def test_a_cell_array_may_hold_episodes_of_any_length(lengths, tmp_path):
    states, actions = np.empty((2, len(lengths)), object)
    for number, length in enumerate(lengths):
        states[number], actions[number] = number + np.arange(length + 1), np.full(length, number)
    savemat(tmp_path / "cells.mat", {"states": states, "actions": actions})
    demos = dg.read_demonstrations(tmp_path / "cells.mat")
    np.testing.assert_equal([demos.states, demos.actions], [list(states), list(actions)])


@pytest.mark.parametrize("packing", ["zip", "tar.gz", "tar.bz2", "tar.xz"])
def test_a_packed_table_is_named_as_that(tmp_path, packing):
    pd.DataFrame({"x": [0, 1], "y": [0, 1]}).to_csv(path := tmp_path / f"a.csv.{packing}")
    with pytest.raises(ValueError, match="a format that is not read; unpack it"):
        dg.read_recording(path)


def test_a_list_of_the_trials_among_them_is_to_be_left_out(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n1,1\n")
    (tmp_path / "trials.csv").write_text("file,age\na,3\n")
    with pytest.raises(ValueError, match=r"trials\.csv: .*give only the other files$"):
        dg.read_recording(tmp_path)


def test_packed_copies_in_a_folder_count_only_where_there_is_nothing_else(tmp_path):
    for name in ("a.csv", "a.csv.bz2", "b.csv.xz"):
        pd.DataFrame({"x": [0, 1], "y": [0, 1]}).to_csv(tmp_path / name, index=False)
    assert len(dg.read_recording(tmp_path)) == 1
    (tmp_path / "a.csv").unlink()
    assert len(dg.read_recording(tmp_path)) == 2
