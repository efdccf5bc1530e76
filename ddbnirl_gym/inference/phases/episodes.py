"""The decisions in their order, and what a path of phases through them says about each phase.

A decision adds two rows of log-likelihoods to its phase: one for its action, and one for its
outcome. Both come from one table of *terms*, which has a column for each goal. Its first rows are
the outcomes of each situation, and the rest is the table of the actions.
"""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.clusters import Clusters, refresh
from ddbnirl_gym.inference.phases.prior import (
    DWELLING,
    EN_ROUTE,
    END,
    N_OUTCOMES,
    STAY,
    SWITCH,
    Plan,
    zones_of,
)
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, fill_blocks, if_above, load, singles, store
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions

UNASSIGNED = -1


class Episodes(NamedTuple):
    """A *situation* is the state that a decision led to, and whether it was there already.

    Attributes:
        start: `(episodes + 1,)` where each episode begins.
        action_row: `(decisions,)` in the terms.
        outcome_row: `(decisions,)` the same, once the outcome is added.
        zones: `(situations, goals)` as float32, padded to whole blocks.
    """

    start: np.ndarray
    action_row: np.ndarray
    outcome_row: np.ndarray
    zones: np.ndarray

    @classmethod
    def of(
        cls, decisions: Decisions, evidence: Evidence, plan: SubgoalPlan, stopped: np.ndarray
    ) -> "Episodes":
        """An episode that was `stopped` ends on the way, whatever its subgoal."""
        situation, zones = situations(decisions, evidence, plan)
        if stopped.any():
            situation[stopped & decisions.closes()] = len(zones)
            zones = np.vstack([zones, np.full(zones.shape[1], EN_ROUTE)])
        return cls(
            start=np.append(np.flatnonzero(decisions.step == 0), len(situation)),
            action_row=N_OUTCOMES * len(zones) + evidence.seen.observation,
            outcome_row=N_OUTCOMES * situation,
            zones=fill_blocks(zones.astype(np.float32)),
        )


def situations(
    decisions: Decisions, evidence: Evidence, plan: SubgoalPlan
) -> tuple[np.ndarray, np.ndarray]:
    """That of each decision, and the zones `(situations, goals)`."""
    reached, stayed = arrivals(decisions)
    distinct, situation = np.unique(2 * reached + stayed, return_inverse=True)
    distances = plan.discounted_times(distinct // 2, evidence.candidates)
    return situation, zones_of(distances, distinct[:, None] % 2 == 1)


def arrivals(decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
    """The state after each decision, or its own if none was recorded; and whether it stayed."""
    after = decisions.as_paths().successor
    return np.where(after < 0, decisions.state, after), after == decisions.state


class Tally(NamedTuple):
    """Counts along the path.

    Attributes:
        path: `(decisions,)` the phase of each decision.
        counts: `(K, rows of the terms)`.
        entries: `(room, 2)` the phase and the row of each count that is not zero.
        n_entries: `(1,)`.
        outcomes: `(zones, outcomes)`, which depend on the subgoals too.
        switches: `(K + 1, K)`, with the first phases of the episodes in the last row.
    """

    path: np.ndarray
    counts: np.ndarray
    entries: np.ndarray
    n_entries: np.ndarray
    outcomes: np.ndarray
    switches: np.ndarray

    @classmethod
    def empty(cls, path: np.ndarray, n_rows: int, most: int) -> "Tally":
        return cls(
            path=path,
            counts=np.zeros((most, n_rows), np.int32),
            entries=np.zeros((min(2 * len(path), most * n_rows), 2), np.int32),
            n_entries=np.zeros(1, np.int64),
            outcomes=np.zeros((DWELLING + 1, N_OUTCOMES)),
            switches=np.zeros((most + 1, most)),
        )


@step
def fill_outcomes(terms: np.ndarray, plan: Plan, episodes: Episodes) -> None:
    """Bring the first rows of the terms up to date with h."""
    blocks = terms.shape[1] // WIDTH
    for outcome in range(N_OUTCOMES):
        for situation in range(len(episodes.zones)):
            for block in range(blocks):
                zones = load(episodes.zones, situation * blocks + block)
                term = singles(plan.log_chance[0, outcome])
                for zone in range(DWELLING):
                    term = if_above(zones, zone, plan.log_chance[zone + 1, outcome], term)
                store(terms, (situation * N_OUTCOMES + outcome) * blocks + block, term)


@step
def add_term(sums: np.ndarray, terms: np.ndarray, row: int, times: float) -> None:
    blocks = len(sums) // WIDTH
    for block in range(blocks):
        store(sums, block, load(sums, block) + times * doubles(load(terms, row * blocks + block)))


@step
def weigh_phases(plan: Plan, tally: Tally, terms: np.ndarray, clusters: Clusters) -> float:
    """Sum what each phase's actions and outcomes say of its subgoal. Return the log-likelihood."""
    for block in range(plan.size[0] * terms.shape[1] // WIDTH):
        store(clusters.sums, block, 0.0)
    for entry in range(tally.n_entries[0]):
        phase, row = tally.entries[entry, 0], tally.entries[entry, 1]
        add_term(clusters.sums[phase], terms, row, float(tally.counts[phase, row]))
    fit = 0.0
    for phase in range(plan.size[0]):
        clusters.rows[phase] = 1
        refresh(clusters, phase)
        fit += clusters.evidence[phase]
    return fit


@step
def count_outcomes(plan: Plan, episodes: Episodes, tally: Tally) -> None:
    tally.outcomes[:] = 0
    for entry in range(tally.n_entries[0]):
        phase, row = tally.entries[entry, 0], tally.entries[entry, 1]
        if row // N_OUTCOMES < len(episodes.zones):
            zone = int(episodes.zones[row // N_OUTCOMES, plan.goal[phase]])
            tally.outcomes[zone, row % N_OUTCOMES] += tally.counts[phase, row]


@step
def count_path(episodes: Episodes, tally: Tally) -> None:
    path, counts, entries, size = tally.path, tally.counts, tally.entries, 0
    for entry in range(tally.n_entries[0]):
        counts[entries[entry, 0], entries[entry, 1]] = 0
    tally.switches[:] = 0
    for episode in range(len(episodes.start) - 1):
        before, end = len(counts), episodes.start[episode + 1]
        for decision in range(episodes.start[episode], end if path[end - 1] != UNASSIGNED else 0):
            phase = path[decision]
            outcome = (
                END if decision == end - 1 else STAY if path[decision + 1] == phase else SWITCH
            )
            for row in (episodes.action_row[decision], episodes.outcome_row[decision] + outcome):
                if counts[phase, row] == 0:
                    entries[size, 0], entries[size, 1], size = phase, row, size + 1
                counts[phase, row] += 1
            if phase != before:
                tally.switches[before, phase] += 1
            before = phase
    tally.n_entries[0] = size
