import flaws
import numpy as np
import pytest
import reaches
import slips
from protocols import adjusted_rand_index

import ddbnirl_gym as dg
from ddbnirl_gym.inference.continuous.measured import measured


def fit(paths):
    return dg.ContinuousBNIRL(seed=0).fit(paths)


@pytest.fixture(scope="module")
def clean():
    return fit(reaches.tour(0, 0.0005)[0])


@pytest.mark.parametrize("flaw", flaws.FLAWS)
def test_a_flaw_adds_no_segment_and_hides_none(clean, flaw):
    paths = clean.recording.points
    flawed = flaw(paths, np.random.default_rng(0))
    agent, finer = fit(flawed), len(flawed[0]) // len(paths[0])
    assert len(agent.segments()) == 24 and agent.inference.wandering < 1.05
    least = 0.98 if flaw in (flaws.slipping, flaws.stalling) else 0.9
    assert adjusted_rand_index(agent.assignments()[::finer], clean.assignments()) > least


def test_padding_does_not_hide_the_noise(clean):
    rng = np.random.default_rng(0)
    padded = [
        np.pad(rng.normal(p, 0.01), ((0, 2000), (0, 0)), "edge") for p in clean.recording.points
    ]
    assert fit(padded).inference.scales.noise == pytest.approx(0.01, rel=0.25)


@pytest.mark.parametrize("mover", slips.MOVERS)
def test_a_mover_that_leaps_of_itself_keeps_its_samples(mover, monkeypatch):
    monkeypatch.setattr(
        "ddbnirl_gym.inference.continuous.measured.spikes", lambda path: np.zeros(len(path), bool)
    )
    path = mover(np.random.default_rng(0), 3000)
    path += np.random.default_rng(1).normal(0, 1e-6, path.shape)
    assert len(measured(dg.Recording(path))[0].points) == len(path)


@pytest.mark.parametrize("kind", ["a dart", "a glimpse between two gaps"])
def test_a_brief_visit_is_no_slip(kind):
    path = np.linspace((0, 0), (1, 0), 200)
    aside = np.array([0.1, 0.2, 0.3, 0.3, 0.3, 0.2, 0.1])
    if kind != "a dart":
        aside = np.pad(aside[2:5], 40, constant_values=np.nan)
    path = np.insert(path, 100, np.column_stack([np.full(len(aside), 0.5), aside]), axis=0)
    assert np.sum(measured(dg.Recording(path))[0].points[:, 1] == 0.3) == 3


@pytest.mark.parametrize(
    "there, between, back",
    [((0, 0.3), 5, (0, 0.3)), ((0.008, 0), 12, (-0.018, 0)), ((0, 0.3), 13, (0, -0.3))],
    ids=["onward", "small beside the way between", "too long a visit"],
)
def test_two_leaps_need_not_be_a_slip(there, between, back):
    path = np.linspace((0, 0), (1, 0), 200)
    path[100:] += there
    path[100 + between :] += back
    assert len(measured(dg.Recording(path))[0].points) == len(path)
