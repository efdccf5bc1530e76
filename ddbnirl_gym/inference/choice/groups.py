"""The likelihood as a function of the choice parameters.

Given the subgoal of every decision, those parameters see the data only as a count for each
observation and subgoal: a *group*. Missing actions are summed out.
"""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, singles, store

_TINY = 1e-36
_WIDTH = np.uint64(WIDTH)
"""Unsigned indices spare the hot loops a check for negative ones."""


class Groups(NamedTuple):
    """Scratch space. The first four are `(blocks, A, WIDTH)`, with one group to a lane.

    Attributes:
        slope: The derivative of the log-likelihood by each utility.
        decisions: `(groups,)` how many each has.
        size: `(1,)` how many groups there are.
        context: `(groups,)`.
        latest: `(goals,)` the last group that was opened for each goal.
        by_context: `(contexts, actions)` the habit utility u. Here, actions fill whole blocks.
        pull: `(contexts * actions,)` the slope, summed over the groups of a context.
        by_set: `(sets, actions)` their weights, or the derivatives by these.
    """

    gap: np.ndarray
    odds: np.ndarray
    utility: np.ndarray
    slope: np.ndarray
    decisions: np.ndarray
    size: np.ndarray
    context: np.ndarray
    latest: np.ndarray
    by_context: np.ndarray
    pull: np.ndarray
    by_set: np.ndarray

    @classmethod
    def empty(cls, seen: Observations, n_goals: int) -> "Groups":
        blocks = lanes.block_count(min(len(seen.decisions), len(seen.odds) * n_goals))
        shape = (blocks, seen.odds.shape[1], WIDTH)
        gap, odds, utility, slope = (lanes.aligned_zeros(shape, np.float32) for _ in range(4))
        return cls(
            gap=gap,
            odds=odds,
            utility=utility,
            slope=slope,
            decisions=lanes.aligned_zeros((blocks * WIDTH,), np.float32),
            size=np.zeros(1, np.int64),
            context=np.zeros(blocks * WIDTH, np.uint32),
            latest=np.zeros(n_goals, np.int64),
            by_context=lanes.aligned_zeros(seen.preference.shape, np.float32),
            pull=lanes.aligned_zeros((seen.preference.size,), np.float32),
            by_set=lanes.aligned_zeros((len(seen.sets), seen.preference.shape[1]), np.float32),
        )


@step
def tally(groups: Groups, seen: Observations, gaps: np.ndarray, goal: np.ndarray) -> None:
    """Form the groups, given the `goal` of each decision."""
    size = 0
    for index in range(len(groups.latest)):
        groups.latest[index] = -1
    for context in range(len(seen.site)):
        site = seen.site[context]
        for one in range(seen.first_observation[context], seen.first_observation[context + 1]):
            first_group = size
            for position in range(seen.first_decision[one], seen.first_decision[one + 1]):
                target = goal[seen.decisions[position]]
                if groups.latest[target] < first_group:
                    block, lane = size // WIDTH, size % WIDTH
                    if lane == 0:
                        store(groups.decisions, block, 0.0)
                    for action in range(gaps.shape[2]):
                        groups.gap[block, action, lane] = gaps[target, site, action]
                        groups.odds[block, action, lane] = seen.odds[one, action]
                    groups.latest[target], groups.context[size], size = size, context, size + 1
                groups.decisions[groups.latest[target]] += 1
    groups.size[0] = size


@step
def use_weights(groups: Groups, seen: Observations, weights: np.ndarray) -> None:
    """Set the habit utility u = Φw, shifted so that each context's largest is 0."""
    row, column, value = seen.features.row, seen.features.column, seen.features.value
    flat, by_context, by_set, sets = groups.pull, groups.by_context, groups.by_set, seen.sets
    n_actions, blocks = sets.shape[1], by_context.shape[1] // WIDTH
    for block in range(len(flat) // WIDTH):
        store(flat, block, load(seen.preference, block))
    for entry in range(len(value)):
        flat[row[entry]] += value[entry] * weights[column[entry]]
    for index in range(len(sets)):
        for action in range(n_actions):
            by_set[index, action] = weights[sets[index, action]]
    _add_rows(flat, seen.shared.row, by_set, seen.shared.column, seen.shared.value, blocks)
    for context in range(len(by_context)):
        own, highest = range(context * blocks, (context + 1) * blocks), singles(-np.inf)
        for block in own:
            highest = lanes.maximum(highest, load(flat, block))
        for block in own:
            store(by_context, block, load(flat, block) - lanes.largest(highest))
    utility, contexts = groups.utility, groups.context
    for group in range(np.uint64(groups.size[0])):
        for action in range(np.uint64(n_actions)):
            utility[group // _WIDTH, action, group % _WIDTH] = by_context[contexts[group], action]


@step
def _add_rows(
    sums: np.ndarray, to: np.ndarray, rows: np.ndarray, of: np.ndarray, times: np.ndarray, size: int
) -> None:
    """`sums[to] += times * rows[of]`, for rows of `size` blocks."""
    for block in range(size):
        for entry in range(len(times)):
            at = to[entry] * size + block
            store(sums, at, load(sums, at) + times[entry] * load(rows, of[entry] * size + block))


@step
def log_likelihood(groups: Groups, beta: float, lapse: float) -> float:
    """Σ count · log Σ odds · π. Leaves its derivatives in `groups.slope`."""
    n_actions, result = groups.gap.shape[1], doubles(0.0)
    for block in range((groups.size[0] + WIDTH - 1) // WIDTH):
        rows = range(block * n_actions, (block + 1) * n_actions)
        highest, normalizer, explained = singles(-np.inf), singles(0.0), singles(0.0)
        for row in rows:
            highest = lanes.maximum(
                highest, beta * load(groups.gap, row) + load(groups.utility, row)
            )
        for row in rows:
            weight = lanes.exp(beta * load(groups.gap, row) + load(groups.utility, row) - highest)
            store(groups.slope, row, weight)
            normalizer += weight
            explained += load(groups.odds, row) * weight
        count, meant = load(groups.decisions, block), explained / normalizer
        chance = (1 - lapse) * meant + (lapse / n_actions + _TINY)
        result += count * lanes.log(chance)
        scale = (1 - lapse) / (chance * normalizer)
        for row in rows:
            share = load(groups.slope, row) * scale * (load(groups.odds, row) - meant)
            store(groups.slope, row, count * share)
    return lanes.total(result)


@step
def slopes(groups: Groups, seen: Observations, by_weight: np.ndarray) -> float:
    """Write the latest log-likelihood's derivative by each weight, and return that by β."""
    row, column, value = seen.features.row, seen.features.column, seen.features.value
    pull, slope, contexts, by_set = groups.pull, groups.slope, groups.context, groups.by_set
    n_actions, width = seen.sets.shape[1], by_set.shape[1]
    for block in range(len(pull) // WIDTH):
        store(pull, block, 0.0)
    for group in range(np.uint64(groups.size[0])):
        first = np.uint64(contexts[group] * width)
        for action in range(np.uint64(n_actions)):
            pull[first + action] += slope[group // _WIDTH, action, group % _WIDTH]
    for weight in range(len(by_weight)):
        by_weight[weight] = 0
    for entry in range(len(value)):
        by_weight[column[entry]] += value[entry] * pull[row[entry]]
    for block in range(by_set.size // WIDTH):
        store(by_set, block, 0.0)
    _add_rows(by_set, seen.shared.column, pull, seen.shared.row, seen.shared.value, width // WIDTH)
    for index in range(len(by_set)):
        for action in range(n_actions):
            by_weight[seen.sets[index, action]] = by_set[index, action]
    by_beta = singles(0.0)
    for block in range((groups.size[0] + WIDTH - 1) // WIDTH * n_actions):
        by_beta += load(slope, block) * load(groups.gap, block)
    return lanes.total(by_beta)
