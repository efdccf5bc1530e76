import os

import gymnasium as gym
import pytest
from hypothesis import settings

import ddbnirl_gym as dg
from ddbnirl_gym.io.formats import text

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def walled():
    return gym.make("ddbnirl/GridWorld-v0")


@pytest.fixture(scope="session")
def walled_demos(walled):
    return dg.Demonstrator(walled, noise=0.1).record(episodes=4, seed=0)


@pytest.fixture(scope="session")
def spatial(walled, walled_demos):
    return dg.SpatialBNIRL(walled, seed=0).fit(walled_demos)


@pytest.fixture(scope="session")
def temporal(walled, walled_demos):
    return dg.TemporalBNIRL(walled, seed=0).fit(walled_demos)


@pytest.fixture(params=["short", "long"])
def either_way(request, monkeypatch):
    """A long text is parsed where it lies, unless it needs tidying."""
    if request.param == "long":
        monkeypatch.setattr(text, "_SHORT", 0)
