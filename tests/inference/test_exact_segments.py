"""The sampler in free space against a posterior that is enumerated, and against the truth."""

import itertools
from collections import Counter

import numpy as np
import pytest
import walkers
from scipy.special import gammaln, log_expit, logsumexp
from scipy.stats import multivariate_normal, norm

from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.continuous import moves
from ddbnirl_gym.inference.continuous.sampler import SegmentSampler
from ddbnirl_gym.inference.continuous.waypoints import Waypoints

pytestmark = pytest.mark.once

POINTS = np.array([(0, 0), (1, 0.2), (1.8, 0.8), (2, 1.9), (3, 2), (3, 0), (2, 0.7), (2.2, 1.7)])
SLOWING = np.sqrt([0, 0, 0.5, 0.25, 0, 0, 0.75, 0])
BEND = np.array([0, 0.1, 0.3, 0.6, 0, 0, 0.5, 0])
BLUR = np.array([0, 0, 0, 0.5, 0, 0, 0, 0])
VALUES = np.array([np.log(3), np.log(2), 0.5, 2, np.log(1.5)])
INNER, LAST, SCATTER = [1, 2, 3, 6], [4, 7], 0.6


def partitions(size):
    every = itertools.product(range(size), repeat=size)
    return [p for p in every if all(p[n] <= max(p[:n], default=-1) + 1 for n in range(size))]


def log_places(points, ends, labels):
    """With each subgoal's position integrated out, axis by axis."""
    prior, total = 1.5 * points.var(axis=0) + SCATTER**2, 0
    for label, axis in itertools.product(set(labels), range(2)):
        own = [end for end, each in zip(ends, labels, strict=True) if each == label]
        covariance = prior[axis] + np.diag(SCATTER**2 + BLUR[own] ** 2)
        total += multivariate_normal.logpdf(points[own, axis], cov=covariance)
    return total


def log_rest(ends, labels, values):
    """`values` may have further axes."""
    kappa, inertia, novelty = np.exp(values[0]) / 2, np.exp(values[1]), np.exp(values[4])
    stiffness = (kappa + 2 * inertia + np.sqrt(kappa**2 + 4 * kappa * inertia)) / 2
    total, sizes = 0, np.bincount(labels)

    def peak(precision):
        return np.log((precision + 0.3) / (2 * np.pi)) / 2

    for start, end in zip([0, *ends], ends, strict=False):
        start += start == LAST[0]
        steps = np.diff(POINTS[start : end + 1], axis=0)
        detour = np.linalg.norm(steps, axis=1).sum() - np.linalg.norm(steps.sum(axis=0))
        total += (len(steps) - 1) * peak(stiffness) + peak(stiffness - inertia) - kappa * detour
        total += np.log(len(steps)) / 2 - peak(kappa) - inertia * BEND[start + 1 : end].sum()
    for at in INNER:
        total += log_expit((values[2] + values[3] * SLOWING[at] ** 2) * (1 if at in ends else -1))
    total += len(sizes) * values[4] + gammaln(sizes).sum()
    return total + gammaln(novelty) - gammaln(novelty + len(ends))


@pytest.fixture(scope="module")
def problem():
    blank = np.zeros(len(POINTS))
    waypoints = Waypoints(POINTS, SLOWING, blank, blank, BEND, BLUR, np.array([0, 5, 8]))
    data = SegmentSampler.of(waypoints, 1.0, SCATTER, None).data
    cuts = (c for size in range(5) for c in itertools.combinations(INNER, size))
    states = [
        (e, p) for e in (tuple(sorted([*c, *LAST])) for c in cuts) for p in partitions(len(e))
    ]
    return data, {state: log_places(data.points, *state) for state in states}


@pytest.mark.parametrize("free", [None, *range(5)])
def test_cuts_subgoals_and_a_parameter_match_the_enumeration(problem, free):
    (data, places), grid, prior = problem, VALUES[:, None].repeat(1 if free is None else 200, 1), 0
    if free is not None:
        centre, spread = moves.PRIOR_CENTRES[free], moves.PRIOR_SPREADS[free]
        low, high = (
            max(centre - 5 * spread, moves.FLOORS[free]),
            min(centre + 5 * spread, data.ceilings[free]),
        )
        grid[free] = low + (high - low) * (np.arange(200) + 0.5) / 200
        prior = norm.logpdf(grid[free], centre, spread)
    joint = np.array([own + log_rest(*state, grid) + prior for state, own in places.items()])
    joint = np.exp(joint - logsumexp(joint))

    sampler = SegmentSampler(data._replace(free=np.arange(5) == free), VALUES)
    samples = sample(sampler, np.random.default_rng(0), [{}], Schedule(50, 8000, 12))[0]
    rows = np.split(samples["goals"], samples["sizes"].cumsum()[:-1])
    seen = Counter(
        (tuple(ends), tuple(map(list(dict.fromkeys(labels)).index, labels)))
        for ends, labels in (each.T.tolist() for each in rows)
    )
    exact, found = joint.sum(axis=1), np.array([seen[state] for state in places]) / len(rows)
    assert exact.max() < 0.6
    np.testing.assert_allclose(found, exact, atol=0.015)
    for at in INNER:
        cut = [at in ends for ends, _ in places]
        assert found[cut].sum() == pytest.approx(exact[cut].sum(), abs=0.02)
    if free is not None:
        drawn = samples[f"trace/{moves.NAMES[free]}"]
        drawn = drawn if free in (moves.SWITCHING, moves.SLOWING) else np.log(drawn)
        assert drawn.mean() == pytest.approx(joint.sum(axis=0) @ grid[free], abs=0.06 * spread)


def test_regions_hold_the_truth_nine_times_in_ten():
    assert 0.85 <= walkers.coverage(30, dimensions=3, episodes=3)[0] <= 0.96
