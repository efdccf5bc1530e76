"""Each message's advice is followed, and must lead to the right data."""

import numpy as np
import pytest

import ddbnirl_gym as dg


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def states(source, **options):
    return [path.tolist() for path in dg.read_demonstrations(source, **options).states]


def test_a_time_that_goes_back(tmp_path):
    (tmp_path / "both.csv").write_text("who,time,state\na,0,0\na,1,1\nb,0,2\nb,1,3\n")
    with pytest.raises(ValueError, match=r"a file of its own, or .*--episode"):
        states("both.csv")
    (tmp_path / "a.csv").write_text("time,state\n0,0\n1,1\n")
    (tmp_path / "b.csv").write_text("time,state\n0,2\n1,3\n")
    assert states("both.csv", episode="who") == states(["a.csv", "b.csv"]) == [[0, 1], [2, 3]]


def test_rows_that_may_be_episodes_or_steps():
    rows = np.array([[0, 1], [2, 3]])
    for name, array in {"rows": rows, "a": rows[0], "b": rows[1]}.items():
        np.save(name, array)
    with pytest.raises(ValueError, match=r"--state.*--axes"):
        states("rows.npy")
    assert states("rows.npy", state=0, action=1) == [[0, 2]]
    assert states(["a.npy", "b.npy"]) == [[0, 1], [2, 3]]
    assert states("rows.npy", axes="episodes,samples") == [[0, 1], [2, 3]]


def test_a_missing_episode(tmp_path):
    text = "episode,state\na,0\n{},1\nb,2\nb,3\n"
    (tmp_path / "steps.csv").write_text(text.format(""))
    with pytest.raises(ValueError, match=r"row 3.*fill it in"):
        states("steps.csv")
    (tmp_path / "steps.csv").write_text(text.format("a"))
    assert states("steps.csv") == [[0, 1], [2, 3]]


def test_smaller_cells_are_advised_only_where_they_help():
    def steps(length, cell_size):
        recording = dg.Recording(np.linspace((0, 0), (length, 0), 9))
        return dg.KukaWorkspace.around(recording, cell_size).discretize(recording).n_decisions

    with pytest.raises(ValueError, match="does not move"):
        steps(0, 1)
    with pytest.raises(ValueError, match="smaller cells"):
        steps(1, 500)
    assert steps(1, 0.125) == 8
