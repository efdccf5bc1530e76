"""A rough running belief about one phase's subgoal, by which `regroup` proposes its cuts.

It works on probabilities in float32, with floors that keep them out of the denormals. Proposals are
accepted by the exact likelihood, so its errors cost no accuracy.
"""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.phases.episodes import Episodes, by_zone, of_each_zone
from ddbnirl_gym.inference.phases.prior import Plan
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, singles, store

_LEAST_LOG, _LEAST = -30.0, 1e-15


class Guide(NamedTuple):
    """Attributes:
    likelihood: `(observations, goals)`.
    belief: `(goals,)` which sums to 1 once multiplied by `scale`.
    scale: `(1,)`.
    """

    likelihood: np.ndarray
    belief: np.ndarray
    scale: np.ndarray

    @classmethod
    def empty(cls, table: np.ndarray) -> "Guide":
        return cls(
            likelihood=lanes.aligned_zeros(table.shape, np.float32),
            belief=lanes.aligned_zeros(table.shape[1:], np.float32),
            scale=np.ones(1, np.float32),
        )


@step
def read_table(guide: Guide, table: np.ndarray) -> None:
    for block in range(table.size // WIDTH):
        store(guide.likelihood, block, lanes.exp(lanes.maximum(load(table, block), _LEAST_LOG)))


@step
def believe(guide: Guide, prior: np.ndarray, sums: np.ndarray) -> None:
    """Start from the posterior that these log-likelihoods give."""
    blocks, highest, mass = len(sums) // WIDTH, doubles(-np.inf), singles(0.0)
    for block in range(blocks):
        highest = lanes.maximum(highest, load(sums, block))
    peak = lanes.largest(highest)
    for block in range(blocks):
        relative = lanes.maximum(singles(load(sums, block) - peak), _LEAST_LOG)
        store(guide.belief, block, lanes.exp(relative) * load(prior, block))
        mass += load(guide.belief, block)
    guide.scale[0] = 1 / lanes.total(mass)


@step
def foresee(
    guide: Guide, plan: Plan, episodes: Episodes, decision: int, asked: int, kept: int
) -> float:
    """The chance of a decision with the outcome `asked`. It is then taken in, with `kept`."""
    belief, likelihood, zones, scale = (
        guide.belief,
        guide.likelihood,
        episodes.zones,
        guide.scale[0],
    )
    blocks, situation, mass = len(belief) // WIDTH, episodes.situation[decision], singles(0.0)
    seen, reached = episodes.observation[decision] * blocks, situation // 2 * blocks
    if_asked = of_each_zone(plan.chance, situation, asked)
    if_kept = of_each_zone(plan.chance, situation, kept)
    for block in range(blocks):
        joint = (load(belief, block) * scale + _LEAST) * load(likelihood, seen + block)
        mass += joint * by_zone(load(zones, reached + block), if_asked)
        store(belief, block, joint * by_zone(load(zones, reached + block), if_kept))
    chance = lanes.total(mass) + _LEAST**2
    guide.scale[0] = 1 / chance
    return chance
