"""Optimal values for many goals at once.

With a reward at the goal g alone, V*(s | g) = V*(g | g) · h(s), where the *arrival value*

    h(g) = 1,    h(s) = max_a γ Σ_s′ T(s′ | s, a) h(s′)

is the best achievable E[γ^τ] for the time τ of first arrival. The goal absorbs, so Gauss–Seidel
sweeps converge in a few passes, and the factor V*(g | g) cancels in the normalized Q. One sweep
serves a block of goals, one to a lane. A goal may as well be a set of states, each with h = 1.
"""

from typing import Any

import numpy as np

from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.lanes import (
    WIDTH,
    doubles,
    if_above,
    largest,
    load,
    maximum,
    minimum,
    store,
)
from ddbnirl_gym.kernels.rows import Rows

AT_GOAL = 1e290
"""h is stored times this, which doubles the distance at which γ^τ underflows."""

TIE = 1e-9
"""Q-values that differ by less than this share of the largest count as equal."""


def bellman_rows(transitions: Any, discounts: np.ndarray) -> Rows:
    """γ(s) T with each self-loop solved for, so that staying in place costs no sweeps."""
    rows = Rows.of(transitions)
    n_pairs, n_states = transitions.shape
    pair = np.repeat(np.arange(n_pairs), np.diff(transitions.indptr))
    state = pair // (n_pairs // n_states)
    stays, discount = rows.column == state, discounts[state]
    staying = np.bincount(pair[stays], rows.weight[stays], n_pairs)
    weight = np.where(stays, 0.0, discount * rows.weight / (1 - discount * staying[pair]))
    return rows._replace(weight=weight)


@step
def expected(rows: Rows, row: int, values: np.ndarray) -> Any:
    """One row of the matrix times a block of values."""
    mean = doubles(0.0)
    for entry in range(rows.start[row], rows.start[row + 1]):
        mean += rows.weight[entry] * load(values, rows.column[entry])
    return mean


@kernel
def order_by_distance(
    predecessors: Rows, goals: np.ndarray, seen: np.ndarray, order: np.ndarray
) -> int:
    """List the states that can reach one of the goals, nearest first, and return their number."""
    size = 0
    for goal in goals:
        if not seen[goal]:
            seen[goal], order[size] = True, goal
            size += 1
    head = 0
    while head < size:
        for entry in range(predecessors.start[order[head]], predecessors.start[order[head] + 1]):
            state = predecessors.column[entry]
            if not seen[state]:
                seen[state], order[size] = True, state
                size += 1
        head += 1
    return size


@kernel
def sweep_values(
    rows: Rows, n_actions: int, order: np.ndarray, values: np.ndarray, tolerance: float, limit: int
) -> int:
    """Raise h until no entry moves by `tolerance` of itself. Return the sweeps taken, or −1.

    Values only ever rise, so the goals keep theirs with no special case. The test is relative
    because far from a goal all of h is tiny.
    """
    for sweep in range(limit):
        excess = doubles(0.0)
        for state in order:
            old = best = load(values, state)
            for action in range(n_actions):
                best = maximum(best, expected(rows, state * n_actions + action, values))
            store(values, state, best)
            excess = maximum(excess, best - old * (1 + tolerance))
        if largest(excess) <= 0:
            return sweep + 1
    return -1


@kernel
def write_action_values(
    transitions: Rows,
    states: np.ndarray,
    values: np.ndarray,
    normalize: bool,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out[goal, i, a]` with Σ T h at `states[i]`, or with the normalized Q•."""
    n_actions = out.shape[2]
    for position in range(len(states)):
        high, low = doubles(0.0), doubles(np.inf)
        for action in range(n_actions):
            q = expected(transitions, states[position] * n_actions + action, values)
            store(scratch, action, q)
            high, low = maximum(high, q), minimum(low, q)
        if normalize:
            tied, scale = high * (1 - TIE), 1 / (high - low)
            for action in range(n_actions):
                q = load(scratch, action)
                store(scratch, action, if_above(tied, q, (q - low) * scale, 1.0))
        for lane in range(min(WIDTH, out.shape[0])):
            for action in range(n_actions):
                out[lane, position, action] = scratch[action, lane]
