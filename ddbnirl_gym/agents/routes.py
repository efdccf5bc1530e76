"""From demonstrated sequences of subgoals to the one sequence that an agent will follow."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.demonstrations import Decisions
from ddbnirl_gym.inference.phases import EN_ROUTE, TWO_STEPS, zones_of

_START, _END = -1, -2


class Visit(NamedTuple):
    """A stretch of an episode that is spent on one subgoal.

    Attributes:
        gap: The distance to the subgoal where the stretch ended.
        dwell: The steps taken at the subgoal, by staying there.
        last: Whether the episode ended with it.
    """

    subgoal: int
    gap: float
    dwell: int
    last: bool

    @property
    def arrived(self) -> bool:
        return bool(zones_of(np.asarray(self.gap)) < EN_ROUTE)


class Route(NamedTuple):
    """Subgoals in order. After the last comes the one at position `then`, perhaps itself."""

    subgoals: list[int]
    then: int


def find_visits(
    decisions: Decisions, assigned: np.ndarray, distances: np.ndarray
) -> list[list[Visit]]:
    """The visits of each episode, given each decision's subgoal and `(S, subgoals)` distances."""
    episodes: list[list[Visit]] = []
    starts = np.flatnonzero((decisions.step == 0) | (np.diff(assigned, prepend=-1) != 0))
    for start, end in zip(starts, [*starts[1:], len(assigned)], strict=True):
        subgoal, last = int(assigned[start]), end == len(assigned) or decisions.step[end] == 0
        exit_state = decisions.successor[end - 1] if last else decisions.state[end]
        states = decisions.state[start:end]
        gap = distances[states[-1] if exit_state < 0 else exit_state, subgoal]
        dwell = int(np.sum((distances[states, subgoal] < 0.5) & (gap < 0.5)))
        if decisions.step[start] == 0:
            episodes.append([])
        episodes[-1].append(Visit(subgoal, float(gap), dwell, bool(last)))
    return episodes


def sentence(visits: Sequence[Visit]) -> list[int]:
    """An episode's subgoals, with `_END` only if it finished and was not merely cut off."""
    finished = zones_of(np.asarray(visits[-1].gap)) <= TWO_STEPS
    return [_START, *(visit.subgoal for visit in visits), *[_END] * int(finished)]


def follow(first: int, sentences: Sequence[list[int]]) -> Route:
    """Walk on from `first`, always as most demonstrations did after the longest shared history.

    The history lets a route pass through a subgoal twice and leave it differently.
    """
    route = [first]
    matches = [(row, at, 1 + (at == 1)) for row in sentences for at in _positions(row, first)]
    while len(route) < 2 * max(map(len, sentences)) + len(sentences):
        for period in range(2, len(route) // 2 + 1):
            if route[-period:] == route[-2 * period : -period]:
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
