"""Drawing the phase of every decision at once, by forward filtering and backward sampling."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import pick
from ddbnirl_gym.inference.phases.prior import AT_GOAL, DWELLING, Phases
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, store, total


class Episodes(NamedTuple):
    """The order of the decisions.

    Attributes:
        start: `(episodes + 1,)` where each episode begins.
        observation: `(decisions,)`.
        situation: `(decisions,)` twice the site, plus 1 if the previous step was there too.
        zones: `(sites, goals)` as float32, padded to whole blocks.
    """

    start: np.ndarray
    observation: np.ndarray
    situation: np.ndarray
    zones: np.ndarray


class Filter(NamedTuple):
    """Scratch space, with phases on the last axis.

    Attributes:
        emission: `(observations, K)` the likelihood under each phase's subgoal.
        hazard: `(situations, K)`.
        belief: `(longest episode, K)` p(phase | the episode up to and including this decision).
        flow: `(K,)`.
    """

    emission: np.ndarray
    hazard: np.ndarray
    belief: np.ndarray
    flow: np.ndarray

    @classmethod
    def empty(cls, episodes: Episodes, width: int) -> "Filter":
        return cls(
            emission=np.zeros((episodes.observation.max() + 1, width)),
            hazard=np.zeros((2 * len(episodes.zones), width)),
            belief=np.zeros((np.diff(episodes.start).max(), width)),
            flow=np.zeros(width),
        )


@step
def zone_of(episodes: Episodes, situation: int, goal: int) -> int:
    zone = int(episodes.zones[situation // 2, goal])
    return DWELLING if zone == AT_GOAL and situation % 2 else zone


@step
def draw_paths(
    rng: Generator,
    phases: Phases,
    episodes: Episodes,
    table: np.ndarray,
    work: Filter,
    path: np.ndarray,
) -> float:
    """Overwrite `path`. Return the log-likelihood with the path summed out."""
    for phase in range(len(phases.goal)):
        goal = phases.goal[phase]
        for observation in range(len(table)):
            work.emission[observation, phase] = math.exp(table[observation, goal])
        for situation in range(len(work.hazard)):
            work.hazard[situation, phase] = phases.hazard[phase, zone_of(episodes, situation, goal)]
    result = 0.0
    for episode in range(len(episodes.start) - 1):
        first, end = episodes.start[episode], episodes.start[episode + 1]
        result += _forward(phases, episodes, work, first, end)
        _backward(rng, phases, episodes, work, first, end, path)
    return result


@step
def _forward(phases: Phases, episodes: Episodes, work: Filter, first: int, end: int) -> float:
    n_phases, blocks, result = len(phases.goal), len(work.flow) // WIDTH, 0.0
    for decision in range(first, end):
        now = (decision - first) * blocks
        situation, seen = episodes.situation[decision] * blocks, episodes.observation[decision]
        for block in range(blocks if decision > first else 0):
            before = load(work.belief, now - blocks + block)
            store(work.flow, block, before * load(work.hazard, situation + block))
        mass = doubles(0.0)
        for block in range(blocks):
            belief = load(phases.successor, n_phases * blocks + block)
            if decision > first:
                belief = load(work.belief, now - blocks + block) - load(work.flow, block)
                for phase in range(n_phases):
                    belief += work.flow[phase] * load(phases.successor, phase * blocks + block)
            belief *= load(work.emission, seen * blocks + block)
            store(work.belief, now + block, belief)
            mass += belief
        evidence = total(mass)
        for block in range(blocks):
            store(work.belief, now + block, load(work.belief, now + block) * (1 / evidence))
        result += math.log(evidence)
    return result


@step
def _backward(
    rng: Generator,
    phases: Phases,
    episodes: Episodes,
    work: Filter,
    first: int,
    end: int,
    path: np.ndarray,
) -> None:
    n_phases = len(phases.goal)
    for decision in range(end - 1, first - 1, -1):
        for phase in range(n_phases):
            work.flow[phase] = work.belief[decision - first, phase]
        if decision < end - 1:
            following, situation = path[decision + 1], episodes.situation[decision + 1]
            staying = work.flow[following] * (1 - work.hazard[situation, following])
            for phase in range(n_phases):
                work.flow[phase] *= (
                    work.hazard[situation, phase] * phases.successor[phase, following]
                )
            work.flow[following] = staying
        path[decision] = pick(rng, work.flow, n_phases)
