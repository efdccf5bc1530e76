"""Inference on how the demonstrator chooses: β, the lapse rate ε and the habits.

β and ε take Metropolis steps on a log scale. Habits and subgoals can stand in for each other, so
the weights, their strengths σ and β also move together, by Hamiltonian Monte Carlo.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState
from ddbnirl_gym.inference.choice.groups import Groups, log_likelihood, slopes, tally, use_weights
from ddbnirl_gym.inference.choice.habits import KINDS
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.inference.draws import accept, below, jump, normal, prior_gain
from ddbnirl_gym.kernels.jit import step

NAMES = ("beta", "lapse", *(f"{kind}_strength" for kind in KINDS))
BETA, LAPSE, STRENGTH, WEIGHTS = 0, 1, 2, len(NAMES)

# Normal priors on log β and logit ε.
PRIOR_CENTRE = np.array([math.log(12.0), math.log(0.05 / 0.95)])
PRIOR_SPREAD = np.array([1.2, 1.0])

STRENGTH_SCALE = 1.5
"""Each σ is half-normal. A heavier tail lets habits explain every choice, and stalls chains."""

_LEAPFROG_STEPS = 6
"""A trajectory takes from this many steps to twice as many."""

_TARGET_ACCEPTANCE = 0.75
_MEMORY = 0.92


class Behaviour(NamedTuple):
    """One chain's parameters.

    Hamiltonian Monte Carlo works on a *position*: the logarithms of the values, then each w / σ.

    Attributes:
        values: In the order of `NAMES`.
        free: Which of them are inferred.
        weights: The habit weights w.
        leap: `(1,)` the step size.
        mass: Per coordinate of the position, the mean squared gradient during the warm-up. That
            estimates the posterior precision.
        scratch: `(5, position)`.
    """

    values: np.ndarray
    free: np.ndarray
    weights: np.ndarray
    leap: np.ndarray
    mass: np.ndarray
    scratch: np.ndarray

    @classmethod
    def start(cls, rng: Generator, evidence: Evidence, state: ChainState) -> "Behaviour":
        """From a chain's state; or afresh, with the free values scattered around the prior's."""
        beta, lapse, seen = evidence.beta, evidence.lapse, evidence.seen
        free = np.array([beta is None, lapse is None, *(k in seen.kind for k in range(len(KINDS)))])
        values = np.exp(rng.normal(PRIOR_CENTRE, PRIOR_SPREAD / 2))
        values = np.append(values, STRENGTH_SCALE * rng.uniform(0.4, 1.2, len(KINDS)))
        values[BETA] = values[BETA] if beta is None else beta
        values[LAPSE] = values[LAPSE] / (1 + values[LAPSE]) if lapse is None else lapse
        mass = 1 + np.append(np.full(WEIGHTS, len(seen.decisions) / 2), seen.information)
        weights, leap = np.zeros(len(seen.kind)), np.array([0.15])
        behaviour = cls(values, free, weights, leap, mass, np.zeros((5, len(mass))))
        if "values" in state:
            for name, array in behaviour.state().items():
                known = state[name][: len(array)]  # The number of weights may have changed.
                array[: len(known)] = known
        return behaviour

    def state(self) -> ChainState:
        return {name: getattr(self, name) for name in ("values", "weights", "leap", "mass")}


@step
def update_behaviour(
    rng: Generator,
    behaviour: Behaviour,
    groups: Groups,
    seen: Observations,
    gaps: np.ndarray,
    goal: np.ndarray,
    adapt: bool,
) -> None:
    """Resample the parameters given the `goal` of each decision.

    `groups.by_context` holds the current habit utility on return.
    """
    values, free = behaviour.values, behaviour.free
    tally(groups, seen, gaps, goal)
    if len(behaviour.weights):
        _move_together(rng, behaviour, groups, seen, adapt)
    use_weights(groups, seen, behaviour.weights)
    fit = log_likelihood(groups, values[BETA], values[LAPSE])
    for attempt in range(6):
        if free[attempt % 2]:
            fit = _move_scalar(rng, values, attempt % 2, groups, fit)
    for index in range(STRENGTH, WEIGHTS):
        if free[index]:
            _move_strength(rng, behaviour, seen.kind, index)


@step
def shift_value(values: np.ndarray, index: int, shift: float) -> float:
    """Add to log β or to logit ε, and return the gain in the prior log density."""
    position = math.log(values[index] / (1 - values[index]) if index == LAPSE else values[index])
    values[index] = math.exp(position + shift)
    if index == LAPSE:
        values[index] /= 1 + values[index]
    return prior_gain(position, shift, PRIOR_CENTRE[index], PRIOR_SPREAD[index])


@step
def _move_scalar(
    rng: Generator, values: np.ndarray, index: int, groups: Groups, fit: float
) -> float:
    """A Metropolis step for β or ε. Takes and returns the current log-likelihood."""
    old = values[index]
    gain = shift_value(values, index, jump(rng))
    proposed = log_likelihood(groups, values[BETA], values[LAPSE])
    if accept(rng, proposed - fit + gain):
        return proposed
    values[index] = old
    return fit


@step
def _strength_gain(strength: float, shift: float) -> float:
    """The change of the prior log density when log σ moves by `shift`."""
    return shift - (strength / STRENGTH_SCALE) ** 2 / 2 * (math.exp(2 * shift) - 1)


@step
def _move_strength(rng: Generator, behaviour: Behaviour, kind: np.ndarray, index: int) -> None:
    """Move σ with the weights fixed, which works well where the data pin the weights."""
    count, squares = 0, 0.0
    for weight in range(len(kind)):
        if kind[weight] == index - STRENGTH:
            count, squares = count + 1, squares + behaviour.weights[weight] ** 2
    for _ in range(3):
        strength, shift = behaviour.values[index], normal(rng) * 1.5 / math.sqrt(count)
        gain = -count * shift - squares / (2 * strength**2) * (math.exp(-2 * shift) - 1)
        gain += _strength_gain(strength, shift)
        if accept(rng, gain):
            behaviour.values[index] *= math.exp(shift)


@step
def _log_density(behaviour: Behaviour, groups: Groups, seen: Observations) -> float:
    """At the position in the scratch space, where it leaves the parameters and the gradient."""
    position, gradient, trial = behaviour.scratch[0], behaviour.scratch[1], behaviour.scratch[2]
    kind, free = seen.kind, behaviour.free
    for index in range(WEIGHTS):
        moves = free[index] and index != LAPSE
        trial[index] = math.exp(position[index]) if moves else behaviour.values[index]
    for weight in range(len(kind)):
        trial[WEIGHTS + weight] = position[WEIGHTS + weight] * trial[STRENGTH + kind[weight]]
    use_weights(groups, seen, trial[WEIGHTS:])
    result = log_likelihood(groups, trial[BETA], trial[LAPSE])
    deviation = (position[BETA] - PRIOR_CENTRE[BETA]) / PRIOR_SPREAD[BETA]
    result -= deviation**2 / 2
    gradient[BETA], gradient[LAPSE] = -deviation / PRIOR_SPREAD[BETA], 0.0
    for index in range(STRENGTH, WEIGHTS):
        gradient[index] = 1 - (trial[index] / STRENGTH_SCALE) ** 2
        result += position[index] + gradient[index] / 2
    gradient[BETA] += trial[BETA] * slopes(groups, seen, gradient[WEIGHTS:])
    for index in range(WEIGHTS, len(position)):
        strength = STRENGTH + kind[index - WEIGHTS]
        gradient[strength] += gradient[index] * trial[index]
        gradient[index] = gradient[index] * trial[strength] - position[index]
        result -= position[index] ** 2 / 2
    return result


@step
def _move_together(
    rng: Generator, behaviour: Behaviour, groups: Groups, seen: Observations, adapt: bool
) -> None:
    """One trajectory of Hamiltonian Monte Carlo."""
    values, weights, mass, scratch = (
        behaviour.values,
        behaviour.weights,
        behaviour.mass,
        behaviour.scratch,
    )
    position, gradient, trial, momentum, stride = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    leap, gain = behaviour.leap[0] * (0.5 + rng.random()), 0.0
    for index in range(len(position)):
        momentum[index], stride[index] = normal(rng), leap / math.sqrt(mass[index])
        gain += momentum[index] ** 2 / 2
        if index >= WEIGHTS:
            position[index] = (
                weights[index - WEIGHTS] / values[STRENGTH + seen.kind[index - WEIGHTS]]
            )
        elif behaviour.free[index] and index != LAPSE:
            position[index] = math.log(values[index])
        else:
            position[index], stride[index] = 0.0, 0.0
    steps = _LEAPFROG_STEPS + below(rng, _LEAPFROG_STEPS + 1)
    for stage in range(steps + 1):
        first, last = stage == 0, stage == steps
        gain += _log_density(behaviour, groups, seen) * (last - first)
        for index in range(len(position) if adapt and first else 0):
            mass[index] = _MEMORY * mass[index] + (1 - _MEMORY) * max(1.0, gradient[index] ** 2)
        for index in range(len(position)):
            momentum[index] += stride[index] * gradient[index] * (0.5 if first or last else 1.0)
            position[index] += stride[index] * momentum[index]
    for index in range(len(position)):
        gain -= momentum[index] ** 2 / 2
    accepted = accept(rng, gain)
    for index in range(WEIGHTS if accepted else 0):
        values[index] = trial[index]
    for weight in range(len(weights) if accepted else 0):
        weights[weight] = trial[WEIGHTS + weight]
    if adapt:
        behaviour.leap[0] *= math.exp(0.3 * (accepted - _TARGET_ACCEPTANCE))
