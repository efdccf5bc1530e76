import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from problems import REAL_DATA, needs_real_data

import ddbnirl_gym as dg
from ddbnirl_gym.cli import main
from ddbnirl_gym.envs.registered import make_env

pytestmark = pytest.mark.once

QUICK = ["--n-samples", "32"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_corner(names=("a", "b")):
    """East to (1, 0), then north to (1, 1)."""
    along = np.linspace(0, 2, 200)
    frames = [
        pd.DataFrame({"trial": n, "x": along.clip(max=1), "y": (along - 1).clip(0)}) for n in names
    ]
    pd.concat(frames).to_csv("arm.csv")


def test_demo(capsys):
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.count("with probability") == 6
    assert plt.imread("ddbnirl-demo.png").std() > 0.1


@pytest.mark.parametrize("model", ["temporal", "spatial"])
def test_fit_writes_subgoals_in_the_units_of_the_recording(model, capsys):
    write_corner()
    assert main(["fit", "arm.csv", "--cell-size", "0.1", "--out", "out", "--model", model]) == 0
    assert "Chose to keep 1 sample in 1" in capsys.readouterr().out
    subgoals, segments = pd.read_csv("out/subgoals.csv"), pd.read_csv("out/segments.csv")
    np.testing.assert_allclose(subgoals.sort_values("y")[["x", "y"]], [[1, 0], [1, 1]], atol=0.26)
    assert segments["subgoal"].tolist() == dg.load("out/model.npz").assignments().tolist()


def test_a_run_says_what_it_read_and_gives_degrees(capsys):
    along = np.linspace(0, 0.02, 200)
    fixes = pd.DataFrame({"lon": 10 + along.clip(max=0.01), "lat": 60 + (along - 0.01).clip(0) / 2})
    fixes["Time (s)"], fixes.iloc[50, :2] = np.arange(200) / 4, 0
    fixes.to_csv("gps.csv", index=False)
    assert main(["fit", "gps.csv", "--out", "out", *QUICK]) == 0
    said, page = capsys.readouterr().out, Path("out/report.html").read_text("utf-8")
    for fact in (
        "1 episode, 200 samples",
        "position: lon, lat",
        "4 Hz",
        "east (m)",
        "1 with a value",
    ):
        assert fact in said and fact in page
    assert page.partition("<img alt=")[2].startswith('"The paths as they were read')
    last = pd.read_csv("out/subgoals.csv").sort_values("y").iloc[-1]
    np.testing.assert_allclose([last["longitude"], last["latitude"]], [10.01, 60.005], atol=1e-3)


def test_segment_labels_every_sample_and_keeps_names_text(tmp_path, capsys):
    write_corner(["=1+1", "</script><b>"])
    arm = pd.read_csv("arm.csv").rename(columns={"x": "<i> x", "y": "<i> y"})
    arm.assign(**{"<i> z": arm["<i> y"] / 2}).to_csv("arm.csv", index=False)
    assert main(command := ["segment", "arm.csv", "--out", "out"]) == 0
    subgoals, labels = pd.read_csv("out/subgoals.csv"), pd.read_csv("out/labels.csv")
    found = subgoals.sort_values("name")[["x", "y", "z"]]
    np.testing.assert_allclose(found, [[1, 0, 0], [1, 1, 0.5]], atol=0.02)
    assert labels["subgoal"].tolist() == dg.load("out/model.npz").assignments().tolist()
    assert pd.read_csv("out/segments.csv")["episode"].tolist()[:3] == ["'=1+1"] * 2 + [
        "</script><b>"
    ]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.count("</script>") == page.count("<canvas") == 1
    assert not any(text in page for text in ("<b>", "<i> x", "http"))
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite", "--columns", "<i> y"]) == 0


def test_earlier_results_are_kept_unless_asked(tmp_path, capsys):
    write_corner()
    command = ["fit", "arm.csv", "--out", "out", "--model", "bnirl", *QUICK]
    assert main(command) == 0
    (tmp_path / "out" / "report.html").write_text("mine")
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "out" / "report.html").read_text() == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8") != "mine"


def test_names_stay_text(tmp_path):
    write_corner(["=1+1", r"$\nope$"])
    with (tmp_path / "arm.csv").open("a") as file:
        file.write("0,<script>alert(1)</script>,0.5,0.5\n")
    (tmp_path / "arm.csv").rename(tmp_path / "<b>.csv")
    assert main(["fit", "<b>.csv", "--out", "out", *QUICK]) == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert not any(text in page for text in ("<script>", "<b>", 'src="http'))
    assert pd.read_csv("out/segments.csv")["episode"][0] == "'=1+1"


@pytest.mark.parametrize("source", [["--env", "CliffWalking"], ["--estimate"]])
def test_fit_with_numbered_states(source):
    demos = dg.Demonstrator(make_env("CliffWalking")).record(3, seed=0)
    np.savez("walk.npz", states=demos.states, actions=demos.actions)
    assert main(["fit", "walk.npz", "--out", "out", "--model", "spatial", *source]) == 0
    assert pd.read_csv("out/subgoals.csv")["state"][0] == 47


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "does not exist"),
        (["arm.csv", "--cell-size", "0.00002"], "would work"),
        (["arm.csv", "--cell-size", "-1"], "cell_size"),
        (["arm.csv", "--cell-size", "500"], "smaller cells"),
        (["arm.csv", "--env", "FrozenLake"], "--state"),
        (["jumps.csv"], "--env or --transitions"),
        (["jumps.csv", "--env", "FrozenLake"], "step 0: action 1 does not lead from state 0 to 9"),
        (["jumps.csv", "--env", "Nope-v0"], "Nope"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message, tmp_path, capsys):
    write_corner()
    (tmp_path / "jumps.csv").write_text("state,action\n0,1\n9,1\n")
    assert main(["fit", *arguments, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_compare(capsys):
    assert main(["compare", "walled", "counts", "nearest", "--seeds", "2", "--jobs", "1"]) == 0
    assert "saw actions" in capsys.readouterr().out
    assert len(pd.read_csv("results/walled/rows.csv")) == 4
    assert plt.imread("results/walled/comparison.png").std() > 0.05


@needs_real_data
def test_the_real_kuka_recording_has_its_bends_and_its_end_as_subgoals():
    sink = str(REAL_DATA / "kuka-lwr" / "sink.csv")
    assert main(["fit", sink, "--cell-size", "0.02", "--out", "out", "--n-samples", "256"]) == 0
    subgoals = pd.read_csv("out/subgoals.csv").query("not doubtful").sort_values("name")
    np.testing.assert_allclose(subgoals[["x", "y"]].iloc[-1], [-0.55, -0.39], atol=0.03)
    assert (np.abs(subgoals["y"].to_numpy() - 0.15) < 0.07).any()


@needs_real_data
def test_the_mice_head_for_home_and_for_water():
    mice = REAL_DATA / "mouse-labyrinth"
    files = [str(mice / "train.csv"), "--transitions", str(mice / "transitions.csv")]
    assert main(["fit", *files, "--out", "out", "--n-samples", "128"]) == 0
    assert set(pd.read_csv("out/subgoals.csv")["state"][:2]) == {0, 100}


def test_importing_is_light():
    code = (
        "import sys, ddbnirl_gym.cli; assert 'numba' not in sys.modules;"
        "ddbnirl_gym.SpatialBNIRL, ddbnirl_gym.baselines, ddbnirl_gym.load;"
        "print({'torch', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("model", ["temporal", "spatial"])
def test_a_log_of_taxi_gives_its_condition(model):
    demos = dg.Demonstrator(make_env("Taxi")).record(5, seed=0)
    episodes = zip(demos.names, demos.states, demos.actions, strict=True)
    frames = [pd.DataFrame({"episode": n, "state": s[:-1], "action": a}) for n, s, a in episodes]
    pd.concat(frames).to_csv("log.csv", index=False)
    assert (
        main(["fit", "log.csv", "--env", "Taxi", "--model", model, "--out", "out", "--seed", "0"])
        == 0
    )
    found = pd.read_csv("out/subgoals.csv").loc[0, ["condition", "via"]].tolist()
    assert found == ["passenger = destination", "passenger = in taxi"]
    assert "<td>passenger = destination</td>" in Path("out/report.html").read_text("utf-8")
