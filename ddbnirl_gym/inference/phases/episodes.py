"""The decisions in their order, and what a path of phases through them says about each phase."""

from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.clusters import Clusters, refresh
from ddbnirl_gym.inference.phases.prior import (
    AT_GOAL,
    DWELLING,
    EN_ROUTE,
    END,
    ONE_STEP,
    STAY,
    SWITCH,
    TWO_STEPS,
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
        observation: `(decisions,)`.
        situation: `(decisions,)` twice the row of `zones`, plus 1 if the step stayed in place.
        zones: `(states reached, goals)` as float32, padded to whole blocks.
    """

    start: np.ndarray
    observation: np.ndarray
    situation: np.ndarray
    zones: np.ndarray

    @classmethod
    def of(cls, decisions: Decisions, evidence: Evidence, plan: SubgoalPlan) -> "Episodes":
        reached, stayed = arrivals(decisions)
        states, row = np.unique(reached, return_inverse=True)
        zones = zones_of(plan.discounted_times(states, evidence.candidates))
        start = np.append(np.flatnonzero(decisions.step == 0), len(row))
        situation = 2 * row + stayed
        return cls(
            start, evidence.seen.observation, situation, fill_blocks(zones.astype(np.float32))
        )


def arrivals(decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
    """The state after each decision, or its own if none was recorded; and whether it stayed."""
    after = decisions.as_paths().successor
    return np.where(after < 0, decisions.state, after), after == decisions.state


class Tally(NamedTuple):
    """Counts along the path.

    Attributes:
        path: `(decisions,)` the phase of each decision.
        observations: `(K, observations)`.
        situations: `(K, situations, outcomes)`.
        outcomes: `(zones, outcomes)`, which depend on the subgoals too.
        switches: `(K + 1, K)`, with the first phases of the episodes in the last row.
    """

    path: np.ndarray
    observations: np.ndarray
    situations: np.ndarray
    outcomes: np.ndarray
    switches: np.ndarray

    @classmethod
    def empty(cls, path: np.ndarray, episodes: Episodes, most: int) -> "Tally":
        observations = np.zeros((most, episodes.observation.max() + 1), np.int32)
        situations = np.zeros((most, 2 * len(episodes.zones), END + 1), np.int32)
        outcomes, switches = np.zeros((DWELLING + 1, END + 1)), np.zeros((most + 1, most))
        return cls(path, observations, situations, outcomes, switches)


@step
def zone_of(episodes: Episodes, situation: int, goal: int) -> int:
    zone = int(episodes.zones[situation // 2, goal])
    return DWELLING if zone == AT_GOAL and situation % 2 else zone


@step
def add_actions(sums: np.ndarray, table: np.ndarray, observation: int, times: float) -> None:
    """Add the log-likelihood of an observation under each goal."""
    blocks = len(sums) // WIDTH
    for block in range(blocks):
        term = doubles(load(table, observation * blocks + block))
        store(sums, block, load(sums, block) + times * term)


@step
def add_outcomes(
    sums: np.ndarray, plan: Plan, episodes: Episodes, situation: int, outcome: int, times: float
) -> None:
    """Add the log-probability of an outcome in a situation under each goal."""
    blocks, logs = len(sums) // WIDTH, of_each_zone(plan.log_chance, situation, outcome)
    for block in range(blocks):
        term = by_zone(load(episodes.zones, situation // 2 * blocks + block), logs)
        store(sums, block, load(sums, block) + times * doubles(term))


@step
def of_each_zone(values: np.ndarray, situation: int, outcome: int) -> tuple[Any, ...]:
    """The column of `(zones, outcomes)` that `by_zone` takes."""
    return (
        singles(values[DWELLING if situation % 2 else AT_GOAL, outcome]),
        singles(values[ONE_STEP, outcome]),
        singles(values[TWO_STEPS, outcome]),
        singles(values[EN_ROUTE, outcome]),
    )


@step
def by_zone(zones: Any, values: tuple[Any, ...]) -> Any:
    """For a block of goals, the value of each one's zone."""
    near = if_above(zones, AT_GOAL, values[ONE_STEP], values[AT_GOAL])
    far = if_above(zones, TWO_STEPS, values[EN_ROUTE], values[TWO_STEPS])
    return if_above(zones, ONE_STEP, far, near)


@step
def weigh_phases(
    plan: Plan, episodes: Episodes, tally: Tally, table: np.ndarray, clusters: Clusters
) -> float:
    """Sum what each phase's actions and outcomes say of its subgoal. Return the log-likelihood."""
    _count(plan, episodes, tally)
    fit = 0.0
    for phase in range(plan.size[0]):
        sums = clusters.sums[phase]
        clusters.rows[phase] = 1
        for block in range(len(sums) // WIDTH):
            store(sums, block, 0.0)
        for observation in range(len(table)):
            if tally.observations[phase, observation]:
                add_actions(sums, table, observation, float(tally.observations[phase, observation]))
        for situation in range(tally.situations.shape[1]):
            for outcome in range(END + 1):
                times = tally.situations[phase, situation, outcome]
                if times:
                    add_outcomes(sums, plan, episodes, situation, outcome, float(times))
        refresh(clusters, phase)
        fit += clusters.evidence[phase]
    return fit


@step
def count_outcomes(plan: Plan, episodes: Episodes, tally: Tally) -> None:
    tally.outcomes[:] = 0
    for phase in range(plan.size[0]):
        for situation in range(tally.situations.shape[1]):
            zone = zone_of(episodes, situation, plan.goal[phase])
            for outcome in range(END + 1):
                tally.outcomes[zone, outcome] += tally.situations[phase, situation, outcome]


@step
def _count(plan: Plan, episodes: Episodes, tally: Tally) -> None:
    path = tally.path
    tally.observations[: plan.size[0]] = 0
    tally.situations[: plan.size[0]] = 0
    tally.switches[:] = 0
    for episode in range(len(episodes.start) - 1):
        before, end = len(plan.goal), episodes.start[episode + 1]
        for decision in range(episodes.start[episode], end if path[end - 1] != UNASSIGNED else 0):
            phase = path[decision]
            outcome = (
                END if decision == end - 1 else STAY if path[decision + 1] == phase else SWITCH
            )
            tally.observations[phase, episodes.observation[decision]] += 1
            tally.situations[phase, episodes.situation[decision], outcome] += 1
            tally.switches[before, phase] += phase != before
            before = phase
