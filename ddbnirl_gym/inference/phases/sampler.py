"""The sampler of the plan prior.

A round draws the phases of each episode given the plan; splits and merges phases with the plan
summed out; draws the plan given the phases; records; and resamples the choice parameters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState, Record, Samples, Schedule
from ddbnirl_gym.inference.choice import behaviour
from ddbnirl_gym.inference.choice.chooser import (
    Chooser,
    leap,
    leap_back,
    leaps_now,
    record_and_update,
    refresh_table,
)
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.clusters import Clusters, load_posterior
from ddbnirl_gym.inference.draws import accept, pick_stratified
from ddbnirl_gym.inference.phases.episodes import (
    UNASSIGNED,
    Episodes,
    Tally,
    count_outcomes,
    count_path,
    fill_outcomes,
    weigh_phases,
)
from ddbnirl_gym.inference.phases.guide import Guide, read_terms
from ddbnirl_gym.inference.phases.paths import Filter, draw_paths
from ddbnirl_gym.inference.phases.prior import OUTCOME_PRIOR, Plan, draw_chances, draw_successors
from ddbnirl_gym.inference.phases.regroup import Phases, Scratch, regroup
from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.lanes import aligned_zeros
from ddbnirl_gym.kernels.reference import by_reference

_PROPOSALS = 16
_DECISIONS_PER_ROUND = 1500
"""Past this many decisions, proposals grow rarer, so that a round stays linear in cheap work."""

_HEAD_ROUNDS = 100


class PhaseChain(NamedTuple):
    phases: Phases
    filter: Filter
    chooser: Chooser


@dataclass(frozen=True)
class PhaseSampler:
    """There are at `most` so many phases.

    Attributes:
        head: If there are many episodes, a sampler of the first few, from which new chains start.
    """

    evidence: Evidence
    episodes: Episodes
    most: int
    head: "PhaseSampler | None" = None

    names = (*behaviour.NAMES, "log_likelihood", "n_clusters")

    @property
    def thin(self) -> int:
        """Small data sets get several rounds per sample, since those cost little."""
        return int(np.clip(_DECISIONS_PER_ROUND // len(self.episodes.action_row), 1, 4))

    @property
    def tunes(self) -> bool:
        return bool(self.evidence.seen.kind.size)

    def start(self, rng: Generator, state: ChainState) -> PhaseChain:
        if self.head and not state:
            self.head.advance(rng, chain := self.head.start(rng, {}), Schedule(1, 0, _HEAD_ROUNDS))
            state = self.head.state(chain)
        episodes, chooser = self.episodes, Chooser.start(rng, self.evidence, state)
        path = np.full(len(episodes.action_row), UNASSIGNED if state else 0)
        if state:
            path[: len(state["path"])] = np.unique(state["path"], return_inverse=True)[1]
        chance = state.get("chance", OUTCOME_PRIOR / OUTCOME_PRIOR.sum(axis=1, keepdims=True))
        plan = Plan.empty(self.most, path.max() + 1, chance.copy())
        n_rows, actions = episodes.action_row.max() + 1, chooser.table.values
        terms = aligned_zeros((n_rows, actions.shape[1]), np.float32)
        chooser = chooser._replace(table=chooser.table._replace(values=terms[-len(actions) :]))
        tally, scratch = Tally.empty(path, n_rows, self.most), Scratch.empty(episodes, self.most)
        clusters = Clusters.empty(self.most, self.evidence.goal_prior)
        phases = Phases(plan, episodes, tally, clusters, terms, *Guide.pair(terms), scratch)
        return PhaseChain(phases, Filter.empty(episodes, n_rows, plan.successor.shape[1]), chooser)

    def advance(self, rng: Generator, chain: PhaseChain, schedule: Schedule) -> Samples:
        draws, n_nodes = schedule.warmup + schedule.draws, len(self.episodes.action_row)
        n_weights = len(self.evidence.seen.kind)
        record = Record.empty(draws, n_nodes, draws * self.most, n_weights, self.names)
        proposals = _PROPOSALS * min(1.0, _DECISIONS_PER_ROUND / n_nodes)
        _advance(rng, chain, record, schedule.thin, proposals, schedule.warmup > 0)
        return record.samples(draws, self.evidence.candidates, self.names)

    def state(self, chain: PhaseChain) -> ChainState:
        plan = {"path": chain.phases.tally.path, "chance": chain.phases.plan.chance}
        return chain.chooser.behaviour.state() | plan


@kernel
def _advance(
    rng: Generator, whole: PhaseChain, samples: Record, thin: int, proposals: float, adapt: bool
) -> None:
    chain, record = by_reference(whole), by_reference(samples)
    phases, used = chain.phases, 0
    plan, episodes, tally, terms = phases.plan, phases.episodes, phases.tally, phases.terms
    for round_ in range(len(record.sizes) * thin):
        index = round_ // thin
        refresh_table(chain.chooser)
        if plan.successor[-1, 0] == 0:  # A chain that has just started has no plan yet.
            fill_outcomes(terms, plan, episodes)
            _weigh_path(phases)
            _draw_plan(rng, phases, record.goals[used:])
        draw_paths(rng, plan, episodes, terms, chain.filter, tally.path)
        fit = _weigh_path(phases)
        if leaps_now(rng, chain.chooser):
            gain = leap(rng, chain.chooser)
            before, fit = fit, weigh_phases(plan, tally, terms, phases.clusters)
            if not accept(rng, gain + fit - before):
                leap_back(chain.chooser)
                fit = weigh_phases(plan, tally, terms, phases.clusters)
        for proposal in range(int(proposals + rng.random())):
            if proposal == 0:
                read_terms(phases.early_guide, terms)
            if regroup(rng, phases):
                fit = _weigh_path(phases)
        _draw_plan(rng, phases, record.goals[used:])
        used += plan.size[0] * (round_ % thin == thin - 1)
        record.sizes[index], record.trace[index, -1] = plan.size[0], plan.size[0]
        record.trace[index, -2] = fit
        for decision in range(len(tally.path)):
            record.labels[index, decision] = tally.path[decision]
            chain.chooser.goal[decision] = plan.goal[tally.path[decision]]
        record_and_update(rng, chain.chooser, record, index, adapt)


@step
def _weigh_path(phases: Phases) -> float:
    count_path(phases.episodes, phases.tally)
    return weigh_phases(phases.plan, phases.tally, phases.terms, phases.clusters)


@step
def _draw_plan(rng: Generator, phases: Phases, draws: np.ndarray) -> None:
    plan = phases.plan
    for phase in range(plan.size[0]):
        load_posterior(phases.clusters, phase)
        plan.goal[phase] = pick_stratified(rng, phases.clusters.posterior, draws[phase])
    count_outcomes(plan, phases.episodes, phases.tally)
    draw_chances(rng, plan, phases.tally.outcomes)
    fill_outcomes(phases.terms, plan, phases.episodes)
    draw_successors(rng, plan, phases.tally.switches)
