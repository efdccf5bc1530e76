"""Blocked Gibbs sampling under the plan prior of `phases`.

A round draws the phase of every decision, then each phase's subgoal, hazards and successors, then
the choice parameters. A chain starts from a partition that the link sampler found.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym._jit import kernel, step
from ddbnirl_gym._lanes import WIDTH, doubles, fill_blocks, if_above, load, store
from ddbnirl_gym._reference import by_reference
from ddbnirl_gym.inference import behaviour
from ddbnirl_gym.inference.behaviour import (
    BETA,
    LAPSE,
    Behaviour,
    is_learning,
    update_behaviour,
    write_behaviour,
)
from ddbnirl_gym.inference.clusters import Clusters, load_posterior, refresh
from ddbnirl_gym.inference.draws import pick_stratified
from ddbnirl_gym.inference.groups import Groups, use_weights
from ddbnirl_gym.inference.likelihood import Evidence, Table, fill_table, tile_gaps
from ddbnirl_gym.inference.observations import Observations
from ddbnirl_gym.inference.phase_paths import Episodes, Filter, draw_paths, zone_of
from ddbnirl_gym.inference.phases import (
    AT_GOAL,
    DWELLING,
    EN_ROUTE,
    ONE_STEP,
    TWO_STEPS,
    Phases,
    draw_hazards,
    draw_successors,
)
from ddbnirl_gym.inference.sampling import ChainState, Record, Samples

UNASSIGNED = -1


@dataclass(frozen=True)
class PhaseSampler:
    """Besides the usual fields, its samples hold `phase_goal`, `hazard` and `successor`.

    Attributes:
        first_path: Gives a new chain the phases of the first decisions. If None, each chain keeps
            the `path` of the state that it starts from, and learns only the rest.
    """

    evidence: Evidence
    episodes: Episodes
    n_phases: int
    first_path: Callable[[Generator], np.ndarray] | None

    names = (*behaviour.NAMES, "log_likelihood", "n_clusters")

    def chain(self, rng: Generator, state: ChainState | None) -> "PhaseChain":
        return PhaseChain(self, rng, state)


class _Counts(NamedTuple):
    """What the path says, per phase.

    Attributes:
        path: `(decisions,)` the phase of each decision.
        goal: `(decisions,)` that phase's subgoal.
        observations: `(K, observations)`.
        situations: `(K, situations, 2)` how often the phase went on, and how often it was left.
        outcomes: `(K, zones, 2)` the same by zone.
        switches: `(K + 1, K)`, with the first phases of the episodes in the last row.
        log_hazard: `(zones, 2)` log(1 − h) and log h of one phase.
    """

    path: np.ndarray
    goal: np.ndarray
    observations: np.ndarray
    situations: np.ndarray
    outcomes: np.ndarray
    switches: np.ndarray
    log_hazard: np.ndarray


class _Plans(NamedTuple):
    """Per sample: each phase's drawn subgoal, and the posterior means of h and P given the path."""

    phase_goal: np.ndarray
    hazard: np.ndarray
    successor: np.ndarray


class _Workspace(NamedTuple):
    phases: Phases
    episodes: Episodes
    counts: _Counts
    clusters: Clusters
    filter: Filter
    table: Table
    column: np.ndarray
    behaviour: Behaviour
    groups: Groups
    seen: Observations
    record: Record
    plans: _Plans


class PhaseChain:
    def __init__(self, sampler: PhaseSampler, rng: Generator, state: ChainState | None) -> None:
        self._rng, self._sampler, self._fresh = rng, sampler, True
        evidence, n_phases = sampler.evidence, sampler.n_phases
        seen, n_goals = evidence.seen, len(evidence.candidates)
        self._phases = Phases.empty(n_phases)
        self._behaviour = Behaviour.start(rng, evidence, state)
        path = np.full(len(seen.decisions), UNASSIGNED)
        state = state or {}
        known = state["path"] if state or sampler.first_path is None else sampler.first_path(rng)
        path[: len(known)] = known
        if "hazard" in state:
            self._phases.hazard[:], self._phases.typical[:] = state["hazard"], state["typical"]
        self._counts = _Counts(
            path=path,
            goal=np.zeros_like(path),
            observations=np.zeros((n_phases, len(seen.odds))),
            situations=np.zeros((n_phases, 2 * len(seen.sites), 2)),
            outcomes=np.zeros((*self._phases.hazard.shape, 2)),
            switches=np.zeros((n_phases + 1, n_phases)),
            log_hazard=np.zeros((len(self._phases.typical), 2)),
        )
        self._column = fill_blocks(np.arange(n_goals))
        prior = np.append(evidence.goal_prior, np.zeros(len(self._column) - n_goals))
        self._clusters = Clusters.empty(n_phases, prior)
        self._table = Table.empty(seen, n_goals, by_site=False)
        self._groups = Groups.empty(seen, n_goals)
        self._filter = Filter.empty(sampler.episodes, self._phases.successor.shape[1])

    def advance(self, draws: int, thin: int, adapt: bool) -> Samples:
        sampler, counts = self._sampler, self._counts
        evidence, n_phases = sampler.evidence, sampler.n_phases
        record = Record.empty(draws, len(counts.path), draws * n_phases, evidence, sampler.names)
        plans = _Plans(
            phase_goal=np.empty((draws, n_phases), np.int64),
            hazard=np.empty((draws, *self._phases.hazard.shape), np.float32),
            successor=np.empty((draws, *counts.switches.shape), np.float32),
        )
        work = _Workspace(
            self._phases,
            sampler.episodes,
            counts,
            self._clusters,
            self._filter,
            self._table,
            self._column,
            self._behaviour,
            self._groups,
            evidence.seen,
            record,
            plans,
        )
        frozen = sampler.first_path is None
        _advance(self._rng, work, evidence.gaps, thin, self._fresh, frozen, adapt)
        self._fresh = False
        plans = plans._replace(phase_goal=evidence.candidates[plans.phase_goal])
        return record.samples(draws, evidence.candidates) | plans._asdict()

    def state(self) -> ChainState:
        return {
            **self._behaviour.state(),
            "path": self._counts.path,
            "hazard": self._phases.hazard,
            "typical": self._phases.typical,
        }


@kernel
def _advance(
    rng: Generator,
    workspace: _Workspace,
    gaps: np.ndarray,
    thin: int,
    fresh: bool,
    frozen: bool,
    adapt: bool,
) -> None:
    work = by_reference(workspace)
    phases, episodes, counts, clusters = work.phases, work.episodes, work.counts, work.clusters
    table, chooser, groups, seen = work.table, work.behaviour, work.groups, work.seen
    record, plans = work.record, work.plans
    n_phases, learning, fit = len(phases.goal), is_learning(chooser), 0.0
    if fresh:
        use_weights(groups, seen, chooser.weights)
        tile_gaps(table, gaps, work.column)
    # A fresh chain has a path but no plan yet. Round −1 draws one.
    for round_ in range(-1 if fresh else 0, len(record.sizes) * thin):
        index = round_ // thin if round_ > 0 else 0
        if learning or round_ < 0:
            fill_table(table, seen, chooser.values[BETA], chooser.values[LAPSE], groups.by_context)
        if round_ >= 0 and not frozen:
            fit = draw_paths(rng, phases, episodes, table.values, work.filter, counts.path)
        _count(episodes, counts)
        occupied = 0
        for phase in range(n_phases):
            _weigh_goals(phases, episodes, counts, table.values, clusters, phase)
            draws = record.goals[index * n_phases + phase]
            phases.goal[phase] = pick_stratified(rng, clusters.posterior, draws)
            plans.phase_goal[index, phase] = phases.goal[phase]
            occupied += clusters.rows[phase] > 0
        _count_outcomes(phases, episodes, counts)
        draw_hazards(rng, phases, counts.outcomes, plans.hazard[index])
        draw_successors(rng, phases, counts.switches, plans.successor[index])
        if round_ < 0:
            continue
        for decision in range(len(counts.path)):
            record.labels[index, decision] = counts.path[decision]
            counts.goal[decision] = phases.goal[counts.path[decision]]
        write_behaviour(chooser, record.weights[index], record.trace[index])
        record.sizes[index], record.trace[index, -2], record.trace[index, -1] = (
            n_phases,
            fit,
            occupied,
        )
        if learning:
            update_behaviour(rng, chooser, groups, seen, gaps, counts.goal, adapt)


@step
def _count(episodes: Episodes, counts: _Counts) -> None:
    n_phases = len(counts.observations)
    counts.observations[:] = 0
    counts.situations[:] = 0
    counts.switches[:] = 0
    for episode in range(len(episodes.start) - 1):
        before = n_phases
        for decision in range(episodes.start[episode], episodes.start[episode + 1]):
            phase = counts.path[decision]
            if phase == UNASSIGNED:
                break
            counts.observations[phase, episodes.observation[decision]] += 1
            counts.switches[before, phase] += phase != before
            if before < n_phases:
                counts.situations[before, episodes.situation[decision], int(phase != before)] += 1
            before = phase


@step
def _count_outcomes(phases: Phases, episodes: Episodes, counts: _Counts) -> None:
    counts.outcomes[:] = 0
    for phase in range(len(phases.goal)):
        for situation in range(counts.situations.shape[1]):
            zone = zone_of(episodes, situation, phases.goal[phase])
            for left in range(2):
                counts.outcomes[phase, zone, left] += counts.situations[phase, situation, left]


@step
def _weigh_goals(
    phases: Phases,
    episodes: Episodes,
    counts: _Counts,
    table: np.ndarray,
    clusters: Clusters,
    phase: int,
) -> None:
    """Load a phase's subgoal posterior. Both its actions and where it was left bear on that."""
    blocks, sums = len(clusters.prior) // WIDTH, clusters.sums[phase]
    clusters.rows[phase] = 0
    for block in range(blocks):
        store(sums, block, 0.0)
    for observation in range(len(table)):
        times = counts.observations[phase, observation]
        clusters.rows[phase] += times > 0
        for block in range(blocks if times else 0):
            term = times * doubles(load(table, observation * blocks + block))
            store(sums, block, load(sums, block) + term)
    logs = counts.log_hazard
    for zone in range(len(logs)):
        hazard = phases.hazard[phase, zone]
        logs[zone, 0], logs[zone, 1] = math.log(1 - hazard), math.log(hazard)
    for situation in range(counts.situations.shape[1]):
        for left in range(2):
            times = counts.situations[phase, situation, left]
            for block in range(blocks if times else 0):
                zones = doubles(load(episodes.zones, situation // 2 * blocks + block))
                term = doubles(logs[DWELLING if situation % 2 else AT_GOAL, left])
                for zone in (ONE_STEP, TWO_STEPS, EN_ROUTE):
                    term = if_above(zones, zone - 0.5, logs[zone, left], term)
                store(sums, block, load(sums, block) + times * term)
    refresh(clusters, phase)
    load_posterior(clusters, phase)
