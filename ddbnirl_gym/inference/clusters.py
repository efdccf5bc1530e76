"""Each cluster's evidence about its subgoal (sections 4.1 and 4.2 of the paper).

A cluster C keeps its log-likelihood under every goal. Its marginal likelihood is
L(C) = Σ_g p(g) Π π(a | s, g), and its *lift* is the likelihood of g over L(C). The subgoal
posterior is then p(g) · lift(g), and the merge ratio of the Gibbs update is

    L(C ∪ C′) / (L(C) L(C′)) = Σ_g p(g) · lift(g) · lift′(g).
"""

import math
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import step
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, singles, store

_NEGLIGIBLE = -36.0
"""Goals this far below the best count as impossible, which keeps products out of the denormals."""


class Clusters(NamedTuple):
    """Indexed by label, with one spare label at the end. Only labels in use touch their memory.

    Attributes:
        prior: `(goals,)` p(g).
        sums: `(labels, goals)` log-likelihoods.
        lift: `(labels, goals)`.
        evidence: `(labels,)` log L(C).
        rows: `(labels,)` how many table rows were summed. Without any, the rest is not kept up.
        posterior: `(goals,)` that of the cluster last passed to `load_posterior`.
    """

    prior: np.ndarray
    sums: np.ndarray
    lift: np.ndarray
    evidence: np.ndarray
    rows: np.ndarray
    posterior: np.ndarray

    @classmethod
    def empty(cls, n_nodes: int, prior: np.ndarray) -> "Clusters":
        prior = np.append(prior, np.zeros(-len(prior) % WIDTH))
        shape = (n_nodes + 1, len(prior))
        return cls(
            prior=prior.astype(np.float32),
            sums=lanes.aligned_zeros(shape, np.float64),
            lift=lanes.aligned_zeros(shape, np.float32),
            evidence=np.zeros(n_nodes + 1),
            rows=np.zeros(n_nodes + 1, np.int64),
            posterior=lanes.aligned_zeros(prior.shape, np.float32),
        )


@step
def add_row(clusters: Clusters, label: int, table: np.ndarray, row: int) -> None:
    blocks, fresh = len(clusters.prior) // WIDTH, clusters.rows[label] == 0
    for block in range(blocks):
        before = doubles(0.0) if fresh else load(clusters.sums, label * blocks + block)
        store(clusters.sums, label * blocks + block, before + load(table, row * blocks + block))
    clusters.rows[label] += 1


@step
def combine(clusters: Clusters, label: int, base: int, sign: int, other: int) -> None:
    """Make `label` hold the data of `base`, plus or minus those of `other`."""
    blocks, fresh = len(clusters.prior) // WIDTH, clusters.rows[base] == 0
    for block in range(blocks):
        before = doubles(0.0) if fresh else load(clusters.sums, base * blocks + block)
        after = before + sign * load(clusters.sums, other * blocks + block)
        store(clusters.sums, label * blocks + block, after)
    clusters.rows[label] = clusters.rows[base] + sign * clusters.rows[other]
    refresh(clusters, label)


@step
def refresh(clusters: Clusters, label: int) -> None:
    """Bring the lift and the evidence up to date with the sums."""
    clusters.evidence[label] = 0.0
    if clusters.rows[label] == 0:
        return
    blocks = len(clusters.prior) // WIDTH
    first, highest, mass = label * blocks, doubles(-np.inf), singles(0.0)
    for block in range(blocks):
        highest = lanes.maximum(highest, load(clusters.sums, first + block))
    peak = lanes.largest(highest)
    for block in range(blocks):
        relative = singles(load(clusters.sums, first + block) - peak)
        likelihood = lanes.if_above(relative, _NEGLIGIBLE, lanes.exp(relative), 0.0)
        store(clusters.lift, first + block, likelihood)
        mass += likelihood * load(clusters.prior, block)
    marginal = lanes.total(mass)
    for block in range(blocks):
        store(clusters.lift, first + block, load(clusters.lift, first + block) * (1 / marginal))
    clusters.evidence[label] = peak + math.log(marginal)


@step
def log_marginal(clusters: Clusters, sums: np.ndarray) -> float:
    """log L(C) of a cluster with these sums."""
    highest, mass = doubles(-np.inf), singles(0.0)
    for block in range(len(sums) // WIDTH):
        highest = lanes.maximum(highest, load(sums, block))
    peak = lanes.largest(highest)
    for block in range(len(sums) // WIDTH):
        relative = lanes.maximum(singles(load(sums, block) - peak), _NEGLIGIBLE)
        mass += lanes.exp(relative) * load(clusters.prior, block)
    return peak + math.log(lanes.total(mass))


@step
def load_posterior(clusters: Clusters, label: int) -> None:
    blocks = len(clusters.prior) // WIDTH
    for block in range(blocks):
        lift = load(clusters.lift, label * blocks + block) if clusters.rows[label] else singles(1.0)
        store(clusters.posterior, block, load(clusters.prior, block) * lift)


@step
def merge_ratio(clusters: Clusters, label: int) -> float:
    """The ratio for merging `label` with the cluster whose posterior is loaded."""
    if clusters.rows[label] == 0:
        return 1.0
    blocks, ratio = len(clusters.prior) // WIDTH, singles(0.0)
    for block in range(blocks):
        ratio += load(clusters.posterior, block) * load(clusters.lift, label * blocks + block)
    return lanes.total(ratio)
