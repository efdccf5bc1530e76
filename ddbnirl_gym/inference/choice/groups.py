"""The likelihood as a function of the choice parameters.

Given the subgoal and the action of every decision, those parameters see the data only as counts of
actions per context and subgoal: a *group*.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.inference.draws import pick
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, singles, store

_TINY = 1e-36
_WIDTH = np.uint64(WIDTH)
"""Unsigned indices spare the hot loops a check for negative ones."""


class Groups(NamedTuple):
    """Scratch space. The first four are `(blocks, A, WIDTH)`, with one group to a lane.

    Attributes:
        taken: How often each action was.
        slope: The derivative of the log-likelihood by each utility.
        size: `(1,)` how many groups there are.
        context: `(groups,)`.
        latest: `(goals,)` the last group that was opened for each goal.
        by_context: `(contexts, A)` the habit utility u.
        pull: `(contexts * A,)` the slope, summed over the groups of a context.
        odds: `(A,)`.
    """

    gap: np.ndarray
    taken: np.ndarray
    utility: np.ndarray
    slope: np.ndarray
    size: np.ndarray
    context: np.ndarray
    latest: np.ndarray
    by_context: np.ndarray
    pull: np.ndarray
    odds: np.ndarray

    @classmethod
    def empty(cls, seen: Observations, n_goals: int) -> "Groups":
        n_actions = seen.odds.shape[1]
        capacity = min(len(seen.decisions), len(seen.site) * n_goals)
        shape = (lanes.block_count(capacity), n_actions, WIDTH)
        gap, taken, utility, slope = (lanes.aligned_zeros(shape, np.float32) for _ in range(4))
        return cls(
            gap=gap,
            taken=taken,
            utility=utility,
            slope=slope,
            size=np.zeros(1, np.int64),
            context=np.zeros(capacity, np.uint32),
            latest=np.zeros(n_goals, np.int64),
            by_context=np.zeros((len(seen.site), n_actions), np.float32),
            pull=np.zeros(len(seen.site) * n_actions, np.float32),
            odds=np.zeros(n_actions),
        )


@step
def tally(
    rng: Generator,
    beta: float,
    lapse: float,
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
                            store(groups.taken, size // WIDTH * n_actions + action, 0.0)
                    size += 1
                group, action = groups.latest[target], certain
                if action < 0:
                    action = _missing_action(rng, beta, lapse, groups, group, seen.odds[one])
                groups.taken[group // WIDTH, action, group % WIDTH] += 1
    groups.size[0] = size


@step
def _certain_action(odds: np.ndarray, observation: int) -> int:
    for action in range(odds.shape[1]):
        if odds[observation, action] == 1:
            return action
    return -1


@step
def _missing_action(
    rng: Generator, beta: float, lapse: float, groups: Groups, group: int, odds: np.ndarray
) -> int:
    """Section 4.4: p(a | s, s′, g) ∝ T(s′ | s, a) π(a | s, g)."""
    n_actions, normalizer = len(groups.odds), 0.0
    for action in range(n_actions):
        logit = beta * groups.gap[group // WIDTH, action, group % WIDTH]
        groups.odds[action] = math.exp(logit + groups.by_context[groups.context[group], action])
        normalizer += groups.odds[action]
    for action in range(n_actions):
        chosen = (1 - lapse) * groups.odds[action] / normalizer + lapse / n_actions
        groups.odds[action] = odds[action] * (chosen + _TINY)
    return pick(rng, groups.odds, n_actions)


@step
def use_weights(groups: Groups, seen: Observations, weights: np.ndarray) -> None:
    """Set the habit utility u = Φw, shifted so that each context's largest is 0."""
    row, column, value = seen.features.row, seen.features.column, seen.features.value
    flat, by_context, utility, contexts = (
        groups.pull,
        groups.by_context,
        groups.utility,
        groups.context,
    )
    n_actions = len(groups.odds)
    for index in range(len(flat)):
        flat[index] = seen.preference[index]
    for entry in range(len(value)):
        flat[row[entry]] += value[entry] * weights[column[entry]]
    for context in range(len(by_context)):
        first = np.uint64(context * n_actions)
        highest = flat[first]
        for action in range(np.uint64(n_actions)):
            highest = max(highest, flat[first + action])
        for action in range(np.uint64(n_actions)):
            by_context[context, action] = flat[first + action] - highest
    for group in range(np.uint64(groups.size[0])):
        for action in range(n_actions):
            utility[group // _WIDTH, action, group % _WIDTH] = by_context[contexts[group], action]


@step
def log_likelihood(groups: Groups, beta: float, lapse: float) -> float:
    """Σ count · log π. Leaves its derivatives in `groups.slope`."""
    n_actions, result = len(groups.odds), doubles(0.0)
    for block in range((groups.size[0] + WIDTH - 1) // WIDTH):
        rows = range(block * n_actions, (block + 1) * n_actions)
        highest, normalizer, deliberate = singles(-np.inf), singles(0.0), singles(0.0)
        for row in rows:
            highest = lanes.maximum(
                highest, beta * load(groups.gap, row) + load(groups.utility, row)
            )
        for row in rows:
            weight = lanes.exp(beta * load(groups.gap, row) + load(groups.utility, row) - highest)
            store(groups.slope, row, weight)
            normalizer += weight
        scale = (1 - lapse) / normalizer
        for row in rows:
            meant = scale * load(groups.slope, row)
            chosen = meant + (lapse / n_actions + _TINY)
            result += load(groups.taken, row) * lanes.log(chosen)
            deliberate += load(groups.taken, row) * meant / chosen
        for row in rows:
            weight = load(groups.slope, row)
            share = load(groups.taken, row) * scale / (scale * weight + (lapse / n_actions + _TINY))
            store(groups.slope, row, weight * share - weight / normalizer * deliberate)
    return lanes.total(result)


@step
def slopes(groups: Groups, seen: Observations, by_weight: np.ndarray) -> float:
    """Write the latest log-likelihood's derivative by each weight, and return that by β."""
    row, column, value = seen.features.row, seen.features.column, seen.features.value
    pull, slope, contexts, n_actions = groups.pull, groups.slope, groups.context, len(groups.odds)
    for index in range(len(pull)):
        pull[index] = 0
    for group in range(np.uint64(groups.size[0])):
        first = np.uint64(contexts[group] * n_actions)
        for action in range(np.uint64(n_actions)):
            pull[first + action] += slope[group // _WIDTH, action, group % _WIDTH]
    for weight in range(len(by_weight)):
        by_weight[weight] = 0
    for entry in range(len(value)):
        by_weight[column[entry]] += value[entry] * pull[row[entry]]
    by_beta = singles(0.0)
    for block in range((groups.size[0] + WIDTH - 1) // WIDTH * n_actions):
        by_beta += load(slope, block) * load(groups.gap, block)
    return lanes.total(by_beta)
