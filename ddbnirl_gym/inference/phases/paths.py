"""Drawing the phases of a whole episode at once, by forward filtering and backward sampling.

Only the phases in use are offered, and a draw that would put one out of use is refused. Their
number changes in `regroup` alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import pick
from ddbnirl_gym.inference.phases.episodes import UNASSIGNED, Episodes
from ddbnirl_gym.inference.phases.prior import END, STAY, SWITCH, Plan
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, exp, load, minimum, store, total


class Filter(NamedTuple):
    """Scratch space, with phases on the last axis.

    Attributes:
        likelihood: `(rows of the terms, K)` under each phase's subgoal.
        belief: `(longest episode, K)` p(phase | the episode up to and including this decision).
        drawn: `(longest episode,)` the proposed phases.
        flow: `(K,)`.
        use: `(K,)` how many decisions are in each phase.
    """

    likelihood: np.ndarray
    belief: np.ndarray
    drawn: np.ndarray
    flow: np.ndarray
    use: np.ndarray

    @classmethod
    def empty(cls, episodes: Episodes, n_rows: int, width: int) -> "Filter":
        longest = np.diff(episodes.start).max()
        return cls(
            likelihood=np.zeros((n_rows, width), np.float32),
            belief=np.zeros((longest, width)),
            drawn=np.zeros(longest, np.int64),
            flow=np.zeros(width),
            use=np.zeros(width, np.int64),
        )


@step
def draw_paths(
    rng: Generator,
    plan: Plan,
    episodes: Episodes,
    terms: np.ndarray,
    work: Filter,
    path: np.ndarray,
) -> None:
    _read_terms(work, plan, terms)
    work.use[:] = 0
    for phase in path:
        work.use[phase] += phase != UNASSIGNED
    for episode in range(len(episodes.start) - 1):
        first, end = episodes.start[episode], episodes.start[episode + 1]
        _forward(plan, episodes, work, first, end)
        _backward(rng, plan, episodes, work, first, end)
        _exchange(work, path[first:end])
        for phase in range(plan.size[0]):
            if work.use[phase] == 0:
                _exchange(work, path[first:end])


@step
def _read_terms(work: Filter, plan: Plan, terms: np.ndarray) -> None:
    """The lanes past the last phase hold what is left from before, which must not overflow."""
    stride, blocks = len(work.flow) // WIDTH, (plan.size[0] + WIDTH - 1) // WIDTH
    for row in range(len(terms)):
        for phase in range(plan.size[0]):
            work.likelihood[row, phase] = terms[row, plan.goal[phase]]
    for row in range(len(terms)):  # A loop of its own, or each load would wait for those stores.
        for block in range(row * stride, row * stride + blocks):
            store(work.likelihood, block, exp(minimum(load(work.likelihood, block), 0.0)))


@step
def _exchange(work: Filter, path: np.ndarray) -> None:
    for at in range(len(path)):
        work.use[path[at]] -= path[at] != UNASSIGNED
        path[at], work.drawn[at] = work.drawn[at], path[at]
        work.use[path[at]] += 1


@step
def _forward(plan: Plan, episodes: Episodes, work: Filter, first: int, end: int) -> None:
    stride, blocks = len(work.flow) // WIDTH, (plan.size[0] + WIDTH - 1) // WIDTH
    for decision in range(first, end):
        now, seen = (decision - first) * stride, episodes.action_row[decision] * stride
        outcomes = episodes.outcome_row[decision - 1] * stride
        for block in range(blocks if decision > first else 0):
            leaving = load(work.likelihood, outcomes + SWITCH * stride + block)
            store(work.flow, block, load(work.belief, now - stride + block) * leaving)
        mass = doubles(0.0)
        for block in range(blocks):
            belief = load(plan.successor, len(plan.goal) * stride + block)
            if decision > first:
                staying = load(work.likelihood, outcomes + STAY * stride + block)
                belief = load(work.belief, now - stride + block) * staying
                for phase in range(plan.size[0]):
                    belief += work.flow[phase] * load(plan.successor, phase * stride + block)
            belief *= load(work.likelihood, seen + block)
            store(work.belief, now + block, belief)
            mass += belief
        for block in range(blocks):
            store(work.belief, now + block, load(work.belief, now + block) * (1 / total(mass)))


@step
def _backward(
    rng: Generator, plan: Plan, episodes: Episodes, work: Filter, first: int, end: int
) -> None:
    following = UNASSIGNED
    for at in range(end - first - 1, -1, -1):
        chance = work.likelihood[episodes.outcome_row[first + at] :]
        for phase in range(plan.size[0]):
            onward = chance[END if following == UNASSIGNED else STAY, phase]
            if following not in (UNASSIGNED, phase):
                onward = chance[SWITCH, phase] * plan.successor[phase, following]
            work.flow[phase] = work.belief[at, phase] * onward
        following = work.drawn[at] = pick(rng, work.flow, plan.size[0])
