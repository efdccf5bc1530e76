"""The plan prior: a demonstrator who moves through a fixed set of phases.

Phase k has a subgoal g_k. On reaching a state, the demonstrator leaves the phase with a probability
h[k, zone] that depends on how near that state is to g_k, and then takes up phase j ≠ k with
probability P[k, j]. All episodes share the phases, and none needs to be aligned with another.

    h[k, zone] ~ Beta(c_zone m_zone, c_zone (1 − m_zone)),   logit m_zone ~ Normal
    P[k, ·] and the first phase ~ symmetric Dirichlet with a total weight of 1
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import accept, gamma, jump, prior_gain
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, block_count

AT_GOAL, ONE_STEP, TWO_STEPS, EN_ROUTE, DWELLING = range(5)
"""The zones. `AT_GOAL` is the step of arrival; `DWELLING` is any later step there."""

TYPICAL_HAZARD = np.array([0.6, 0.3, 0.08, 0.01, 0.3])
"""The prior median of m_zone."""

HAZARD_SPREAD = 1.0
HAZARD_CONCENTRATION = np.array([4.0, 4.0, 8.0, 100.0, 4.0])
"""c. If phases could differ much in how soon they are given up, stray steps would become phases."""

_ZONE_BOUNDS = (0.5, 1.75, 2.9)
"""In discounted steps, which noisy moves make a little longer than whole ones."""


def zones_of(distances: np.ndarray) -> np.ndarray:
    """The zone for each distance to a goal, not counting `DWELLING`."""
    return np.searchsorted(_ZONE_BOUNDS, distances)


class Phases(NamedTuple):
    """The plan's parameters. An axis over next phases is padded with zeros to whole blocks.

    Attributes:
        goal: `(K,)` as a position among the candidates.
        hazard: `(K, zones)` h.
        typical: `(zones,)` m.
        successor: `(K + 1, K)` P, and in the last row the distribution of the first phase.
    """

    goal: np.ndarray
    hazard: np.ndarray
    typical: np.ndarray
    successor: np.ndarray

    @classmethod
    def empty(cls, n_phases: int) -> "Phases":
        return cls(
            goal=np.zeros(n_phases, np.int64),
            hazard=np.tile(TYPICAL_HAZARD, (n_phases, 1)),
            typical=TYPICAL_HAZARD.copy(),
            successor=np.zeros((n_phases + 1, block_count(n_phases) * WIDTH)),
        )


@step
def draw_successors(rng: Generator, phases: Phases, switches: np.ndarray, mean: np.ndarray) -> None:
    """Draw P given the `(K + 1, K)` counts of switches, and write its posterior `mean`."""
    n_phases = len(phases.goal)
    for phase in range(n_phases + 1):
        prior, drawn, counted = 1 / (n_phases - (phase < n_phases)), 0.0, 0.0
        for other in range(n_phases):
            weight = 0.0 if other == phase else prior + switches[phase, other]
            mean[phase, other] = weight
            phases.successor[phase, other] = gamma(rng, weight) if weight else 0.0
            drawn, counted = drawn + phases.successor[phase, other], counted + weight
        for other in range(n_phases):
            phases.successor[phase, other] /= drawn
            mean[phase, other] /= counted


@step
def draw_hazards(rng: Generator, phases: Phases, outcomes: np.ndarray, mean: np.ndarray) -> None:
    """Draw m and then h given `outcomes[k, zone, left or not]`, and write h's posterior `mean`."""
    for zone in range(len(phases.typical)):
        old, shift = phases.typical[zone], jump(rng)
        position = math.log(old / (1 - old))
        new = 1 / (1 + math.exp(-position - shift))
        centre = math.log(TYPICAL_HAZARD[zone] / (1 - TYPICAL_HAZARD[zone]))
        gain = _log_marginal(outcomes, zone, new) - _log_marginal(outcomes, zone, old)
        if accept(rng, gain + prior_gain(position, shift, centre, HAZARD_SPREAD)):
            phases.typical[zone] = new
        for phase in range(len(phases.goal)):
            stay = (
                HAZARD_CONCENTRATION[zone] * (1 - phases.typical[zone]) + outcomes[phase, zone, 0]
            )
            leave = HAZARD_CONCENTRATION[zone] * phases.typical[zone] + outcomes[phase, zone, 1]
            mean[phase, zone] = leave / (leave + stay)
            stay, leave = gamma(rng, stay), gamma(rng, leave)
            phases.hazard[phase, zone] = (leave + 1e-12 * stay) / (leave + stay) * (1 - 1e-12)


@step
def _log_marginal(outcomes: np.ndarray, zone: int, typical: float) -> float:
    """The beta-binomial likelihood of m, up to a constant."""
    result = 0.0
    for phase in range(len(outcomes)):
        for left in range(2):
            if outcomes[phase, zone, left]:
                prior = HAZARD_CONCENTRATION[zone] * (typical if left else 1 - typical)
                result += math.lgamma(prior + outcomes[phase, zone, left]) - math.lgamma(prior)
    return result
