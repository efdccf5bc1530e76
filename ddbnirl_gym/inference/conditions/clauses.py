"""The clauses that conditions are made of, and where they hold in the demonstrations."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import (
    AT_LEAST,
    AT_MOST,
    EQUALS,
    MATCHES,
    Cases,
    Clause,
    Conjunction,
)
from ddbnirl_gym.problem.spaces.features import Feature, Features

CONJUNCTION = 0.1
"""What joining two clauses costs, beyond the product of their shortness."""

_MOST_STEPS, _MOST_EPISODES = 4000, 100
_MOST_PAIRED, _MOST_THRESHOLDS = 48, 64
_MATCH = 0.5


class Clauses(NamedTuple):
    """Clauses with their shortness, and `(moves, clauses)` whether each holds around some moves."""

    each: list[Clause | Cases]
    shortness: np.ndarray
    before: np.ndarray
    after: np.ndarray

    @classmethod
    def around(cls, features: Features, moves: Decisions, each: dict[Any, float]) -> "Clauses":
        states, at = np.unique([moves.state, moves.successor], return_inverse=True)
        truth = np.array([clause.holds(features, states) for clause in each], bool)
        truth = truth.reshape(-1, len(states)).T
        return cls(list(each), np.array(list(each.values())), *truth[at.reshape(2, -1)])


def shows_conditions(lesson: Lesson) -> bool:
    """Whether any comes true, which takes a path that gets somewhere."""
    moves = lesson.decisions.moves()
    features = lesson.mdp.numbering.features.values()
    changes = ((f.codes[moves.state], f.codes[moves.successor]) for f in features)
    return any(((before != after) & (after >= 0)).any() for before, after in changes)


def meant_moves(lesson: Lesson, unfinished: np.ndarray) -> Decisions:
    """Without those of the `unfinished` episodes, unless nothing else gets anywhere."""
    meant = lesson.decisions.without(unfinished)
    enough = shows_conditions(lesson._replace(decisions=meant))
    return (meant if enough else lesson.decisions).moves()


def some_moves(lesson: Lesson, unfinished: np.ndarray) -> Decisions:
    """Those of the first episodes, which are enough to tell what is worth offering."""
    moves = meant_moves(lesson, unfinished)
    episodes, ends = np.unique(moves.episode, return_index=True)
    kept = episodes[: min(_MOST_EPISODES, max(3, ends.searchsorted(_MOST_STEPS)))]
    return moves.only(np.isin(moves.episode, kept))


def plain_clauses(features: Features, moves: Decisions) -> dict[Clause, float]:
    """With their shortness."""
    states = np.union1d(moves.state, moves.successor)
    found: dict[Clause, float] = {}
    for key, feature in features.items():
        if feature.ordered:
            found |= _thresholds(key, feature)
        else:
            found |= equalities({key: feature}, states)
    return found | {c: s for c, s in matches(features).items() if c.holds(features, states).any()}


def matches(features: Features) -> dict[Clause, float]:
    """Of each two features that may be compared, with their shortness."""
    paired = [key for key, f in features.items() if f.paired and len(f.values) > 2]
    paired = sorted(paired, key=lambda key: -features[key].weight)[:_MOST_PAIRED]
    return {
        Clause(one, MATCHES, other): _MATCH * features[one].weight * features[other].weight
        for one, other in itertools.combinations(paired, 2)
    }


def equalities(features: Features, states: np.ndarray) -> dict[Clause, float]:
    """For each value that a feature has in some of the states."""
    return {
        Clause(key, EQUALS, feature.values[code]): feature.weight / feature.variety
        for key, feature in features.items()
        for code in np.unique(feature.codes[states])
        if code >= 0
    }


def cuts_of(feature: Feature) -> list[float]:
    """Halfway between the values of a continuous feature."""
    return [round((low + high) / 2, 12) + 0.0 for low, high in itertools.pairwise(feature.values)]


def between(key: str, feature: Feature, low: int, high: int) -> Conjunction:
    """The bounds that keep a continuous feature to some of its codes."""
    cuts = cuts_of(feature)
    sides = (AT_LEAST, low - 1), (AT_MOST, high)
    return tuple(Clause(key, relation, cuts[at]) for relation, at in sides if 0 <= at < len(cuts))


def _thresholds(key: str, feature: Feature) -> dict[Clause, float]:
    cuts = cuts_of(feature)
    cuts = cuts[:: 1 + len(cuts) // _MOST_THRESHOLDS]
    return {
        Clause(key, relation, cut): feature.weight / len(cuts)
        for cut, relation in itertools.product(cuts, (AT_LEAST, AT_MOST))
    }
