import numpy as np
import pandas as pd
import pytest
import reaches
import slips

import ddbnirl_gym as dg
from ddbnirl_gym.problem.mixups import mixup

PATHS = np.array([path[:400] for path in reaches.tour(0, 0.001)[0].points])
CLOCK = np.broadcast_to(np.arange(400)[:, None] / 60, (4, 400, 1))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.dstack([PATHS, CLOCK]), "coordinate 3 rises evenly"),
        ([pd.DataFrame(each) for each in np.dstack([CLOCK, PATHS])], "coordinate 0 rises evenly"),
        (np.dstack([PATHS, 60 * np.gradient(PATHS, axis=1)]), "give the first 3 alone"),
        (PATHS[0, ::10].T, "transpose"),
        (PATHS.swapaxes(0, 1), r"swapaxes\(0, 1\)"),
    ],
    ids=["a clock", "in frames", "velocities", "transposed", "time first"],
)
def test_what_is_no_position_is_named(points, message):
    with pytest.warns(UserWarning, match=message):
        dg.ContinuousBNIRL(seed=0, n_samples=16).fit(points)


def test_positions_pass():
    rng, line = np.random.default_rng(0), np.linspace(0, 1, 50)[:, None]
    alike = rng.normal(PATHS[0, ::40], 0.01, (200, 10, 3))
    flat = np.pad(PATHS[..., :2], ((0, 0), (0, 0), (0, 2)))
    movers = [[mover(rng, size) for _ in range(50)] for mover in slips.MOVERS for size in (5, 40)]
    for points in (PATHS, alike, flat, line, line * (1, 0), line * (1, 2), *movers):
        assert mixup(dg.Recording(points)) is None


@pytest.mark.parametrize(
    "wrap",
    [
        iter,
        lambda paths: dict(enumerate(paths)).values(),
        lambda paths: pd.Series(list(paths), index=[*"abcd"]),
    ],
    ids=["an iterator", "a view", "a series"],
)
def test_episodes_come_in_any_container(wrap):
    np.testing.assert_array_equal(dg.Recording(wrap(PATHS)).points, PATHS)


def test_a_frame_is_one_episode():
    frame = pd.DataFrame(PATHS[0], columns=[*"xyz"])
    np.testing.assert_array_equal(dg.Recording(frame).points, PATHS[:1])


def test_masked_samples_are_lost():
    masked = np.ma.masked_greater(PATHS, 0.9)
    assert masked.mask.any()
    for points in (masked, list(masked)):
        np.testing.assert_array_equal(dg.Recording(points).points, masked.filled(np.nan))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([{"a": PATHS[0]}], r"not dict: give its values\(\)"),
        ([["a.csv", "b.csv"]], "read_recording"),
        ([PATHS[0, :, 0]], "make it a column"),
        ([PATHS, 1 / 60], "each sample needs its own"),
    ],
)
def test_what_is_no_episode_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        dg.Recording(*arguments)
