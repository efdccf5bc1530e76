"""Conditions of any length, from all that the episodes' ends have in common."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import CONJUNCTION, between
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import ending_states, final_moves
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import (
    AT_LEAST,
    AT_MOST,
    EQUALS,
    Clause,
    Conjunction,
    all_hold,
)
from ddbnirl_gym.problem.spaces.features import Feature, Features

_MOST_CLAUSES = 160
_SECOND_BOUND = 0.3
"""What it costs, so that a range is left open unless the demonstrations speak against that."""


def in_common(
    mdp: TabularMDP, moves: Decisions, plain: dict[Clause, float]
) -> Iterator[tuple[float, Conjunction]]:
    """With their shortness: all equalities; the least that ends an episode; and that in ranges.

    The last sets a goal apart from other ends that are described alike, as along the same wall.
    """
    features, final = mdp.numbering.features, final_moves(mdp, moves).successor
    firsts = moves.state[moves.opens()]
    lasts = moves.successor[moves.closes()]
    values = {
        clause: shortness
        for clause, shortness in _holding(features, plain, lasts).items()
        if clause.relation == EQUALS and not clause.holds(features, firsts).all()
    }
    if len(every := _pruned(features, values, np.zeros(mdp.n_states, bool))) > 2:
        yield _joined(every)
    if 2 * len(final) <= len(lasts):
        return
    ranges = [_bounds(key, feature, final) for key, feature in features.items()]
    bounds = {bound: shortness for each in ranges for bound, shortness in each.items()}
    gained = {b: short for b, short in bounds.items() if not b.holds(features, firsts).all()}
    least = _pruned(features, bounds | _holding(features, plain, final), ending_states(mdp))
    for more in ({}, gained, *filter(None, ranges), *({b: s} for b, s in bounds.items())):
        if not all_hold(list(least | more), features, firsts).all():
            yield _joined(least | more)


def _holding(
    features: Features, clauses: dict[Clause, float], states: np.ndarray
) -> dict[Clause, float]:
    return {c: shortness for c, shortness in clauses.items() if c.holds(features, states).all()}


def _bounds(key: str, feature: Feature, states: np.ndarray) -> dict[Clause, float]:
    """Those that a number keeps to in these states, unless it cannot do otherwise."""
    codes, top = feature.codes[states], len(feature.values) - 1
    if not feature.numeric or codes.min() < 0:
        return {}
    sides = (AT_LEAST, codes.min()), (AT_MOST, codes.max())
    whole = (Clause(key, side, feature.values[code]) for side, code in sides if 0 < code < top)
    bounds = between(key, feature, codes.min(), codes.max()) if feature.ordered else whole
    return dict.fromkeys(bounds, feature.weight / feature.variety)


def _pruned(
    features: Features, clauses: dict[Clause, float], ending: np.ndarray
) -> dict[Clause, float]:
    """Without each, the longest first, that keeps out no state but `ending` ones."""
    ranked = sorted(clauses, key=lambda clause: -clauses[clause])[:_MOST_CLAUSES]
    fails = {clause: ~clause.holds(features) for clause in ranked}
    count = np.sum(list(fails.values()), axis=0)
    for clause in reversed(ranked):
        if len(fails) > 1 and ending[fails[clause] & (count == 1)].all():
            count -= fails.pop(clause)
    return {clause: clauses[clause] for clause in fails}


def _joined(clauses: dict[Clause, float]) -> tuple[float, Conjunction]:
    """Two bounds of one feature count as one clause, and are an equality if they meet."""
    joined, weights = list(clauses), dict(clauses)
    for low, high in itertools.product(clauses, repeat=2):
        if (low.relation, high.relation, low.feature) == (AT_LEAST, AT_MOST, high.feature):
            del weights[high]
            if low.value == high.value:
                joined[joined.index(low)] = low._replace(relation=EQUALS)
                joined.remove(high)
            else:
                weights[low] *= _SECOND_BOUND
    shortness = CONJUNCTION ** min(len(weights) - 1, 2) * math.prod(weights.values())
    return shortness, tuple(dict.fromkeys(joined))
