"""From demonstrated sequences of subgoals to the one sequence that an agent will follow."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_START, _END = -1, -2


class Route(NamedTuple):
    """Subgoals in order. After the last comes the one at position `then`, perhaps itself."""

    subgoals: list[int]
    then: int


def as_legs(routes: Sequence[Route]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Laid end to end: each leg's subgoal, the leg after it, and each route's first leg."""
    lengths = np.array([len(route.subgoals) for route in routes])
    ends = lengths.cumsum()
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = ends - lengths + [route.then for route in routes]
    return np.concatenate([route.subgoals for route in routes]), following, ends - lengths


def sentence(subgoals: Sequence[int], finished: bool) -> list[int]:
    """An episode's subgoals. It gets an end mark if it finished, not if it was cut off."""
    return [_START, *subgoals, *[_END] * finished]


def follow(first: int, sentences: Sequence[list[int]], has_end: bool = False) -> Route:
    """Walk on from `first`, always as most demonstrations did after the longest shared history.

    The history lets a route pass through a subgoal twice and leave it differently. Twice the same
    round makes a cycle, unless the task `has_end` and no episode came to it in that round.
    """
    route, lasts = [first], {row[-1] if row[-1] != _END else row[-2] for row in sentences}
    matches = [(row, at, 1 + (at == 1)) for row in sentences for at in _positions(row, first)]
    while len(route) < 2 * max(map(len, sentences)) + len(sentences):
        for period in range(2, len(route) // 2 + 1):
            repeats = route[-period:] == route[-2 * period : -period]
            if repeats and not (has_end and lasts.isdisjoint(route[-period:])):
                return Route(route[:-period], len(route) - 2 * period)
        votes = [(length, row[at + 1]) for row, at, length in matches if at + 1 < len(row)]
        choice = _most_common(votes)
        if choice == _END:  # Some episodes stop here, but another may show how the task goes on.
            onward = [vote for vote in votes if vote[1] != _END and vote[1] not in route]
            choice = _most_common(onward) if 2 * len(onward) >= len(votes) else _END
        if choice == _END:
            break
        lengths = {(id(row), at + 1): length for row, at, length in matches}
        route.append(choice)
        matches = [
            (row, at, 1 + lengths.get((id(row), at), 0))
            for row in sentences
            for at in _positions(row, choice)
        ]
    return Route(route, len(route) - 1)


def _positions(row: list[int], subgoal: int) -> list[int]:
    return [at for at, entry in enumerate(row) if entry == subgoal]


def _most_common(votes: list[tuple[int, int]]) -> int:
    """The most frequent choice among those with the longest history."""
    longest = max((length for length, _ in votes), default=0)
    tally = Counter(choice for length, choice in votes if length == longest)
    return tally.most_common(1)[0][0] if tally else _END
