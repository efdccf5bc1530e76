"""The plan prior: a demonstrator who moves through a set of phases that all episodes share.

Phase k has a subgoal g_k. After each step the demonstrator stays in the phase, switches, or ends
the episode, with chances h[zone] that depend on how near the new state is to g_k. A switch goes to
phase j ≠ k with probability P[k, j]. No episode needs to be aligned with another.

    h[zone] ~ Dirichlet(OUTCOME_PRIOR[zone])
    P[k, ·] and the first phase ~ symmetric Dirichlet with a total weight of 1
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import gamma
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, block_count

AT_GOAL, ONE_STEP, TWO_STEPS, EN_ROUTE, DWELLING = range(5)
"""The zones. `AT_GOAL` is the step of arrival; `DWELLING` is any later step there."""

N_OUTCOMES = 3
STAY, SWITCH, END = range(N_OUTCOMES)

OUTCOME_PRIOR = np.array(
    [[2.0, 3.0, 0.8], [6.0, 2.0, 0.5], [20.0, 1.0, 0.3], [400.0, 1.0, 0.3], [3.0, 2.0, 0.5]]
)

_ZONE_BOUNDS = (0.5, 1.75, 2.9)
"""In discounted steps, which noisy moves make a little longer than whole ones."""


def zones_of(distances: np.ndarray, stayed: np.ndarray | bool = False) -> np.ndarray:
    """The zone for each distance to a goal, after a step that `stayed` in its state or not."""
    zones = np.searchsorted(_ZONE_BOUNDS, distances)
    return np.where((zones == AT_GOAL) & stayed, DWELLING, zones)


class Plan(NamedTuple):
    """The phases in use are the first ones.

    Attributes:
        size: `(1,)` how many are in use.
        goal: `(K,)` as a position among the candidates.
        chance: `(zones, outcomes)` h.
        log_chance: Its logarithm.
        successor: `(K + 1, K)` P among the phases in use, padded with zeros to whole blocks. The
            last row is the distribution of the first phase.
    """

    size: np.ndarray
    goal: np.ndarray
    chance: np.ndarray
    log_chance: np.ndarray
    successor: np.ndarray

    @classmethod
    def empty(cls, most: int, size: int, chance: np.ndarray) -> "Plan":
        successor = np.zeros((most + 1, block_count(most) * WIDTH))
        return cls(np.array([size]), np.zeros(most, np.int64), chance, np.log(chance), successor)


@step
def switch_weight(switches: np.ndarray, before: int) -> float:
    """The prior weight of each successor, given counts `(K + 1, K)` of switches."""
    most = switches.shape[1]
    return 1 / most if before == most else 1 / (most - 1)


@step
def log_switch_prior(switches: np.ndarray, size: int) -> float:
    """The probability of the switches among the first `size` phases, with P integrated out."""
    result, chance = 0.0, 1.0
    for row in range(size + 1):
        before = row if row < size else len(switches) - 1
        weight, total = switch_weight(switches, before), 1.0
        for phase in range(size):
            for earlier in range(int(switches[before, phase])):
                chance, total = chance * ((weight + earlier) / total), total + 1
                if chance < 1e-250:  # One logarithm serves many switches.
                    result, chance = result + math.log(chance), 1.0
    return result + math.log(chance)


@step
def draw_successors(rng: Generator, plan: Plan, switches: np.ndarray) -> None:
    size, most = plan.size[0], len(plan.goal)
    for row in range(size + 1):
        before = row if row < size else most
        weight = switch_weight(switches, before)
        total = gamma(rng, weight * (most - size)) if size < most else 0.0
        for phase in range(most):
            possible = phase < size and phase != before
            drawn = gamma(rng, weight + switches[before, phase]) if possible else 0.0
            plan.successor[before, phase], total = drawn, total + drawn
        for phase in range(size):
            plan.successor[before, phase] /= total


@step
def draw_chances(rng: Generator, plan: Plan, outcomes: np.ndarray) -> None:
    """Draw h given the counts `(zones, outcomes)`."""
    for zone in range(len(outcomes)):
        total = 0.0
        for outcome in range(outcomes.shape[1]):
            plan.chance[zone, outcome] = gamma(
                rng, OUTCOME_PRIOR[zone, outcome] + outcomes[zone, outcome]
            )
            total += plan.chance[zone, outcome]
        for outcome in range(outcomes.shape[1]):
            plan.chance[zone, outcome] /= total
            plan.log_chance[zone, outcome] = math.log(plan.chance[zone, outcome])
