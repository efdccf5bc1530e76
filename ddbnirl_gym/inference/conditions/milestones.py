"""What every demonstration did on its way.

A step that the shortest way needs anyway, such as the key before its door, leaves no trace in the
likelihood. It shows in the data as a lasting change that all episodes make.
"""

from operator import itemgetter

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import Clauses, plain_clauses, some_moves
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Condition
from ddbnirl_gym.problem.spaces.features import steady


def milestones(
    lesson: Lesson, unfinished: np.ndarray, assigned: np.ndarray, sets: np.ndarray
) -> list[list[Condition]]:
    """For each subgoal, those on the way to it in their usual order. `sets` is `(subgoals, S)`."""
    moves, features = some_moves(lesson, unfinished), lesson.mdp.numbering.features
    pursued = assigned[moves.positions_in(lesson.decisions)]
    starts = np.flatnonzero(moves.opens())
    lasting = steady(features, moves.state, moves.successor)
    found: dict[bytes, tuple[tuple[float, float], float, int, Condition]] = {}
    each, short, earlier, later = Clauses.around(lasting, moves, plain_clauses(lasting, moves))
    for clause, shortness, before, after in zip(each, short, earlier.T, later.T, strict=True):
        rises = np.flatnonzero(after & ~before)
        first = rises[np.unique(moves.episode[rises], return_index=True)[1]]
        if len(first) < len(starts) or before[starts].any():
            continue
        if np.mean(sets[pursued[first], moves.successor[first]]) > 0.5:
            continue  # It is the subgoal itself, in other words.
        rank = (float(clause.holds(features).sum()), -shortness)
        subgoal = int(np.bincount(pursued[first]).argmax())
        entry = rank, float(moves.step[first].mean()), subgoal, Condition.of(features, clause)
        found[first.tobytes()] = min(entry, found.get(first.tobytes(), entry), key=itemgetter(0))
    ordered = sorted(found.values(), key=itemgetter(1))
    return [[each for *_, at, each in ordered if at == subgoal] for subgoal in range(len(sets))]
