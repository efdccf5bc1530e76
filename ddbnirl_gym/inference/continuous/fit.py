"""The way of the data in free space: recording → waypoints → sampler → samples → `Segmentation`."""

import warnings

import numpy as np

from ddbnirl_gym.inference.budget import Budget, until_agreed
from ddbnirl_gym.inference.chains import Samples, Schedule, sample
from ddbnirl_gym.inference.continuous.bridges import bridged
from ddbnirl_gym.inference.continuous.consensus import leavings
from ddbnirl_gym.inference.continuous.measured import measured
from ddbnirl_gym.inference.continuous.result import Segmentation
from ddbnirl_gym.inference.continuous.sampler import SegmentSampler
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.waypoints import Waypoints
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.recording import Recording

_COARSEST = 1 / 25
"""Of the extent: the scatter of the visits to a subgoal, unless the data show a far smaller one."""

_WANDERING = 1.35
_EXTRA_WORK = 100_000
"""Chains are lengthened only while a sample costs less than this, in waypoints × rounds."""


def segment(
    recording: Recording, beta: float | None, budget: Budget, rng: np.random.Generator
) -> Segmentation:
    scales = Scales.of(paths := measured(recording))
    waypoints = Waypoints.of(recording, bridged(paths, scales), scales)
    size = len(waypoints.points)
    limits.require_memory(8.0 * budget.size * size, f"segmenting {recording}", "use fewer samples")
    scatter = _scatter(waypoints, scales, beta, rng)

    def result_of(samples: Samples, _: object) -> Segmentation:
        return Segmentation(recording, scales, waypoints, scatter, budget, samples)

    sampler = SegmentSampler.of(waypoints, scales.step, scatter, beta)
    starts: list[Samples] = [{}] * budget.n_chains
    result = until_agreed(sampler, rng, starts, budget, result_of, lambda _: _EXTRA_WORK / size)
    if result.wandering > _WANDERING:
        warnings.warn(
            f"subgoals describe these paths badly: the ways to them are {result.wandering:.1f} "
            "times as long as with a single bend, as in wandering or circling",
            stacklevel=3,
        )
    return result


def _scatter(
    waypoints: Waypoints, scales: Scales, beta: float | None, rng: np.random.Generator
) -> float:
    """A precise mover gets its subgoals told apart more finely, as a short trial run shows.

    Left to the chains, the scatter would shrink until each place had several subgoals.
    Stays are compared by their last ends, as the trial may take several close places for one.
    """
    coarse = max(_COARSEST * scales.extent, 0.5 * scales.step)
    sampler = SegmentSampler.of(waypoints, scales.step, coarse, beta)
    ends, clusters = sample(sampler, rng, [{}], Schedule(15, 1))[0]["goals"].T
    kept = np.flatnonzero(leavings(ends, clusters, waypoints, waypoints.travel(ends) > 6 * coarse))
    order = kept[np.argsort(clusters[kept], kind="stable")]
    misses = np.diff(waypoints.points[ends[order]], axis=0)[np.diff(clusters[order]) == 0]
    if len(misses) < 4:
        return coarse
    halvings = np.log2(coarse / (2 * np.median(np.linalg.norm(misses, axis=1)) + 1e-300))
    return coarse / 2 ** int(np.clip(halvings, 0, 2))
