"""Goals that a cue selects: the number of a target, a tone, the colour that is asked for."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from statistics import geometric_mean

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import CONJUNCTION, equalities
from ddbnirl_gym.inference.conditions.leads import Leads
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import final_moves
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import (
    MATCHES,
    Cases,
    Clause,
    Conjunction,
    conjunction_at,
)
from ddbnirl_gym.problem.spaces.features import Feature, Features

_MOST_VALUES, _MOST_JOINED, _MOST_OFFERED = 16, 8, 32

_UNEXPLAINED = 1 / 3
"""Cases may miss this share of the ends that one clause misses, and of those whose cue recurs."""

_PASSING_UP, _NO_FURTHER = 0.2, 0.5
"""The share of the episodes that must pass up another case's goal that is nearer, or else one that
is no further. With fewer, the mover may just take the nearest."""

Family = dict[Clause, np.ndarray]
"""Clauses of one relation that share a feature, and at which of the ends each holds."""


def cued_clauses(
    mdp: TabularMDP, moves: Decisions, plain: dict[Clause, float]
) -> dict[Cases, float]:
    """With their shortness. A case is what most episodes with that cue had come to at their end."""
    features = mdp.numbering.features
    last = final_moves(mdp, moves)
    last = last if len(last.state) else moves.only(moves.closes())
    offers = heapq.nlargest(_MOST_OFFERED, _offers(features, moves, last, plain), itemgetter(1))
    if not offers:
        return {}
    nearness = Leads(mdp, moves, last)
    found: dict[Cases, float] = {}
    needed: dict[tuple[str, ...], np.bool_] = {}
    # The narrowest goals judge their cue: an x alone may lie nearer than the place that it is of.
    for cases, shortness in sorted(offers, key=lambda offer: offer[0].holds(features).sum()):
        if (leads := nearness.of(cases)) is not None:
            told = np.mean(leads < 0) >= _PASSING_UP or np.mean(leads <= 0) > _NO_FURTHER
            _, goal = cases.goals[0]  # Places and things are judged apart.
            if needed.setdefault((*cases.cue, goal[0].relation), told):
                found[cases] = shortness
    return found


def _offers(
    features: Features, moves: Decisions, last: Decisions, plain: dict[Clause, float]
) -> Iterator[tuple[Cases, float]]:
    ends, seen = last.successor, moves.state[np.isin(moves.episode, last.episode)]
    matches = {clause: short for clause, short in plain.items() if clause.relation == MATCHES}
    met = {name for match in matches if _is_the_rule(match, features, ends) for name in match.names}
    steady = {k: f for k, f in features.items() if k not in met and _is_a_cue(f, moves, last)}
    if not steady:
        return
    shortness = matches | equalities(features, ends)
    families = _families(features, shortness, ends)
    for names, codes, weight in _alone_and_together(steady):
        told, case = np.unique(codes[ends], return_inverse=True)
        known = np.append(told, np.setdiff1d(codes[seen], told))
        cues = [conjunction_at(features, names, np.argmax(codes == code)) for code in known]
        shown = len(known) / (codes.max() + 1)
        found = filter(None, (_one_per_case(family, names, case) for family in families))
        for goals, short in _joined(found, shortness):
            # Several features together fit almost any ends, so each case needs a goal of its own.
            if len(names) == 1 or len(set(goals)) == len(goals):
                cases = Cases(tuple(zip(cues, goals, strict=False)), tuple(cues[len(told) :]))
                yield cases, weight * shown**2 * short


def _is_the_rule(match: Clause, features: Features, ends: np.ndarray) -> bool:
    """Whether most ends meet it, at several values. `agent = target` needs no cases."""
    values = features[match.feature].codes[ends[match.holds(features, ends)]]
    return bool(2 * len(values) > len(ends) and np.ptp(values))


def _is_a_cue(feature: Feature, moves: Decisions, last: Decisions) -> bool:
    """Whether it differs between episodes, and changes at most once in each, before the end."""
    if len(feature.values) > _MOST_VALUES or feature.fleeting or feature.codes.min() < 0:
        return False
    codes, at_end = feature.codes, feature.codes[last.successor]
    changes = np.bincount(moves.episode, codes[moves.state] != codes[moves.successor])
    return bool(changes.max() <= 1 and (codes[last.state] == at_end).all() and np.ptp(at_end))


def _alone_and_together(cues: Features) -> Iterator[tuple[list[str], np.ndarray, float]]:
    """Names, `(S,)` codes and a weight. A one-hot cue in a flat observation takes several."""
    total = sum(cue.weight for cue in cues.values())
    yield from (([key], cue.codes, cue.weight / total) for key, cue in cues.items())
    names: list[str] = []
    codes = np.zeros(1, np.int64)
    for key in sorted(cues, key=lambda key: -cues[key].weight):
        finer = np.unique(codes * _MOST_VALUES + cues[key].codes, return_inverse=True)[1]
        if finer.max() >= _MOST_VALUES:
            return
        if finer.max() > codes.max():
            names, codes = [*names, key], finer
    if len(names) > 1:
        yield names, codes, sum(cues[key].weight for key in names) / total


def _families(features: Features, clauses: Iterable[Clause], ends: np.ndarray) -> list[Family]:
    families: dict[tuple[str, str], Family] = {}
    for clause in clauses:
        holds = clause.holds(features, ends)
        for name in clause.names:
            families.setdefault((name, clause.relation), {})[clause] = holds
    return list(families.values())


def _one_per_case(family: Family, cue: list[str], case: np.ndarray) -> list[Clause]:
    """Given the `case` of each end. None, unless they explain the ends far better than one."""
    clauses = [clause for clause in family if set(cue).isdisjoint(clause.names)]
    if not clauses:
        return []
    hits = np.array([family[clause] for clause in clauses]) @ np.eye(case.max() + 1)[case]
    missed, otherwise = len(case) - hits.max(axis=0).sum(), len(case) - hits.sum(axis=1).max()
    repeats = len(case) - hits.shape[1]  # The first end of each case fits by itself.
    better = otherwise and missed <= _UNEXPLAINED * min(otherwise, repeats)
    return [clauses[at] for at in hits.argmax(axis=0)] if better else []


def _joined(
    found: Iterable[list[Clause]], shortness: dict[Clause, float]
) -> Iterator[tuple[list[Conjunction], float]]:
    """Each alone; and case by case in twos and threes, as for an x, a y and a z."""
    rated = [(clauses, geometric_mean(map(shortness.__getitem__, clauses))) for clauses in found]
    shortest = heapq.nlargest(_MOST_JOINED, rated, itemgetter(1))
    for size in (1, 2, 3):
        for some in itertools.combinations(shortest, size):
            each, short = zip(*some, strict=True)
            if len({clauses[0].relation for clauses in each}) == 1:
                yield list(zip(*each, strict=True)), CONJUNCTION ** (size - 1) * math.prod(short)
