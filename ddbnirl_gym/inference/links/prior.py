"""The ddCRP prior on links (section 3.2 of the paper), and inference on its parameters.

    p(c_i = j) = ν / Z_i  if j = i,    (κ + f̄(Δ_ij)) / Z_i  otherwise

The floor κ is the same for all pairs and is handled per cluster; f̄ is stored for each node's
nearest neighbours only. So nothing here is nodes × nodes. The built-in f̄ is exp(−(Δ/ℓ)²).
With no neighbours, κ = 1 and links to earlier nodes only, this is the CRP with α = ν.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState
from ddbnirl_gym.inference.draws import accept, jump, normal, prior_gain
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, exp, if_above, load, singles, store, total

NAMES = ("self_link", "floor", "scale")
SELF_LINK, FLOOR, SCALE = 0, 1, 2
PRIOR_SPREAD = np.array([1.5, 1.5, 0.5])
"""The standard deviations of the normal priors on log ν, log κ and log ℓ."""

BY_FLOOR = -1.0
"""In `Links.square`: the link was drawn from the floor, not from f̄."""

_CUTOFF = 12.0
"""The built-in f̄ is zero where (Δ/ℓ)² is larger."""


class LinkPrior(NamedTuple):
    """What all chains share.

    Attributes:
        neighbours: `(nodes, L)` nearest first. L is a whole number of blocks.
        squares: `(nodes, L)` Δ² for the built-in f̄, or else f̄ itself. Zero f̄ comes last.
        centre: ν, κ and ℓ, in the order of `NAMES`; for those that are inferred, the prior median.
        free: Which of them are inferred. ℓ is exactly if f̄ is the built-in one.
        sequential: Whether a node may link only to earlier ones.
    """

    neighbours: np.ndarray
    squares: np.ndarray
    centre: np.ndarray
    free: np.ndarray
    sequential: bool


class Links(NamedTuple):
    """One chain's side of the prior.

    Attributes:
        values: ν, κ and ℓ.
        square: `(nodes,)` Δ² of each node's link, or `BY_FLOOR`.
        score: `(nodes, L)` f̄ of each neighbour.
        score_sum: `(2, nodes)` Σ_j f̄(Δ_ij), then the same for a proposed ℓ.
    """

    values: np.ndarray
    square: np.ndarray
    score: np.ndarray
    score_sum: np.ndarray

    @classmethod
    def start(cls, rng: Generator, prior: LinkPrior, state: ChainState) -> "Links":
        square, score_sum = np.full(len(prior.squares), BY_FLOOR), np.zeros((2, len(prior.squares)))
        values = prior.centre * np.exp(prior.free * rng.normal(0, PRIOR_SPREAD / 4))
        if state:
            square[: len(state["link_squares"])] = state["link_squares"]
            values = np.where(prior.free, state["link_values"], values)
        if prior.free[SCALE]:
            return cls(values, square, np.zeros_like(prior.squares), score_sum)
        score_sum[0] = prior.squares.sum(axis=1, dtype=np.float64)
        return cls(values, square, prior.squares, score_sum)


@step
def rescore(prior: LinkPrior, links: Links, scale: float, trial: bool) -> None:
    """Evaluate the built-in f̄ for a scale ℓ; as a `trial`, only its sums."""
    blocks, factor = prior.squares.shape[1] // WIDTH, -1 / (scale * scale)
    for node in range(len(links.square)):
        scores = singles(0.0)
        for block in range(blocks):
            exponent = factor * load(prior.squares, node * blocks + block)
            score = if_above(exponent, -_CUTOFF, exp(exponent), 0.0)
            scores += score
            if not trial:
                store(links.score, node * blocks + block, score)
            if factor * prior.squares[node, block * WIDTH + WIDTH - 1] < -_CUTOFF - 1e-3:
                break  # Readers stop at the first zero, so what follows may be stale.
        links.score_sum[int(trial), node] = total(scores)


@step
def update_link_prior(rng: Generator, prior: LinkPrior, links: Links, targets: np.ndarray) -> None:
    """Metropolis steps for ν, κ and ℓ given the links. Here the normalizers Z_i do not cancel."""
    n_self, n_floor, squares, longest = 0, 0, 0.0, 0.0
    for node in range(len(targets)):
        if targets[node] == node:
            n_self += 1
        elif links.square[node] == BY_FLOOR:
            n_floor += 1
        else:
            squares += links.square[node]
            longest = links.square[node] if links.square[node] > longest else longest
    values, normalizers = links.values, _log_normalizers(prior, links, False)
    for attempt in range(5):
        index = SCALE if attempt == 4 else attempt % 2
        if not prior.free[index]:
            continue
        old = values[index]
        shift = normal(rng) * 1.2 / math.sqrt(len(targets)) if index == SCALE else jump(rng)
        values[index] = old * math.exp(shift)
        gain = prior_gain(math.log(old), shift, math.log(prior.centre[index]), PRIOR_SPREAD[index])
        if index == SCALE:
            rescore(prior, links, values[SCALE], True)
            gain += squares * (1 / old**2 - 1 / values[SCALE] ** 2)
            gain = gain if longest / values[SCALE] ** 2 < _CUTOFF else -np.inf
        else:
            gain += shift * (n_self if index == SELF_LINK else n_floor)
        proposed = _log_normalizers(prior, links, index == SCALE)
        if accept(rng, gain - proposed + normalizers):
            normalizers = proposed
            if index == SCALE:
                rescore(prior, links, values[SCALE], False)
        else:
            values[index] = old


@step
def _log_normalizers(prior: LinkPrior, links: Links, trial: bool) -> float:
    """Σ_i log Z_i."""
    n_nodes, result, product = len(links.square), 0.0, 1.0
    for node in range(n_nodes):
        floor = links.values[FLOOR] * (node if prior.sequential else n_nodes - 1)
        product *= links.values[SELF_LINK] + floor + links.score_sum[int(trial), node]
        if node % 8 == 7:  # One logarithm serves eight factors.
            result, product = result + math.log(product), 1.0
    return result + math.log(product)
