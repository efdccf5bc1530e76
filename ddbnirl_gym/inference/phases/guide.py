"""A rough running belief about one phase's subgoal, by which `regroup` proposes its cuts.

It works on probabilities in float32, with floors that keep them out of the denormals. Proposals are
accepted by the exact likelihood, so its errors cost no accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.phases.episodes import Episodes
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, singles, store

_LEAST_LOG, _LEAST = -30.0, 1e-15


class Guide(NamedTuple):
    """Attributes:
    likelihood: the exponential of the terms.
    belief: `(goals,)` which sums to 1 once multiplied by `scale`.
    scale: `(1,)`.
    """

    likelihood: np.ndarray
    belief: np.ndarray
    scale: np.ndarray

    @classmethod
    def pair(cls, terms: np.ndarray) -> tuple["Guide", "Guide"]:
        """For two phases. They share their `likelihood`."""
        shapes = terms.shape, terms.shape[1:], terms.shape[1:]
        likelihood, early, late = (lanes.aligned_zeros(shape, np.float32) for shape in shapes)
        scale = np.ones(1, np.float32)
        return cls(likelihood, early, scale), cls(likelihood, late, scale.copy())


@step
def read_terms(guide: Guide, terms: np.ndarray) -> None:
    for block in range(terms.size // WIDTH):
        store(guide.likelihood, block, lanes.exp(lanes.maximum(load(terms, block), _LEAST_LOG)))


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
def foresee(guide: Guide, episodes: Episodes, decision: int, asked: int, kept: int) -> float:
    """The log-chance of a decision with the outcome `asked`. It is then taken in, with `kept`."""
    belief, likelihood, scale, mass = guide.belief, guide.likelihood, guide.scale[0], singles(0.0)
    blocks = len(belief) // WIDTH
    action, outcomes = episodes.action_row[decision], episodes.outcome_row[decision]
    for block in range(blocks):
        joint = (load(belief, block) * scale + _LEAST) * load(likelihood, action * blocks + block)
        mass += joint * load(likelihood, (outcomes + asked) * blocks + block)
        store(belief, block, joint * load(likelihood, (outcomes + kept) * blocks + block))
    chance = lanes.total(mass) + np.float32(_LEAST**2)
    guide.scale[0] = 1 / chance
    return math.log(chance)
