"""The action likelihood (section 3.1 of the paper), with lapses and habits.

    π(a | c, g) = (1 − ε) softmax_a[β Q•(s, a | g) + u(c, a)] + ε / A

With ε = 0 and u = 0 this is the paper's π•; with Q* in place of Q•, the softmax of BNIRL. A missing
action is summed out: an observation has the likelihood Σ_a odds(a) π(a | c, g).

Values enter as *gaps*: each minus the largest at its state, as `(goals, sites, A)`.
"""

from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import (
    WIDTH,
    aligned_zeros,
    block_count,
    exp,
    load,
    log,
    singles,
    store,
)

_TINY = 1e-36


class Evidence(NamedTuple):
    """The data, and what it takes to weigh them under each candidate goal.

    Attributes:
        candidates: `(goals,)` the states that the goal prior supports, ascending.
        goal_prior: `(goals,)` p(g).
        gaps: `(goals, sites, A)`.
        beta, lapse: β and ε, or None to infer them.
    """

    seen: Observations
    candidates: np.ndarray
    goal_prior: np.ndarray
    gaps: np.ndarray
    beta: float | None
    lapse: float | None


def action_probabilities(gaps: np.ndarray, beta: Any, lapse: Any, utility: Any = 0.0) -> np.ndarray:
    """π along the last axis. The other arguments broadcast against `gaps`."""
    logits = beta * gaps + utility
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return (1 - lapse) * weights / weights.sum(axis=-1, keepdims=True) + lapse / gaps.shape[-1]


class Table(NamedTuple):
    """Log-likelihoods under each goal, in blocks of goals.

    Attributes:
        values: `(rows, goals)`.
        row: `(observations,)` the row that each observation adds to.
        weight: `(observations,)` how many times it adds.
        tiles: `(sites, blocks, A, WIDTH)` the gaps of those goals.
        appeal: `(blocks, A, WIDTH)` exp(β gap) at one site, which its contexts share.
        liking: exp(u) in one context.
    """

    values: np.ndarray
    row: np.ndarray
    weight: np.ndarray
    tiles: np.ndarray
    appeal: np.ndarray
    liking: np.ndarray

    @classmethod
    def empty(cls, seen: Observations, n_goals: int, by_site: bool) -> "Table":
        """A row per site if `by_site`, summed over its decisions; else a row per observation."""
        n_observations, n_actions = seen.odds.shape
        row, weight = np.arange(n_observations), np.ones(n_observations, np.int64)
        if by_site:
            row = seen.site.repeat(np.diff(seen.first_observation))
            weight = np.diff(seen.first_decision)
        blocks = block_count(n_goals)
        return cls(
            values=aligned_zeros((row[-1] + 1, blocks * WIDTH), np.float32),
            row=row,
            weight=weight,
            tiles=aligned_zeros((len(seen.sites), blocks, n_actions, WIDTH), np.float32),
            appeal=aligned_zeros((blocks, n_actions, WIDTH), np.float32),
            liking=aligned_zeros(seen.preference.shape[1:], np.float32),
        )


@step
def tile_gaps(table: Table, gaps: np.ndarray, goals: np.ndarray) -> None:
    """Lay out the gaps of the table's goals side by side."""
    for block in range(len(table.appeal)):
        for site in range(gaps.shape[1]):
            for lane in range(WIDTH):
                goal = goals[block * WIDTH + lane]
                for action in range(gaps.shape[2]):
                    table.tiles[site, block, action, lane] = gaps[goal, site, action]


@step
def fill_table(
    table: Table, seen: Observations, beta: float, lapse: float, utility: np.ndarray
) -> None:
    """Recompute the table. `utility` is u by context, with a largest entry of 0 in each."""
    n_blocks, n_actions, _ = table.appeal.shape
    appeal, liking, size = table.appeal, table.liking, n_blocks * n_actions
    for context in range(len(seen.site)):
        site = seen.site[context]
        for at in range(size if context == 0 or site != seen.site[context - 1] else 0):
            store(appeal, at, exp(beta * load(table.tiles, site * size + at)))
        for at in range(len(liking) // WIDTH):
            store(liking, at, exp(load(utility[context], at)))
        for one in range(seen.first_observation[context], seen.first_observation[context + 1]):
            row, odds = table.row[one], seen.odds[one]
            fresh = one == 0 or row != table.row[one - 1]
            for block in range(n_blocks):
                normalizer, explained = singles(0.0), singles(0.0)
                for action in range(n_actions):
                    weight = liking[action] * load(appeal, block * n_actions + action)
                    normalizer += weight
                    explained += odds[action] * weight
                chance = (1 - lapse) * explained / normalizer + (lapse / n_actions + _TINY)
                before = singles(0.0) if fresh else load(table.values, row * n_blocks + block)
                store(
                    table.values, row * n_blocks + block, before + table.weight[one] * log(chance)
                )
