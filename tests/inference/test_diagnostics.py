import re

import numpy as np
import pytest
from problems import lake, small_demos, small_world
from scipy.signal import lfilter

import ddbnirl_gym as dg
from ddbnirl_gym.inference.chains import every_other
from ddbnirl_gym.inference.diagnostics import Diagnostics, diagnose
from ddbnirl_gym.inference.posterior import Posterior


def autoregressive(correlation, offsets=0.0):
    noise = np.random.default_rng(0).normal(size=(4, 301))
    return lfilter([1], [1, -correlation], noise) + np.reshape(offsets, (-1, 1))


@pytest.mark.parametrize(
    "trace",
    [
        autoregressive(0),
        autoregressive(0.9),
        autoregressive(0.5).round(),
        autoregressive(0.3, range(4)),
    ],
)
def test_statistics_equal_arviz(trace):
    arviz = pytest.importorskip("arviz")
    ours = diagnose({"x": trace})
    assert ours.r_hat["x"] == pytest.approx(float(arviz.rhat(trace)), rel=1e-3)
    assert ours.ess["x"] == pytest.approx(float(arviz.ess(trace)), rel=0.02)


def test_arviz_reads_the_traces(spatial):
    arviz = pytest.importorskip("arviz")
    table = arviz.summary(arviz.convert_to_dataset(spatial.posterior.traces), round_to="none")
    assert {"beta", "lapse", "self_link", "partition", "log_likelihood"} <= set(table.index)
    assert table["r_hat"]["beta"] == pytest.approx(
        spatial.posterior.diagnostics.r_hat["beta"], 0.01
    )


def test_chains_that_disagree_are_reported_in_words():
    good, bad = autoregressive(0.2), autoregressive(0.2, [0, 0, 0, 5])
    assert diagnose({"log_likelihood": good, "n_clusters": good}).converged
    verdict = diagnose({"log_likelihood": good, "n_clusters": bad})
    assert not verdict.converged
    assert "not settled on the number of subgoals" in str(verdict)
    assert not diagnose({"log_likelihood": good, "n_clusters": good, "beta": bad}).converged
    assert not diagnose({"beta": autoregressive(0.2, [0, 0, 0, 0.9])}).converged
    assert not diagnose({"beta": autoregressive(0.9)}).converged


def test_chains_in_partitions_that_look_alike_do_not_pass(spatial):
    samples, nodes = dict(spatial.inference.samples), spatial.inference.nodes
    samples["labels"] = samples["labels"].copy()
    samples["labels"][:64] = np.roll(samples["labels"][:64], 40, axis=1)
    assert spatial.posterior.diagnostics.converged
    assert "which decisions share" in str(Posterior(samples, 4, 256, 400, nodes).diagnostics)


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_a_short_fit_warns_and_its_advice_works(model):
    with pytest.warns(dg.ConvergenceWarning, match="Leave n_samples out"):
        model(small_world(), n_samples=8, seed=0).fit(small_demos())
    with pytest.warns(dg.ConvergenceWarning, match="n_samples=") as caught:
        model(small_world(), n_samples=64, seed=0).fit(small_demos())
    advised = int(re.search(r"n_samples=(\d+)", str(caught[0].message))[1])
    for n_samples in (None, advised):
        agent = model(small_world(), n_samples=n_samples, seed=0).fit(small_demos())
        assert agent.posterior.diagnostics.converged


def test_long_data_is_not_lengthened_further_for_having_few_goals(monkeypatch):
    monkeypatch.setattr(Diagnostics, "_unsettled", lambda _: ["beta"])
    monkeypatch.setattr("ddbnirl_gym.inference.fit._EXTRA_WORK", 300_000)
    demos = dg.Demonstrator(lake(), noise=0.1).record(150, 0)
    with pytest.warns(dg.ConvergenceWarning):
        agent = dg.SpatialBNIRL(lake(), seed=0).fit(demos)
    assert agent.inference.samples["stride"] == 2


def test_lengthening_keeps_every_other_sample_of_each_chain():
    def run(numbers):
        sizes = 1 + np.array(numbers) % 3
        return {"sizes": sizes, "trace": np.array(numbers), "goals": np.repeat(numbers, sizes)}

    joined = every_other(run([0, 1, 10, 11]), run([2, 3, 12, 13]), chains=2)
    np.testing.assert_equal(joined, run([1, 3, 11, 13]))
