"""The conditions that may be subgoals, and their prior.

A candidate is one clause, or two, or a place, or what the episodes' ends have in common. It must
come true in a demonstration. Its prior weight is

    shortness · (share of episodes in which it comes true)² · (1 + 20 · share that end that way)

where a clause's shortness is its feature's weight over its variety, and two clauses multiply.
Where the environment ended n episodes that way, the 20 shrinks by pⁿ, with p the share of the
condition's states that end an episode: one that is mostly met with no end is hardly the task.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.conditions.clauses import CONJUNCTION, Clauses, plain_clauses, some_moves
from ddbnirl_gym.inference.conditions.common import in_common
from ddbnirl_gym.inference.conditions.cues import cued_clauses
from ddbnirl_gym.inference.conditions.exits import exit_clauses
from ddbnirl_gym.inference.conditions.meetings import meetings
from ddbnirl_gym.inference.conditions.regions import moving_in, places, without_crossings
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import ending_states, final_moves, has_end
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import (
    EQUALS,
    MATCHES,
    Candidates,
    Cases,
    Clause,
    Condition,
)
from ddbnirl_gym.problem.spaces.features import Features

MOST_CONDITIONS = 256

_MOST_VALUES = 2**25
"""Fewer conditions are planned for where states × conditions would pass this."""

_MOST_CONJOINED, _MOST_TRIED = 160, 2000
_ENDING = 20.0
_NARROWNESS = 0.25
"""The power with which a smaller set is preferred. Meeting it meets the larger one too."""

Offer = tuple[float, tuple[Any, ...]]
"""A weight, and the clauses that make up a condition."""


def candidates_for(lesson: Lesson, unfinished: np.ndarray) -> Candidates:
    mdp, moves, features = lesson.mdp, some_moves(lesson, unfinished), lesson.mdp.numbering.features
    most = int(np.clip(_MOST_VALUES // mdp.n_states, 16, MOST_CONDITIONS))
    final, terminal = final_moves(mdp, moves), ending_states(mdp)
    n_episodes = len(np.unique(moves.episode))
    found: dict[bytes, tuple[Condition, float]] = {}
    for offers in _kinds_of_offers(mdp, moves):
        room = len(found) + most
        for weight, members in sorted(offers, key=lambda offer: -offer[0])[:_MOST_TRIED]:
            condition = Condition.of(features, *_in_values(features, members))
            holds = condition.holds(mdp.numbering)
            ended = np.count_nonzero(holds[final.successor] & ~holds[final.state])
            bonus = _ENDING * ended / n_episodes
            weight *= (1 + bonus * terminal[holds].mean() ** ended) / (1 + bonus)
            found.setdefault(
                np.packbits(holds).tobytes(), (condition, weight / holds.sum() ** _NARROWNESS)
            )
            if len(found) == room:
                break
    conditions, weights = zip(*found.values(), strict=True)
    return Candidates(list(conditions), np.array(weights) / sum(weights))


def _kinds_of_offers(mdp: TabularMDP, moves: Decisions) -> tuple[list[Offer], list[Offer]]:
    """Places come apart, since each is too unlikely to find room among the others."""
    features = mdp.numbering.features
    moving = moving_in(mdp.numbering, moves)
    axes = moving if len(moving) > 1 else {}
    spots = [(_weight(short, into, moves), bounds) for bounds, short, into in places(axes, moves)]
    met = meetings(features, moving, moves.successor[moves.closes()])
    # What is near a target at the ends says nothing by its own values, and is no cue.
    placed = {name for clauses in met for clause in clauses for name in clause.names}
    plain = {c: s for c, s in plain_clauses(features, moves).items() if placed.isdisjoint(c.names)}
    plain = without_crossings(plain, axes, moves, has_end(mdp, moves)) if spots else plain
    cued = {c: s for c, s in cued_clauses(mdp, moves, plain).items() if placed.isdisjoint(c.cue)}
    clauses = Clauses.around(features, moves, plain | cued | exit_clauses(mdp, moves))
    closing = [*in_common(mdp, moves, plain), *((s, members) for members, s in met.items())]
    return [*_offers(clauses, moves), *((_ENDING * s, members) for s, members in closing)], spots


def typical_states(sets: np.ndarray, moves: Decisions) -> sparse.csr_array:
    """`(conditions, S)` where the demonstrations came to meet each, or else all its states."""
    condition, move = np.nonzero(sets[:, moves.successor] & ~sets[:, moves.state])
    counts = sparse.csr_array((np.ones(len(move)), (condition, moves.successor[move])), sets.shape)
    counts = counts + sparse.csr_array(sets & (counts.sum(axis=1) == 0)[:, None])
    return sparse.csr_array(counts.multiply(1 / counts.sum(axis=1).clip(1)[:, None]))


def _in_values(features: Features, clauses: tuple[Any, ...]) -> tuple[Any, ...]:
    """`x = 4 and y = 4` for `x = y and x = 4`."""
    plain = [clause for clause in clauses if isinstance(clause, Clause)]
    for match, known in itertools.permutations(plain, 2):
        if (match.relation, known.relation) == (MATCHES, EQUALS) and known.feature in match.names:
            both = (known._replace(feature=name) for name in features if name in match.names)
            return _in_values(features, (*(c for c in clauses if c not in (match, known)), *both))
    return clauses


def _weight(shortness: Any, rises: np.ndarray, moves: Decisions) -> Any:
    """Given in which moves each comes true."""
    met = np.logical_or.reduceat(rises, np.flatnonzero(moves.opens())).mean(axis=0)
    return _weighed(shortness, met, rises[moves.closes()].mean(axis=0))


def _weighed(shortness: Any, met: Any, ending: Any) -> Any:
    return shortness * met**2 * (1 + _ENDING * ending)


def _offers(clauses: Clauses, moves: Decisions) -> Iterator[Offer]:
    """Of one clause, and of two."""
    each, shortness, before, after = clauses
    starts = np.flatnonzero(moves.opens())
    ends = np.append(starts[1:], len(after)) - 1

    single = _weight(shortness, after & ~before, moves)
    yield from ((single[at], (each[at],)) for at in np.flatnonzero(single))

    promise = shortness * np.logical_or.reduceat(after, starts).sum(axis=0) ** 2.0
    promise *= ~(before & after).all(axis=0)  # What always held says nothing about the goal.
    some = np.argsort(-promise * (1 + _ENDING * after[ends].mean(axis=0)))[:_MOST_CONJOINED]
    some = some[promise[some] > 0]
    now, still = (truth[:, some].astype(np.float32) for truth in (after, after & before))

    def together(steps: slice) -> np.ndarray:
        return now[steps].T @ now[steps] > still[steps].T @ still[steps]

    met = np.mean([together(slice(a, b + 1)) for a, b in zip(starts, ends, strict=True)], axis=0)
    ending = np.mean([together(slice(end, end + 1)) for end in ends], axis=0)
    double = np.triu(_weighed(CONJUNCTION * np.outer(*[shortness[some]] * 2), met, ending), 1)
    cued = np.array([isinstance(each[at], Cases) for at in some], bool)
    double[np.ix_(cued, cued)] = 0  # Those have been joined case by case.
    onset = after.mean(axis=0)  # What holds longer is named first.
    for pair in np.argwhere(double):
        yield (
            double[tuple(pair)],
            tuple(each[at] for at in sorted(some[pair], key=lambda at: -onset[at])),
        )
