"""Blocked Gibbs sampling under the plan prior of `phases`.

A round draws the phase of every decision, then each phase's subgoal, hazards and successors, then
the choice parameters. A chain starts from a partition that the link sampler found.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState, Record, Samples, Schedule
from ddbnirl_gym.inference.choice import behaviour
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.chooser import Chooser, record_and_update, refresh_table
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.clusters import Clusters, load_posterior, refresh
from ddbnirl_gym.inference.draws import pick_stratified
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.phases import prior
from ddbnirl_gym.inference.phases.paths import Episodes, Filter, draw_paths, zone_of
from ddbnirl_gym.inference.phases.prior import (
    AT_GOAL,
    DWELLING,
    EN_ROUTE,
    ONE_STEP,
    TWO_STEPS,
    Phases,
)
from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, fill_blocks, if_above, load, store
from ddbnirl_gym.kernels.reference import by_reference
from ddbnirl_gym.problem.decisions import Decisions

UNASSIGNED = -1

_LINK_ROUNDS = 60
_DECISIONS_PER_SAMPLE = 2000
"""Small data sets get several rounds per sample, since those cost little."""


class _Counts(NamedTuple):
    """What the path says, per phase.

    Attributes:
        path: `(decisions,)` the phase of each decision.
        observations: `(K, observations)`.
        situations: `(K, situations, 2)` how often the phase went on, and how often it was left.
        outcomes: `(K, zones, 2)` the same by zone.
        switches: `(K + 1, K)`, with the first phases of the episodes in the last row.
        log_hazard: `(zones, 2)` log(1 − h) and log h of one phase.
    """

    path: np.ndarray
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


class PhaseChain(NamedTuple):
    phases: Phases
    episodes: Episodes
    counts: _Counts
    clusters: Clusters
    filter: Filter
    chooser: Chooser


@dataclass(frozen=True)
class PhaseSampler:
    """Besides the usual fields, its samples hold `phase_goal`, `hazard` and `successor`.

    Attributes:
        links: Gives a new chain the phases of the first decisions, since a ddCRP splits and merges
            whole segments with ease. If None, each chain keeps the `path` of the state that it
            starts from, and learns only the rest.
    """

    evidence: Evidence
    episodes: Episodes
    n_phases: int
    links: LinkSampler | None

    names = (*behaviour.NAMES, "log_likelihood", "n_clusters")

    @classmethod
    def of(
        cls, choices: Choices, decisions: Decisions, n_phases: int, links: LinkSampler | None
    ) -> "PhaseSampler":
        evidence = choices.evidence(decisions)
        stayed = (decisions.step > 0) & (decisions.state == np.roll(decisions.state, 1))
        distances = choices.plan.discounted_times(evidence.seen.sites, evidence.candidates)
        episodes = Episodes(
            start=np.append(np.flatnonzero(decisions.step == 0), len(stayed)),
            observation=evidence.seen.observation,
            situation=2 * evidence.seen.decision_sites() + stayed,
            zones=fill_blocks(prior.zones_of(distances).astype(np.float32)),
        )
        return cls(
            evidence if links else evidence._replace(inertia=None), episodes, n_phases, links
        )

    @property
    def thin(self) -> int:
        return int(np.clip(_DECISIONS_PER_SAMPLE // len(self.episodes.observation), 1, 3))

    def start(self, rng: Generator, state: ChainState) -> PhaseChain:
        seen, n_phases, phases = self.evidence.seen, self.n_phases, Phases.empty(self.n_phases)
        chooser, path = (
            Chooser.start(rng, self.evidence, state),
            np.full(len(seen.decisions), UNASSIGNED),
        )
        known = state["path"] if state or not self.links else self._first_path(rng, self.links)
        path[: len(known)] = known
        if "hazard" in state:
            phases.hazard[:], phases.typical[:] = state["hazard"], state["typical"]
        counts = _Counts(
            path=path,
            observations=np.zeros((n_phases, len(seen.odds))),
            situations=np.zeros((n_phases, 2 * len(seen.sites), 2)),
            outcomes=np.zeros((*phases.hazard.shape, 2)),
            switches=np.zeros((n_phases + 1, n_phases)),
            log_hazard=np.zeros((len(phases.typical), 2)),
        )
        clusters = Clusters.empty(n_phases, self.evidence.goal_prior)
        work = Filter.empty(self.episodes, phases.successor.shape[1])
        chain = PhaseChain(phases, self.episodes, counts, clusters, work, chooser)
        self._advance(rng, chain, Schedule(0, 1), keep_path=True)  # It has a path but no plan yet.
        return chain

    def advance(self, rng: Generator, chain: PhaseChain, schedule: Schedule) -> Samples:
        return self._advance(rng, chain, schedule, keep_path=self.links is None)

    def state(self, chain: PhaseChain) -> ChainState:
        plan = {"hazard": chain.phases.hazard, "typical": chain.phases.typical}
        return {**chain.chooser.behaviour.state(), "path": chain.counts.path, **plan}

    def _advance(
        self, rng: Generator, chain: PhaseChain, schedule: Schedule, keep_path: bool
    ) -> Samples:
        draws, evidence = schedule.warmup + schedule.draws, self.evidence
        sizes = len(chain.counts.path), draws * self.n_phases, len(evidence.seen.kind)
        record = Record.empty(draws, *sizes, self.names)
        plans = _Plans(
            phase_goal=np.empty((draws, self.n_phases), np.int64),
            hazard=np.empty((draws, *chain.phases.hazard.shape), np.float32),
            successor=np.empty((draws, *chain.counts.switches.shape), np.float32),
        )
        _rounds(rng, chain, record, plans, schedule.thin, keep_path, schedule.warmup > 0)
        plans = plans._replace(phase_goal=evidence.candidates[plans.phase_goal])
        return record.samples(draws, evidence.candidates) | plans._asdict()

    def _first_path(self, rng: Generator, links: LinkSampler) -> np.ndarray:
        labels = links.advance(rng, links.start(rng, {}), Schedule(1, 0, _LINK_ROUNDS))["labels"][0]
        return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels] % self.n_phases


@kernel
def _rounds(
    rng: Generator,
    whole: PhaseChain,
    samples: Record,
    plans: _Plans,
    thin: int,
    keep_path: bool,
    adapt: bool,
) -> None:
    chain, record = by_reference(whole), by_reference(samples)
    phases, episodes, counts, clusters = chain.phases, chain.episodes, chain.counts, chain.clusters
    n_phases, table = len(phases.goal), chain.chooser.table.values
    for round_ in range(len(record.sizes) * thin):
        index = round_ // thin
        refresh_table(chain.chooser)
        fit = (
            0.0
            if keep_path
            else draw_paths(rng, phases, episodes, table, chain.filter, counts.path)
        )
        record.sizes[index], record.trace[index, -2], record.trace[index, -1] = n_phases, fit, 0
        _count(episodes, counts)
        for phase in range(n_phases):
            _weigh_goals(phases, episodes, counts, table, clusters, phase)
            draws = record.goals[index * n_phases + phase]
            phases.goal[phase] = pick_stratified(rng, clusters.posterior, draws)
            plans.phase_goal[index, phase] = phases.goal[phase]
            record.trace[index, -1] += clusters.rows[phase] > 0
        _count_outcomes(phases, episodes, counts)
        prior.draw_hazards(rng, phases, counts.outcomes, plans.hazard[index])
        prior.draw_successors(rng, phases, counts.switches, plans.successor[index])
        if counts.path[-1] != UNASSIGNED:
            for decision in range(len(counts.path)):
                record.labels[index, decision] = counts.path[decision]
                chain.chooser.goal[decision] = phases.goal[counts.path[decision]]
            record_and_update(rng, chain.chooser, record, index, adapt)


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
