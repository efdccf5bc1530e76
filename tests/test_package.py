"""The package as its users meet it: installed, in the examples, and in the manual."""

import os
import re
import subprocess
import sys

import pytest
from problems import ROOT

import ddbnirl_gym as dg

pytestmark = pytest.mark.once


def python(*arguments, folder, **env):
    command = [sys.executable, *map(str, arguments)]
    run = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_the_wheel_holds_one_package_with_the_catalogue(tmp_path):
    python("-m", "pip", "install", "--no-deps", "--target", "site", ROOT, folder=tmp_path)
    installed = {path.name.split("-")[0] for path in (tmp_path / "site").iterdir()}
    assert installed == {"bin", "ddbnirl_gym"}
    code = "import ddbnirl_gym as d; print(d.__file__, d.compare('loop', ['counts'], seeds=1))"
    printed = python("-c", code, folder=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    assert printed.startswith(str(tmp_path / "site"))
    assert "Means over seeds" in printed


def test_training_and_rolling_out(tmp_path):
    assert python(ROOT / "examples" / "train.py", folder=tmp_path).count("Subgoal(") == 3
    assert "'is_success': True" in python(ROOT / "examples" / "roll_out.py", folder=tmp_path)


def test_the_taxi_example_shows_the_pick_up_and_the_drop_off(tmp_path):
    printed = python(ROOT / "examples" / "taxi.py", folder=tmp_path)
    assert re.search("passenger = destination.*passenger = in taxi", printed)


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    public = [*dg.__all__, *dg.plots.__all__, *dg.baselines.__all__]
    assert [name for name in public if not re.search(rf"\b{name}\b", reference)] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_the_manuals_snippets_run_and_its_links_hold(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})


def test_the_manual_names_only_code_that_exists():
    text = "".join(
        (ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in ("architecture", "paper")
    )
    places = re.findall(r"(?:`(\w+)` in )?`([a-z_]+/[\w/]+\.py)`", text)
    assert len(places) > 25
    for name, file in places:
        source = next(p for p in (ROOT / "ddbnirl_gym" / file, ROOT / file) if p.exists())
        assert name in source.read_text("utf-8")


def test_no_class_is_more_than_two_levels_below_its_root():
    def depth(kind):
        ours = [base for base in kind.__bases__ if base.__module__.startswith("ddbnirl_gym")]
        return max((1 + depth(base) for base in ours), default=0)

    public = [getattr(dg.baselines, name) for name in dg.baselines.__all__ if name[0].isupper()]
    public += [dg.SpatialBNIRL, dg.TemporalBNIRL, dg.BNIRL]
    assert max(map(depth, [*public, *(kind.Settings for kind in public), dg.KukaWorkspace])) == 2
