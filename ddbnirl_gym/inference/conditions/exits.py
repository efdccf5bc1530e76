"""A goal that is any one of several: the exits of a room, or the chargers of a robot."""

import heapq
import itertools
import math
from statistics import geometric_mean

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import CONJUNCTION, equalities
from ddbnirl_gym.inference.conditions.leads import Leads
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import ending_states, final_moves
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import Cases, conjunction_at
from ddbnirl_gym.problem.spaces.features import Feature

_MOST_EXITS, _MOST_FEATURES, _MOST_JOINED = 16, 8, 3

_NOISE, _PASSING_UP = 2, 0.2
"""Under this share of the episodes may pass up an exit that is nearer by more steps than that."""


def exit_clauses(mdp: TabularMDP, moves: Decisions) -> dict[Cases, float]:
    """At most one, with its shortness. An end that episodes pass up, as a pit, is no exit."""
    last = final_moves(mdp, moves)
    if (cases := _ends_in_short(mdp, moves, last)) is None:
        return {}
    leads = Leads(mdp, moves, last).of(cases)
    if leads is None or np.mean(leads < -_NOISE) >= _PASSING_UP:
        return {}
    named = {name: mdp.numbering.features[name] for name in cases.names}
    shortness = equalities(named, last.successor)
    each = [math.prod(map(shortness.__getitem__, goal)) for _, goal in cases.goals]
    return {cases: CONJUNCTION ** len(named) * geometric_mean(each)}


def _ends_in_short(mdp: TabularMDP, moves: Decisions, last: Decisions) -> Cases | None:
    """By the fewest features that make them ends, unless that leaves only one."""
    if len(ends := np.unique(last.successor)) < 2:
        return None
    features, going_on = mdp.numbering.features, np.flatnonzero(~ending_states(mdp))
    usable = [key for key, feature in features.items() if _is_chosen(feature, moves, last)]
    usable = heapq.nlargest(_MOST_FEATURES, usable, lambda key: features[key].weight)
    for size in range(1, _MOST_JOINED + 1):
        for names in itertools.combinations(usable, size):
            exits = dict.fromkeys(conjunction_at(features, names, end) for end in ends)
            cases = Cases(tuple(((), goal) for goal in exits), ())
            if len(exits) <= _MOST_EXITS and not cases.holds(features, going_on).any():
                return cases if len(exits) > 1 else None
    return None


def _is_chosen(feature: Feature, moves: Decisions, last: Decisions) -> bool:
    """Whether it is the same at all ends, or the mover's doing. A cue or a target is dealt."""
    codes, at_end = feature.codes, feature.codes[last.successor]
    changes = np.bincount(moves.episode, codes[moves.state] != codes[moves.successor])
    moved = changes.max() > 1 or (codes[last.state] != at_end).any()
    return bool(at_end.min() >= 0 and (moved or not np.ptp(at_end)))
