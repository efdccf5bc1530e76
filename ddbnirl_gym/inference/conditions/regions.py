"""Conditions on the *axes*: the continuous features that change, if there are several.

A threshold explains any straight stretch of a path, and cheaply, but an agent that merely crosses
it misses the waypoint. So thresholds describe only how episodes end. On the way there are places.
"""

from collections.abc import Iterator

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import between
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.spaces.conditions import Clause, Conjunction
from ddbnirl_gym.problem.spaces.features import Features
from ddbnirl_gym.problem.spaces.numbering import Numbering

_MOST_PLACES = 1000
"""Where the cells are many more, a place takes several."""


def moving_in(numbering: Numbering, moves: Decisions) -> Features:
    """The coordinates of the cells that change. A feature with more values than any entry has bins
    was worked out from several, such as a distance, and is meant for thresholds.
    """
    return {
        key: feature
        for key, feature in numbering.features.items()
        if feature.ordered
        and len(feature.values) < max((len(each) for each in numbering.edges if each), default=0)
        and (feature.codes[moves.state] != feature.codes[moves.successor]).any()
    }


def without_crossings(
    clauses: dict[Clause, float], axes: Features, moves: Decisions, ended: bool
) -> dict[Clause, float]:
    """One on the axes alone stays only if the episodes `ended` by themselves, most of them within
    it, and one on coming into it.
    """
    changes = moves.only(moves.state != moves.successor)
    last = changes.only(changes.closes())

    def marks_the_end(clause: Clause) -> bool:
        before, after = (clause.holds(axes, states) for states in (last.state, last.successor))
        return bool(ended and after.mean() > 0.5 and (after & ~before).any())

    return {c: s for c, s in clauses.items() if set(c.names) - axes.keys() or marks_the_end(c)}


def places(axes: Features, moves: Decisions) -> Iterator[tuple[Conjunction, float, np.ndarray]]:
    """Around each cell that was moved to: its bounds, their shortness, and which moves enter it."""
    if not axes:
        return
    codes = np.column_stack([axis.codes for axis in axes.values()])
    cells = len(np.unique(codes, axis=0))
    reach = int((cells / _MOST_PLACES) ** (1 / len(axes)) / 2)
    before, after = codes[moves.state], codes[moves.successor]
    for centre in np.unique(after, axis=0):
        was, now = ((np.abs(each - centre) <= reach).all(axis=1) for each in (before, after))
        if (entering := now & ~was).any():
            sides = map(between, axes, axes.values(), centre - reach, centre + reach)
            yield sum(sides, ()), 1 / cells, entering
