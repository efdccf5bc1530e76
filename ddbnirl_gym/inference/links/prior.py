"""The ddCRP prior on links (section 3.2 of the paper), and inference on its self-link.

    p(c_i = j) = ν / Z_i  if j = i,    (κ + f̄(Δ_ij)) / Z_i  otherwise

The floor κ is the same for all pairs and is handled per cluster; f̄ is stored for each node's
nearest neighbours only. So nothing here is nodes × nodes. With no neighbours, κ = 1 and links to
earlier nodes only, this is the CRP with α = ν.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.draws import accept, jump, prior_gain
from ddbnirl_gym.kernels.jit import step

SELF_LINK_SPREAD = 1.5
"""The standard deviation of the normal prior on log ν."""


class LinkPrior(NamedTuple):
    """What all chains share.

    Attributes:
        neighbours, scores: `(nodes, L)` the nearest nodes and their f̄, the largest first.
        mass: `(nodes,)` Z_i without ν.
        floor: κ.
        self_link: ν, or if it is `inferred`, its prior median.
        sequential: Whether a node may link only to earlier ones.
    """

    neighbours: np.ndarray
    scores: np.ndarray
    mass: np.ndarray
    floor: float
    self_link: float
    inferred: bool
    sequential: bool


@step
def draw_self_link(rng: Generator, prior: LinkPrior, links: np.ndarray, value: float) -> float:
    """Metropolis steps for ν given the links. Here the normalizers Z_i do not cancel."""
    n_self = 0
    for node in range(len(links)):
        n_self += links[node] == node
    for _ in range(8 if prior.inferred else 0):
        shift = jump(rng)
        gain = prior_gain(math.log(value), shift, math.log(prior.self_link), SELF_LINK_SPREAD)
        proposed, ratio = value * math.exp(shift), 1.0
        for node in range(len(links)):
            ratio *= (value + prior.mass[node]) / (proposed + prior.mass[node])
            if node % 16 == 15:  # One logarithm serves sixteen factors.
                gain, ratio = gain + math.log(ratio), 1.0
        value = proposed if accept(rng, gain + math.log(ratio) + shift * n_self) else value
    return value
