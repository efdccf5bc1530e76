"""One chain's view of the demonstrator's choices, which every sampler carries along."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState, Record
from ddbnirl_gym.inference.choice.behaviour import (
    BETA,
    LAPSE,
    Behaviour,
    shift_value,
    update_behaviour,
)
from ddbnirl_gym.inference.choice.groups import Groups, use_weights
from ddbnirl_gym.inference.choice.likelihood import Evidence, Table, fill_table, tile_gaps
from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.inference.draws import normal
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step

_COLUMNS, _VALUES = 0, 1
_LEAPING = 0.2
"""The share of rounds with a leap, which costs up to two more tables."""


class Chooser(NamedTuple):
    """The choice parameters, and the table of log-likelihoods that follows from them.

    Attributes:
        column: `(columns,)` the candidate goal in each column of the table.
        goal: `(decisions,)` the candidate that each decision pursues. The sampler sets it.
        stale: Whether the columns, and whether the parameters, have changed since the table did.
        before: β and ε before the latest leap.
    """

    seen: Observations
    gaps: np.ndarray
    behaviour: Behaviour
    groups: Groups
    table: Table
    column: np.ndarray
    goal: np.ndarray
    stale: np.ndarray
    before: np.ndarray

    @classmethod
    def start(
        cls,
        rng: Generator,
        evidence: Evidence,
        state: ChainState,
        by_site: bool = False,
        column: np.ndarray | None = None,
    ) -> "Chooser":
        """By default, the columns are all candidates."""
        seen, n_goals = evidence.seen, len(evidence.candidates)
        column = lanes.fill_blocks(np.arange(n_goals)) if column is None else column
        return cls(
            seen=seen,
            gaps=evidence.gaps,
            behaviour=Behaviour.start(rng, evidence, state),
            groups=Groups.empty(seen, n_goals),
            table=Table.empty(seen, len(column), by_site),
            column=column,
            goal=np.zeros(len(seen.decisions), np.int64),
            stale=np.ones(2, np.bool_),
            before=np.zeros(2),
        )


@step
def refresh_table(chooser: Chooser) -> None:
    values, stale = chooser.behaviour.values, chooser.stale
    if stale[_COLUMNS]:
        use_weights(chooser.groups, chooser.seen, chooser.behaviour.weights)
        tile_gaps(chooser.table, chooser.gaps, chooser.column)
    if stale[_COLUMNS] or stale[_VALUES]:
        utility = chooser.groups.by_context
        fill_table(chooser.table, chooser.seen, values[BETA], values[LAPSE], utility)
    stale[_COLUMNS] = stale[_VALUES] = False


@step
def set_column(chooser: Chooser, column: int, candidate: int) -> None:
    chooser.column[column], chooser.stale[_COLUMNS] = candidate, True


@step
def leap(rng: Generator, chooser: Chooser) -> float:
    """Propose far-off values of β and ε, and return the gain in their prior log density.

    Given the subgoals, they cannot cross from a vague demonstrator who seldom lapses to a sharp one
    who often does. So the sampler weighs this proposal with the subgoals summed out.
    """
    values, free, gain, shift = chooser.behaviour.values, chooser.behaviour.free, 0.0, normal(rng)
    for index in (BETA, LAPSE):
        chooser.before[index] = values[index]
        if free[index]:
            gain += shift_value(values, index, shift)
        shift = 0.5 * shift + 0.4 * normal(rng)
    chooser.stale[_VALUES] = True
    refresh_table(chooser)
    return gain


@step
def leap_back(chooser: Chooser) -> None:
    for index in (BETA, LAPSE):
        chooser.behaviour.values[index] = chooser.before[index]
    chooser.stale[_VALUES] = True
    refresh_table(chooser)


@step
def leaps_now(rng: Generator, chooser: Chooser) -> bool:
    return chooser.behaviour.free[BETA] and rng.random() < _LEAPING


@step
def record_and_update(
    rng: Generator, chooser: Chooser, record: Record, index: int, adapt: bool
) -> None:
    """Write the parameters into a sample, then resample them given `chooser.goal`."""
    behaviour = chooser.behaviour
    for weight in range(len(behaviour.weights)):
        record.weights[index, weight] = behaviour.weights[weight]
    for value in range(len(behaviour.values)):
        record.trace[index, value] = behaviour.values[value]
    if behaviour.free[BETA] or behaviour.free[LAPSE] or len(behaviour.weights):
        groups, seen = chooser.groups, chooser.seen
        update_behaviour(rng, behaviour, groups, seen, chooser.gaps, chooser.goal, adapt)
        chooser.stale[_VALUES] = True
