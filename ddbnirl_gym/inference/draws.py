"""Random draws that several samplers share."""

import math

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.kernels.jit import step

GOAL_DRAWS = 8
"""A sample keeps each cluster's subgoal posterior as this many stratified draws."""


def scattered(size: int, most: int) -> np.ndarray:
    """All positions, or one from each stride. Even steps might hit one step of every episode."""
    starts = np.arange(0, size, stride := 1 + (max(size, 1) - 1) // most)
    return starts + np.random.default_rng(0).integers(np.minimum(stride, size - starts))


@step
def pick(rng: Generator, weights: np.ndarray, size: int) -> int:
    """An index below `size`, in proportion to its weight."""
    remaining = 0.0
    for index in range(size):
        remaining += weights[index]
    remaining *= rng.random()
    chosen = 0
    for index in range(size):
        if weights[index] > 0:
            chosen = index
            remaining -= weights[index]
            if remaining < 0:
                break
    return chosen


@step
def pick_stratified(rng: Generator, weights: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with draws at evenly spaced quantiles; return one, which is a plain draw."""
    spacing = 0.0
    for weight in weights:
        spacing += weight
    spacing /= len(out)
    remaining, index = spacing * rng.random(), -1
    for draw in range(len(out)):
        while remaining >= 0 and index + 1 < len(weights):
            index += 1
            remaining -= weights[index]
        while weights[index] == 0:  # Round-off carried us past the last positive weight.
            index -= 1
        out[draw] = index
        remaining += spacing
    return out[below(rng, len(out))]


@step
def below(rng: Generator, size: int) -> int:
    return int(rng.random() * size)


@step
def normal(rng: Generator) -> float:
    """Box–Muller, which compiles in a fraction of the time that the ziggurat takes."""
    return math.sqrt(-2 * math.log(1 - rng.random())) * math.cos(2 * math.pi * rng.random())


@step
def gamma(rng: Generator, shape: float) -> float:
    """Marsaglia and Tsang's method for shape + 1, scaled down to `shape`. Never quite zero."""
    base = shape + 2 / 3
    while True:
        deviate = normal(rng)
        cube = (1 + deviate / math.sqrt(9 * base)) ** 3
        if cube > 0 and accept(rng, deviate**2 / 2 + base * (1 - cube + math.log(cube))):
            return base * cube * math.exp(math.log(1 - rng.random()) / shape) + 1e-30


@step
def jump(rng: Generator) -> float:
    """A symmetric random-walk step of a random scale, so that no step size needs tuning."""
    return normal(rng) * math.exp(0.7 - 3.2 * rng.random() ** 2)


@step
def accept(rng: Generator, log_ratio: float) -> bool:
    """The Metropolis decision. NaN is rejected."""
    return math.log(1 - rng.random()) < log_ratio


@step
def prior_gain(value: float, shift: float, centre: float, spread: float) -> float:
    """The change of a normal log density when `value` moves by `shift`."""
    return -shift * (2 * (value - centre) + shift) / (2 * spread * spread)
