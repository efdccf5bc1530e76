"""Splitting a phase, merging two, or sharing two out anew, in all episodes at once.

A *visit* is a stretch of an episode that is spent in a pair of phases: in the early one up to a
cut, and then in the late one. Either part may be empty. A proposal draws the cuts of one visit
after another, each given those before, and is accepted by Metropolis–Hastings. Subgoals and P are
summed out, so a new phase needs no lucky guess of either.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.clusters import Clusters, log_marginal
from ddbnirl_gym.inference.draws import below, pick
from ddbnirl_gym.inference.phases.episodes import Episodes, Tally, add_term
from ddbnirl_gym.inference.phases.guide import Guide, believe, foresee
from ddbnirl_gym.inference.phases.prior import (
    END,
    STAY,
    SWITCH,
    Plan,
    log_switch_prior,
    switch_weight,
)
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, aligned_zeros, load, store

_SPLIT, _MERGE, _REDO = range(3)
_FIRST, _CUT, _STOP, _BEFORE, _AFTER = range(5)
_EARLY, _LATE, _BOTH = range(3)
_NONE = -1

_REDOING = 0.15
"""The share of proposals that share two phases out anew, which costs four times a split."""

_ADJACENT = 40.0
"""How much likelier a phase is to be paired with one that follows it."""

_BOLDNESS = 10.0
"""One visit seldom pays for a new phase, so its first use is favoured by up to this many nats."""


class Scratch(NamedTuple):
    """Where a proposal is built.

    Attributes:
        visits: `(most visits, 5)` the first decision, the cut and the stop; and the phases around.
        sums: `(3, goals)` log-likelihoods of the two phases, and of both as one.
        switches: `(K + 1, K)`.
        weights: `(longest episode + 1,)` one for each cut of a visit.
    """

    visits: np.ndarray
    sums: np.ndarray
    switches: np.ndarray
    weights: np.ndarray

    @classmethod
    def empty(cls, episodes: Episodes, most: int) -> "Scratch":
        return cls(
            visits=np.zeros((len(episodes.action_row), 5), np.int64),
            sums=aligned_zeros((3, episodes.zones.shape[1]), np.float64),
            switches=np.zeros((most + 1, most)),
            weights=np.zeros(max(most, np.diff(episodes.start).max() + 1)),
        )


class Phases(NamedTuple):
    """All that a proposal reads. `tally`, `clusters` and the guides are up to date."""

    plan: Plan
    episodes: Episodes
    tally: Tally
    clusters: Clusters
    terms: np.ndarray
    early_guide: Guide
    late_guide: Guide
    scratch: Scratch


@step
def regroup(rng: Generator, phases: Phases) -> bool:
    """One proposal. If it is accepted, the path has changed and must be weighed again."""
    size, most, switches = phases.plan.size[0], len(phases.plan.goal), phases.tally.switches
    evidence, scratch = phases.clusters.evidence, phases.scratch
    move = _REDO if rng.random() < _REDOING else below(rng, 2)
    early, late = below(rng, size), size
    if size == (most if move == _SPLIT else 1):
        return False
    # Each side of the ratio is a state's probability times that of proposing to leave it.
    old = math.log(1 - rng.random()) + evidence[early] + log_switch_prior(switches, size)
    if move == _SPLIT:
        old -= math.log(size * (most - size))
    else:
        for phase in range(size):
            scratch.weights[phase] = _pair_chance(switches, size, early, phase)
        late = pick(rng, scratch.weights, size)
        old += evidence[late] + math.log(scratch.weights[late] / size)
        if switches[late, early]:
            return False
    visits = scratch.visits[: _find_visits(rng, phases, early, late)]
    boldness, new_size = _BOLDNESS * rng.random(), size + (move == _SPLIT)
    if move == _MERGE:
        new = _merged(phases, visits, early, late) - math.log((size - 1) * (most - size + 1))
        if new < old:  # The chance of the way back can only lower it.
            return False
    if move != _SPLIT:
        old -= _allocate(rng, phases, visits, early, late, boldness, False)
    if move != _MERGE:
        new = -_allocate(rng, phases, visits, early, late, boldness, True)
        new += log_marginal(phases.clusters, scratch.sums[_EARLY])
        new += log_marginal(phases.clusters, scratch.sums[_LATE])
        new += log_switch_prior(scratch.switches, new_size)
        new += math.log(_pair_chance(scratch.switches, new_size, early, late) / new_size)
    if not old < new < np.inf:
        return False
    _rewrite(phases, visits, early, early if move == _MERGE else late)
    phases.plan.size[0] = new_size - (move == _MERGE)
    for decision in range(len(phases.tally.path) if move == _MERGE else 0):
        if phases.tally.path[decision] == size - 1:
            phases.tally.path[decision] = late
    return True


@step
def _pair_chance(switches: np.ndarray, size: int, early: int, late: int) -> float:
    total = size - 1.0
    for phase in range(size):
        total += _ADJACENT * (switches[early, phase] > 0)
    return ((late != early) + _ADJACENT * (switches[early, late] > 0)) / total


@step
def _find_visits(rng: Generator, phases: Phases, early: int, late: int) -> int:
    """List them in random order, and return their number."""
    path, start, visits, count = phases.tally.path, phases.episodes.start, phases.scratch.visits, 0
    for episode in range(len(start) - 1):
        at, end = start[episode], start[episode + 1]
        while at < end:
            first = at
            while at < end and path[at] == early:
                at += 1
            cut = at
            while at < end and path[at] == late:
                at += 1
            if at > first:
                slot, count = below(rng, count + 1), count + 1
                for field in range(visits.shape[1]):
                    visits[count - 1, field] = visits[slot, field]
                visit = visits[slot]
                visit[_FIRST], visit[_CUT], visit[_STOP] = first, cut, at
                visit[_BEFORE] = (
                    path[first - 1] if first > start[episode] else len(phases.plan.goal)
                )
                visit[_AFTER] = path[at] if at < end else _NONE
            at += 1
    return count


@step
def _rewrite(phases: Phases, visits: np.ndarray, early: int, late: int) -> None:
    for at in range(len(visits)):
        for decision in range(visits[at, _FIRST], visits[at, _STOP]):
            phases.tally.path[decision] = early if decision < visits[at, _CUT] else late


@step
def _copy(sums: np.ndarray, source: np.ndarray, keep: float) -> None:
    for block in range(len(sums) // WIDTH):
        store(sums, block, keep * load(sums, block) + load(source, block))


@step
def _other_switches(phases: Phases, early: int, late: int) -> None:
    """Start the proposal's switches from those that touch neither phase."""
    counted, trial = phases.tally.switches, phases.scratch.switches
    size = max(phases.plan.size[0], late + 1)
    for row in range(size + 1):
        before = row if row < size else len(trial) - 1
        for phase in range(size):
            touches = before in (early, late) or phase in (early, late)
            trial[before, phase] = 0.0 if touches else counted[before, phase]


@step
def _merged(phases: Phases, visits: np.ndarray, early: int, late: int) -> float:
    """The log-probability with both phases as one."""
    sums, switches = phases.scratch.sums[_BOTH], phases.scratch.switches
    _copy(sums, phases.clusters.sums[early], 0.0)
    _copy(sums, phases.clusters.sums[late], 1.0)
    _other_switches(phases, early, late)
    for at in range(len(visits)):
        visit = visits[at]
        if visit[_FIRST] < visit[_CUT] < visit[_STOP]:
            outcomes = phases.episodes.outcome_row[visit[_CUT] - 1]
            add_term(sums, phases.terms, outcomes + SWITCH, -1.0)
            add_term(sums, phases.terms, outcomes + STAY, 1.0)
        switches[visit[_BEFORE], early] += 1
        switches[early, visit[_AFTER]] += visit[_AFTER] != _NONE
    return log_marginal(phases.clusters, sums) + log_switch_prior(switches, phases.plan.size[0])


@step
def _allocate(
    rng: Generator,
    phases: Phases,
    visits: np.ndarray,
    early: int,
    late: int,
    boldness: float,
    draw: bool,
) -> float:
    """The log-probability of proposing the visits' cuts, which are first drawn if `draw`.

    It is −∞ if a phase is left empty. The scratch space is left with both phases' sums.
    """
    sums, switches, weights = phases.scratch.sums, phases.scratch.switches, phases.scratch.weights
    _other_switches(phases, early, late)
    for block in range(_BOTH * sums.shape[1] // WIDTH):
        store(sums, block, 0.0)
    result, has_early, has_late = 0.0, False, False
    for at in range(len(visits)):
        visit = visits[at]
        first, length = visit[_FIRST], visit[_STOP] - visit[_FIRST]
        _weigh_cuts(phases, visit, early, late)
        peak, total = -np.inf, 0.0
        for cut in range(length + 1):
            both = (has_early or cut > 0) and (has_late or cut < length)
            weights[cut] += boldness * both
            peak = max(peak, weights[cut])
        for cut in range(length + 1):
            weights[cut] = math.exp(weights[cut] - peak) + 1e-300
            total += weights[cut]
        if draw:
            visit[_CUT] = first + pick(rng, weights, length + 1)
        cut = visit[_CUT] - first
        result += math.log(weights[cut] / total)
        has_early, has_late = has_early or cut > 0, has_late or cut < length
        for step_ in range(length):
            outcome = SWITCH if step_ + 1 in (cut, length) else STAY
            outcome = END if step_ + 1 == length and visit[_AFTER] == _NONE else outcome
            own = sums[_EARLY if step_ < cut else _LATE]
            add_term(own, phases.terms, phases.episodes.action_row[first + step_], 1.0)
            add_term(own, phases.terms, phases.episodes.outcome_row[first + step_] + outcome, 1.0)
        switches[visit[_BEFORE], early if cut else late] += 1
        switches[early, late] += 0 < cut < length
        switches[late if cut < length else early, visit[_AFTER]] += visit[_AFTER] != _NONE
    return result if has_early and has_late else -np.inf


@step
def _weigh_cuts(phases: Phases, visit: np.ndarray, early: int, late: int) -> None:
    """Roughly the log-probability of each cut, given the visits so far and up to a constant."""
    sums, switches, weights = phases.scratch.sums, phases.scratch.switches, phases.scratch.weights
    episodes, size = phases.episodes, max(phases.plan.size[0], late + 1)
    first, length = visit[_FIRST], visit[_STOP] - visit[_FIRST]
    last = END if visit[_AFTER] == _NONE else SWITCH
    between = _log_next(switches, size, early, late)
    for cut in range(1, length):
        weights[cut] = between
    weights[0] = _log_next(switches, size, visit[_BEFORE], late)
    weights[length] = _log_next(switches, size, early, visit[_AFTER])
    believe(phases.early_guide, phases.clusters.prior, sums[_EARLY])
    believe(phases.late_guide, phases.clusters.prior, sums[_LATE])
    head = _log_next(switches, size, visit[_BEFORE], early)
    tail = _log_next(switches, size, late, visit[_AFTER])
    for taken in range(1, length + 1):  # From both ends at once, so that neither waits for its sum.
        leaving, staying = SWITCH if taken < length else last, STAY if taken > 1 else last
        head += foresee(phases.early_guide, episodes, first + taken - 1, leaving, STAY)
        tail += foresee(phases.late_guide, episodes, first + length - taken, staying, staying)
        weights[taken] += head
        weights[length - taken] += tail


@step
def _log_next(switches: np.ndarray, size: int, before: int, phase: int) -> float:
    """The predictive log-probability of a switch. Ending the episode takes none."""
    if phase == _NONE:
        return 0.0
    total = 1.0
    for other in range(size):
        total += switches[before, other]
    return math.log((switch_weight(switches, before) + switches[before, phase]) / total)
