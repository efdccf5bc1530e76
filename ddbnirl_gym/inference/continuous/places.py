"""Subgoals as clusters of the points at which segments end, with their positions summed out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import pick
from ddbnirl_gym.kernels.jit import step

MAX_SUBGOALS = 128


class Places(NamedTuple):
    """Slots for subgoals. Visits are weighted by their precision.

    Attributes:
        visits, precision: `(slots,)` their number and their total weight.
        total: `(slots, axes)` their weighted sum.
        prior: `(axes,)` the variance of a subgoal's position about the origin.
        odds: `(slots,)` scratch space.
        counts: The number of visits, and of the slots that have ever been in use.
    """

    visits: np.ndarray
    precision: np.ndarray
    total: np.ndarray
    prior: np.ndarray
    odds: np.ndarray
    counts: np.ndarray

    @classmethod
    def empty(cls, prior: np.ndarray) -> "Places":
        slots = MAX_SUBGOALS
        sums = np.zeros(slots), np.zeros((slots, len(prior)))
        return cls(np.zeros(slots, np.int64), *sums, prior, np.zeros(slots), np.zeros(2, np.int64))


@step
def visit(places: Places, slot: int, point: np.ndarray, variance: float, sign: int) -> None:
    """Count a visit, or with a negative sign take it back."""
    places.visits[slot] += sign
    places.counts[0] += sign
    places.counts[1] = max(places.counts[1], slot + 1)
    left = places.visits[slot] > 0  # So that no round-off stays behind in an empty slot.
    places.precision[slot] = left * (places.precision[slot] + sign / variance)
    for axis in range(len(point)):
        places.total[slot, axis] = left * (places.total[slot, axis] + sign * point[axis] / variance)


@step
def density(places: Places, slot: int, point: np.ndarray, variance: float) -> float:
    """Of one more visit to a slot, given the others."""
    exponent, volume = 0.0, 1.0
    for axis in range(len(point)):
        doubt = 1 / (1 / places.prior[axis] + places.precision[slot])
        exponent += (point[axis] - doubt * places.total[slot, axis]) ** 2 / (doubt + variance)
        volume *= 2 * math.pi * (doubt + variance)
    return math.exp(-min(exponent, 1000) / 2) / math.sqrt(volume)


@step
def weigh(places: Places, point: np.ndarray, variance: float, novelty: float) -> float:
    """Fill `odds` by the Chinese restaurant process, and return the density of such a visit."""
    whole, fresh = 0.0, novelty
    for slot in range(min(places.counts[1] + 1, MAX_SUBGOALS)):
        weight = float(places.visits[slot])
        if weight == 0:
            weight, fresh = fresh, 0.0
        places.odds[slot] = weight * density(places, slot, point, variance) if weight else 0.0
        whole += places.odds[slot]
    return whole / (places.counts[0] + novelty)


@step
def choose(rng: Generator, places: Places) -> int:
    return pick(rng, places.odds, min(places.counts[1] + 1, MAX_SUBGOALS))
