"""Inference on how the demonstrator chooses: β, the lapse rate ε and the habits.

Given the subgoal and the action of every decision, these parameters see the data only as counts
of actions per (context, subgoal), a *group*. The scalars take Metropolis steps on a log scale, and
the habit weights a step of Hamiltonian Monte Carlo.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym._jit import step
from ddbnirl_gym._lanes import (
    WIDTH,
    aligned_zeros,
    block_count,
    doubles,
    exp,
    load,
    log,
    maximum,
    singles,
    store,
    total,
)
from ddbnirl_gym.inference.draws import accept, jump, normal, pick, prior_gain
from ddbnirl_gym.inference.habits import KINDS
from ddbnirl_gym.inference.likelihood import Evidence
from ddbnirl_gym.inference.observations import Observations
from ddbnirl_gym.inference.sampling import ChainState

NAMES = ("beta", "lapse", *(f"{kind}_strength" for kind in KINDS))
BETA, LAPSE, STRENGTH = 0, 1, 2

# Normal priors on log β, logit ε, and log σ for each kind of habit.
PRIOR_CENTRE = np.array([math.log(12.0), math.log(0.05 / 0.95), 0.0, 0.0, 0.0])
PRIOR_SPREAD = np.array([1.5, 1.0, 1.0, 1.0, 1.0])

_LEAPFROG_STEPS = 4
_TARGET_ACCEPTANCE = 0.7
_TINY = 1e-36


class Behaviour(NamedTuple):
    """One chain's parameters.

    Attributes:
        values: In the order of `NAMES`.
        free: Which of them are inferred.
        weights: The habit weights w.
        leap: `(1,)` the step size of Hamiltonian Monte Carlo.
    """

    values: np.ndarray
    free: np.ndarray
    weights: np.ndarray
    leap: np.ndarray

    @classmethod
    def start(cls, rng: Generator, evidence: Evidence, state: ChainState | None) -> "Behaviour":
        """From a chain's state; or afresh, with the free values scattered around the prior's."""
        beta, lapse, kind = evidence.beta, evidence.lapse, evidence.seen.kind
        free = np.array([beta is None, lapse is None, *(k in kind for k in range(len(KINDS)))])
        if state is not None:
            weights = np.append(state["weights"], np.zeros(len(kind) - len(state["weights"])))
            return cls(state["values"].copy(), free, weights, state["leap"].copy())
        values = np.exp(rng.normal(PRIOR_CENTRE, PRIOR_SPREAD / 2))
        values[BETA] = values[BETA] if beta is None else beta
        values[LAPSE] = values[LAPSE] / (1 + values[LAPSE]) if lapse is None else lapse
        return cls(values, free, np.zeros(len(kind)), np.array([0.3]))

    def state(self) -> ChainState:
        return {"values": self.values, "weights": self.weights, "leap": self.leap}


class Groups(NamedTuple):
    """Scratch space. The first four are `(blocks, A, WIDTH)`, with one group to a lane.

    Attributes:
        slope: The derivative of the log-likelihood by each utility.
        size: `(1,)` how many groups there are.
        context: `(groups,)`.
        latest: `(goals,)` the last group that was opened for each goal.
        by_context: `(contexts, A)` the habit utility u, or the slope by it.
        vectors: `(3, weights)` a proposal, its momentum and its gradient.
        odds: `(A,)`.
    """

    gap: np.ndarray
    count: np.ndarray
    utility: np.ndarray
    slope: np.ndarray
    size: np.ndarray
    context: np.ndarray
    latest: np.ndarray
    by_context: np.ndarray
    vectors: np.ndarray
    odds: np.ndarray

    @classmethod
    def empty(cls, seen: Observations, n_goals: int) -> "Groups":
        n_actions = seen.odds.shape[1]
        capacity = min(len(seen.decisions), len(seen.site) * n_goals)
        shape = (block_count(capacity), n_actions, WIDTH)
        gap, count, utility, slope = (aligned_zeros(shape, np.float32) for _ in range(4))
        return cls(
            gap=gap,
            count=count,
            utility=utility,
            slope=slope,
            size=np.zeros(1, np.int64),
            context=np.zeros(capacity, np.int64),
            latest=np.zeros(n_goals, np.int64),
            by_context=np.zeros((len(seen.site), n_actions), np.float32),
            vectors=np.zeros((3, len(seen.kind))),
            odds=np.zeros(n_actions),
        )


@step
def is_learning(behaviour: Behaviour) -> bool:
    return behaviour.free[BETA] or behaviour.free[LAPSE] or len(behaviour.weights) > 0


@step
def write_behaviour(behaviour: Behaviour, weights: np.ndarray, trace: np.ndarray) -> int:
    """Record a sample. Return how much of the trace that took."""
    for weight in range(len(weights)):
        weights[weight] = behaviour.weights[weight]
    for value in range(len(behaviour.values)):
        trace[value] = behaviour.values[value]
    return len(behaviour.values)


@step
def habit_utility(seen: Observations, weights: np.ndarray, out: np.ndarray) -> None:
    """u = Φw as `(contexts, A)`, shifted so that each context's largest is 0."""
    features, n_actions = seen.features, out.shape[1]
    for context in range(len(out)):
        highest = -np.inf
        for action in range(n_actions):
            row, utility = context * n_actions + action, 0.0
            for entry in range(features.start[row], features.start[row + 1]):
                utility += features.weight[entry] * weights[features.column[entry]]
            out[context, action] = utility
            highest = utility if utility > highest else highest
        for action in range(n_actions):
            out[context, action] -= highest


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

    `groups.by_context` holds the current habit utility on entry and on return.
    """
    values, free = behaviour.values, behaviour.free
    _tally(rng, behaviour, groups, seen, gaps, goal)
    if len(behaviour.weights):
        _move_weights(rng, behaviour, groups, seen, adapt)
    _use_weights(groups, seen, behaviour.weights)
    fit = _log_likelihood(groups, values[BETA], values[LAPSE])
    for _ in range(3):
        for index in range(STRENGTH):
            if free[index]:
                fit = _move_scalar(rng, values, index, groups, fit)
    for index in range(STRENGTH, len(values)):
        if free[index]:
            _move_strength(rng, behaviour, seen.kind, index)
            fit = _stretch_habit(rng, behaviour, groups, seen, index, fit)
    habit_utility(seen, behaviour.weights, groups.by_context)


@step
def _tally(
    rng: Generator,
    behaviour: Behaviour,
    groups: Groups,
    seen: Observations,
    gaps: np.ndarray,
    goal: np.ndarray,
) -> None:
    """Count the actions of each group, drawing those that were not recorded."""
    n_actions, size = gaps.shape[2], 0
    for index in range(len(groups.latest)):
        groups.latest[index] = -1
    for context in range(len(seen.site)):
        first_group = size
        for one in range(seen.first_observation[context], seen.first_observation[context + 1]):
            certain = _certain_action(seen.odds, one)
            for position in range(seen.first_decision[one], seen.first_decision[one + 1]):
                target = goal[seen.decisions[position]]
                if groups.latest[target] < first_group:
                    groups.latest[target], groups.context[size] = size, context
                    for action in range(n_actions):
                        gap = gaps[target, seen.site[context], action]
                        groups.gap[size // WIDTH, action, size % WIDTH] = gap
                        if size % WIDTH == 0:
                            store(groups.count, size // WIDTH * n_actions + action, 0.0)
                    size += 1
                group, action = groups.latest[target], certain
                if action < 0:
                    action = _missing_action(rng, behaviour.values, groups, group, seen.odds, one)
                groups.count[group // WIDTH, action, group % WIDTH] += 1
    groups.size[0] = size


@step
def _certain_action(odds: np.ndarray, observation: int) -> int:
    for action in range(odds.shape[1]):
        if odds[observation, action] == 1:
            return action
    return -1


@step
def _missing_action(
    rng: Generator, values: np.ndarray, groups: Groups, group: int, odds: np.ndarray, one: int
) -> int:
    """Section 4.4: p(a | s, s′, g) ∝ T(s′ | s, a) π(a | s, g)."""
    n_actions, normalizer = len(groups.odds), 0.0
    for action in range(n_actions):
        logit = values[BETA] * groups.gap[group // WIDTH, action, group % WIDTH]
        groups.odds[action] = math.exp(logit + groups.by_context[groups.context[group], action])
        normalizer += groups.odds[action]
    for action in range(n_actions):
        chosen = (1 - values[LAPSE]) * groups.odds[action] / normalizer + values[LAPSE] / n_actions
        groups.odds[action] = odds[one, action] * (chosen + _TINY)
    return pick(rng, groups.odds, n_actions)


@step
def _use_weights(groups: Groups, seen: Observations, weights: np.ndarray) -> None:
    habit_utility(seen, weights, groups.by_context)
    for group in range(groups.size[0]):
        for action in range(len(groups.odds)):
            utility = groups.by_context[groups.context[group], action]
            groups.utility[group // WIDTH, action, group % WIDTH] = utility


@step
def _log_likelihood(groups: Groups, beta: float, lapse: float) -> float:
    """Σ count · log π. Leaves its derivatives in `groups.slope`."""
    n_actions, result = len(groups.odds), doubles(0.0)
    for block in range((groups.size[0] + WIDTH - 1) // WIDTH):
        rows = range(block * n_actions, (block + 1) * n_actions)
        highest, normalizer, deliberate = singles(-np.inf), singles(0.0), singles(0.0)
        for row in rows:
            highest = maximum(highest, beta * load(groups.gap, row) + load(groups.utility, row))
        for row in rows:
            weight = exp(beta * load(groups.gap, row) + load(groups.utility, row) - highest)
            store(groups.slope, row, weight)
            normalizer += weight
        scale = (1 - lapse) / normalizer
        for row in rows:
            meant = scale * load(groups.slope, row)
            chosen = meant + (lapse / n_actions + _TINY)
            result += load(groups.count, row) * log(chosen)
            deliberate += load(groups.count, row) * meant / chosen
        for row in rows:
            weight = load(groups.slope, row)
            share = load(groups.count, row) * scale / (scale * weight + (lapse / n_actions + _TINY))
            store(groups.slope, row, weight * share - weight / normalizer * deliberate)
    return total(result)


@step
def _move_scalar(
    rng: Generator, values: np.ndarray, index: int, groups: Groups, fit: float
) -> float:
    """A Metropolis step for β or ε. Takes and returns the current log-likelihood."""
    old, shift = values[index], jump(rng)
    position = math.log(old / (1 - old) if index == LAPSE else old)
    values[index] = math.exp(position + shift)
    if index == LAPSE:
        values[index] /= 1 + values[index]
    proposed = _log_likelihood(groups, values[BETA], values[LAPSE])
    gain = prior_gain(position, shift, PRIOR_CENTRE[index], PRIOR_SPREAD[index])
    if accept(rng, proposed - fit + gain):
        return proposed
    values[index] = old
    return fit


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
        gain += prior_gain(math.log(strength), shift, PRIOR_CENTRE[index], PRIOR_SPREAD[index])
        if accept(rng, gain):
            behaviour.values[index] *= math.exp(shift)


@step
def _stretch_habit(
    rng: Generator, behaviour: Behaviour, groups: Groups, seen: Observations, index: int, fit: float
) -> float:
    """Scale σ and its weights together, which works well where the data say little."""
    values, weights, proposal = behaviour.values, behaviour.weights, groups.vectors[0]
    shift = jump(rng)
    factor = math.exp(shift)
    for weight in range(len(weights)):
        proposal[weight] = weights[weight] * (factor if seen.kind[weight] == index - STRENGTH else 1)
    _use_weights(groups, seen, proposal)
    proposed = _log_likelihood(groups, values[BETA], values[LAPSE])
    gain = prior_gain(math.log(values[index]), shift, PRIOR_CENTRE[index], PRIOR_SPREAD[index])
    if not accept(rng, proposed - fit + gain):
        return fit
    values[index] *= factor
    for weight in range(len(weights)):
        weights[weight] = proposal[weight]
    return proposed


@step
def _log_density(values: np.ndarray, groups: Groups, seen: Observations) -> float:
    """The log posterior of the proposed weights. Leaves its gradient in `groups.vectors`."""
    weights, gradient, features = groups.vectors[0], groups.vectors[2], seen.features
    _use_weights(groups, seen, weights)
    result, n_actions = _log_likelihood(groups, values[BETA], values[LAPSE]), len(groups.odds)
    for weight in range(len(weights)):
        gradient[weight] = -weights[weight] / values[STRENGTH + seen.kind[weight]] ** 2
        result += 0.5 * weights[weight] * gradient[weight]
    for group in range(groups.size[0]):
        for action in range(n_actions):
            row = groups.context[group] * n_actions + action
            slope = groups.slope[group // WIDTH, action, group % WIDTH]
            for entry in range(features.start[row], features.start[row + 1]):
                gradient[features.column[entry]] += slope * features.weight[entry]
    return result


@step
def _move_weights(
    rng: Generator, behaviour: Behaviour, groups: Groups, seen: Observations, adapt: bool
) -> None:
    """Hamiltonian Monte Carlo, with each weight's mass set to about its posterior precision."""
    values, size = behaviour.values, len(behaviour.weights)
    proposal, momentum, gradient = groups.vectors[0], groups.vectors[1], groups.vectors[2]
    leap, gain = behaviour.leap[0] * (0.5 + rng.random()), 0.0
    for weight in range(size):
        proposal[weight], momentum[weight] = behaviour.weights[weight], normal(rng)
        gain += 0.5 * momentum[weight] ** 2
    for stage in range(_LEAPFROG_STEPS + 1):
        density = _log_density(values, groups, seen)
        first, last = stage == 0, stage == _LEAPFROG_STEPS
        gain += density * (last - first)
        for weight in range(size):
            mass = seen.information[weight] + 1 / values[STRENGTH + seen.kind[weight]] ** 2
            stride = leap / math.sqrt(mass)
            momentum[weight] += stride * gradient[weight] * (0.5 if first or last else 1.0)
            if last:
                gain -= 0.5 * momentum[weight] ** 2
            else:
                proposal[weight] += stride * momentum[weight]
    accepted = accept(rng, gain)
    if accepted:
        for weight in range(size):
            behaviour.weights[weight] = proposal[weight]
    if adapt:
        behaviour.leap[0] *= math.exp(0.2 * (accepted - _TARGET_ACCEPTANCE))
