"""The sampler in free space against a posterior that is enumerated, and against the truth."""

import itertools
from collections import Counter

import numpy as np
import pytest
import walkers
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaln, log_expit, logsumexp
from scipy.stats import multivariate_normal, norm

import ddbnirl_gym as dg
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
        total += moves.HALT * SLOWING[at] ** 8 * (at in ends)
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


def grid_over(free, data):
    """`VALUES` for each combination of the free ones, and its log prior."""
    count, axes = 200 if len(free) < 2 else 50, [[value] for value in VALUES]
    centres, spreads = moves.PRIOR_CENTRES, moves.PRIOR_SPREADS
    for at in free:
        low = max(centres[at] - 5 * spreads[at], data.floors[at])
        high = min(centres[at] + 5 * spreads[at], data.ceilings[at])
        axes[at] = low + (high - low) * (np.arange(count) + 0.5) / count
    grid = np.array(list(itertools.product(*axes))).T
    return grid, sum(norm.logpdf(grid[at], centres[at], spreads[at]) for at in free)


@pytest.mark.parametrize("free", [[], *([n] for n in range(5)), [moves.SWITCHING, moves.SLOWING]])
def test_cuts_subgoals_and_parameters_match_the_enumeration(problem, free):
    data, places = problem
    grid, prior = grid_over(free, data)
    joint = np.array([own + log_rest(*state, grid) + prior for state, own in places.items()])
    joint = np.exp(joint - logsumexp(joint))

    sampler = SegmentSampler(data._replace(free=np.isin(range(5), free)), VALUES)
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
    for at in free:
        drawn, weights = samples[f"trace/{moves.NAMES[at]}"], joint.sum(axis=0)
        drawn = drawn if at in (moves.SWITCHING, moves.SLOWING) else np.log(drawn)
        mean, slack = weights @ grid[at], 0.06 * moves.PRIOR_SPREADS[at]
        assert drawn.mean() == pytest.approx(mean, abs=slack)
        assert drawn.std() == pytest.approx(np.sqrt(weights @ (grid[at] - mean) ** 2), abs=slack)


@pytest.mark.filterwarnings("ignore:subgoals describe")
@pytest.mark.filterwarnings("ignore::ddbnirl_gym.ConvergenceWarning")
def test_the_odds_of_a_switch_mix_on_a_long_walk_with_many_stops():
    velocity = gaussian_filter1d(np.random.default_rng(0).normal(size=(20_000, 2)), 2, axis=0)
    in_a_box = dg.Recording(np.abs(velocity.cumsum(axis=0) % 200 - 100))
    sizes = dg.ContinuousBNIRL(n_samples=1024, seed=0).fit(in_a_box).posterior.diagnostics.ess
    assert min(sizes["switching"], sizes["slowing"]) > 40


def test_regions_hold_the_truth_nine_times_in_ten():
    assert 0.85 <= walkers.coverage(30, dimensions=3, episodes=3)[0] <= 0.96
