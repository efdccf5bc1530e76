import io
import os
import subprocess
import sys

import pytest

from ddbnirl_gym.kernels.pipeline import FOR_KERNELS, FOR_STEPS
from ddbnirl_gym.kernels.progress import progress_bar

FITS = """
import gymnasium as gym, numpy as np, ddbnirl_gym as dg
env = gym.make("ddbnirl/GridWorld-v0")
demos = dg.Demonstrator(env, 0.1).record(2, seed=0)
corner = np.interp(np.arange(60), [0, 30], [0, 1]), np.interp(np.arange(60), [30, 60], [0, 1])
for model in dg.SpatialBNIRL, dg.TemporalBNIRL:
    print(model(env, seed=0, n_samples=8).fit(demos).predict(np.arange(400))[0].tolist())
print(dg.ContinuousBNIRL(seed=0, n_samples=8).fit([np.transpose(corner)]).subgoals())
"""


@pytest.mark.once
def test_kernels_run_where_no_cache_can_be_written():
    code = (
        "import ddbnirl_gym as dg; print(dg.plan_subgoals([[[0, 1]], [[1, 0]]]).q_values().shape)"
    )
    # This locator serves only notebooks, so Numba finds no place for its cache.
    env = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    run = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert run.stdout == "(2, 2, 1)\n"
    assert "compiling kernels" in run.stderr


@pytest.mark.once
def test_an_empty_cache_is_told_from_a_filled_one(tmp_path):
    code = (
        "import ddbnirl_gym as dg; from ddbnirl_gym.kernels.jit import cache_is_empty as empty;"
        "plan = dg.plan_subgoals; print(empty(), plan([[[1]]]).q_values().size, empty())"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)
    assert printed == "True 1 False\n"


@pytest.mark.skipif(FOR_KERNELS is FOR_STEPS, reason="this release of Numba takes the usual way")
def test_cached_kernels_answer_the_same_with_most_of_numba_left_unloaded(capsys):
    exec(FITS, {})
    code = FITS + "import sys; print('numba.np.arraymath' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == capsys.readouterr().out + "False\n"


@pytest.mark.parametrize(
    ("home", "enabled", "shown"),
    [("ipykernel.iostream", None, True), ("ipykernel.iostream", False, False), ("io", None, False)],
)
def test_a_notebook_gets_progress_bars_and_a_log_file_none(home, enabled, shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", type("Stream", (io.StringIO,), {"__module__": home})())
    with progress_bar(3, "work", enabled) as bar:
        assert bar.disable != shown
