"""The rules for lost tracking, on simulated movers: what they drop wrongly, what they catch."""

import argparse
import itertools
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.ndimage import gaussian_filter1d

import ddbnirl_gym as dg

SAMPLES = (40, 150, 600, 3000)


def hand(rng, n):
    return gaussian_filter1d(rng.normal(size=(n, 2)), 10, axis=0) + rng.normal(0, 0.001, (n, 2))


def dithering(rng, n):
    return rng.normal(size=(n, 2)).cumsum(axis=0)


def on_a_grid(rng, n):
    return np.round(dithering(rng, n) * 0.4) + 100


def stop_and_go(rng, n):
    heading, going = rng.normal(0, 0.3, n).cumsum(), (rng.random(n) < 0.05).cumsum() % 2
    moves = np.column_stack([np.cos(heading), np.sin(heading)]) * going[:, None]
    return moves.cumsum(axis=0) + rng.normal(0, 0.03, (n, 2))


def forager(rng, n):
    return (rng.normal(size=(n, 2)) * rng.lognormal(0, 1.5, (n, 1))).cumsum(axis=0)


def levy_flight(rng, n):
    return (rng.normal(size=(n, 2)) * (1 + rng.pareto(1.5, (n, 1)))).cumsum(axis=0)


def bursts(rng, n):
    return (rng.normal(size=(n, 2)) * np.where(rng.random((n, 1)) < 0.04, 40, 1)).cumsum(axis=0)


def gaze(rng, n):
    places = rng.uniform(0, 100, (n, 2)).repeat(rng.integers(5, 30, n), axis=0)[:n]
    return places + rng.normal(0, 0.3, (n, 2))


def pen(rng, n):
    lifts = (rng.random((n, 1)) < 0.03) * rng.normal((0.3, 0), 0.3, (n, 2))
    return hand(rng, n) + lifts.cumsum(axis=0)


MOVERS = (hand, dithering, on_a_grid, stop_and_go, forager, levy_flight, bursts, gaze, pen)


def read(points):
    """Which samples are dropped, and whether there is a warning."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return np.isnan(dg.read_recording(points).points[0][:, 0]), bool(notes)


def trial(mover, samples, seed):
    """Whether the clean path loses a sample, whether each of three faults is dropped, and the
    share of these that pass in silence.
    """
    rng = np.random.default_rng([samples, seed])
    points, at = mover(rng, samples), rng.integers(5, samples - 15)
    slipped, stuck, strayed = points.copy(), points.copy(), points.copy()
    across = np.ptp(points, axis=0)
    slipped[at] += 2 * across
    stuck[at : at + 10] = points[at] + across * rng.normal(2, 0.001, (10, 2))
    strayed[-1] += 20 * across
    lost, warned = zip(*map(read, (slipped, stuck, strayed)), strict=True)
    return read(points)[0].any(), lost[0][at], lost[1][at + 5], lost[2][-1], 1 - np.mean(warned)


def at_the_origin(mover, samples, seed):
    """Whether a path that really starts at (0, 0) loses a sample; and whether zeros are dropped
    for the first sample, for the first five, and for one in the middle.
    """
    rng = np.random.default_rng([samples, seed])
    points = mover(rng, samples)
    found = [read(points - points[0])[0].any()]
    points += rng.uniform(0.05, 1, 2) * np.ptp(points, axis=0).max() - points.min(axis=0)
    for rows in ([0], range(5), [samples // 2]):
        zeros = np.isin(np.arange(samples), rows)
        found.append(read(np.where(zeros[:, None], 0, points))[0][zeros].all())
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 50), metavar=("FIRST", "STOP"))
    cases = list(itertools.product(SAMPLES, range(*parser.parse_args().seeds)))
    for mover in MOVERS:
        wrong, *caught = np.transpose(Parallel(-1)(delayed(trial)(mover, *c) for c in cases))
        print(
            f"{mover.__name__:<12} {wrong.sum():.0f} of {len(cases)} clean paths lose samples; got",
            "{:.0%} of slips, {:.0%} of sticking, {:.0%} of strays; {:.0%} silent".format(
                *np.mean(caught, axis=1)
            ),
        )
        wrong, *caught = np.transpose([at_the_origin(mover, *case) for case in cases])
        print(
            f"{'':<12} {wrong.sum()} that start at (0, 0) do; got of zeros",
            "{:.0%} at the start, {:.0%} held there, {:.0%} later".format(*np.mean(caught, axis=1)),
        )
