"""The collapsed Gibbs update of the links (section 4.2 of the paper).

    p(c_i = j | c_−i, D) ∝ p(c_i = j) · (the merge ratio, if the link joins two clusters)

The ratio depends only on the cluster of j, so the cluster is drawn first, then j within it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.clusters import (
    Clusters,
    add_row,
    combine,
    load_posterior,
    merge_ratio,
    refresh,
)
from ddbnirl_gym.inference.draws import below, pick
from ddbnirl_gym.inference.links.graph import Graph, cut, join
from ddbnirl_gym.inference.links.prior import LinkPrior
from ddbnirl_gym.kernels.jit import step

NO_DATA = -1
_ANY_CLUSTER = -1


class Partition(NamedTuple):
    """All that a sweep works on.

    Attributes:
        self_link: `(1,)` ν.
        row: `(nodes,)` each node's row of the likelihood table, or `NO_DATA`.
        earlier: `(nodes,)` per cluster, the members that the sweep has passed.
        mass: `(nodes,)` per cluster, the prior weight of the links into it.
        weight: `(nodes,)` the same times the merge ratio, in the order of `graph.clusters`.
    """

    graph: Graph
    clusters: Clusters
    prior: LinkPrior
    self_link: np.ndarray
    row: np.ndarray
    earlier: np.ndarray
    mass: np.ndarray
    weight: np.ndarray


@step
def sum_clusters(partition: Partition, table: np.ndarray) -> float:
    """Rebuild the clusters from the table, which clears any drift. Return their log-likelihood."""
    graph, clusters, fit = partition.graph, partition.clusters, 0.0
    for rank in range(graph.n_clusters[0]):
        clusters.rows[graph.clusters[rank]] = 0
    for node in range(len(partition.row)):
        if partition.row[node] != NO_DATA:
            add_row(clusters, graph.label[node], table, partition.row[node])
    for rank in range(graph.n_clusters[0]):
        refresh(clusters, graph.clusters[rank])
        fit += clusters.evidence[graph.clusters[rank]]
    return fit


@step
def sweep(rng: Generator, partition: Partition, table: np.ndarray, power: float) -> None:
    """Resample every link. `power` is 1 for the posterior, more to anneal, 0 for the prior."""
    graph, clusters = partition.graph, partition.clusters
    for label in range(len(partition.earlier)):
        partition.earlier[label] = 0
    for node in range(len(partition.row)):
        old = graph.label[node]
        size = cut(graph, node)
        own = graph.label[node]
        if own != old:
            clusters.rows[own] = 0
            for member in range(size if power else 0):
                if partition.row[graph.tree[member]] != NO_DATA:
                    add_row(clusters, own, table, partition.row[graph.tree[member]])
        if power == 0 or (clusters.rows[own] == 0 and power == 1):
            # Without data every merge ratio is 1, so the link is a draw from the prior.
            mass = partition.self_link[0] + partition.prior.mass[node]
            target = _draw_target(rng, partition, node, _ANY_CLUSTER, mass)
        else:
            chosen = _draw_cluster(rng, partition, node, old, power)
            target = _draw_target(rng, partition, node, chosen, partition.mass[chosen])
            _move_data(clusters, old, own, chosen)
        join(graph, node, target, size)
        partition.earlier[graph.label[node]] += 1


@step
def _eligible(partition: Partition, node: int, label: int) -> int:
    """How many nodes of a cluster the floor lets `node` link to."""
    if partition.prior.sequential:
        return node if label == _ANY_CLUSTER else partition.earlier[label]
    if label == _ANY_CLUSTER:
        return len(partition.row) - 1
    return partition.graph.size[label] - (label == partition.graph.label[node])


@step
def _draw_cluster(rng: Generator, partition: Partition, node: int, old: int, power: float) -> int:
    """The cluster to link into. The data of `old` still include those of the node's tree."""
    graph, clusters, mass = partition.graph, partition.clusters, partition.mass
    prior = partition.prior
    own, count, rest = graph.label[node], graph.n_clusters[0], len(partition.row)
    for rank in range(count):
        label = graph.clusters[rank]
        mass[label] = prior.floor * _eligible(partition, node, label)
    mass[own] += partition.self_link[0]
    for slot in range(prior.scores.shape[1]):
        if prior.scores[node, slot] == 0:
            break
        mass[graph.label[prior.neighbours[node, slot]]] += prior.scores[node, slot]

    if own != old:
        refresh(clusters, own)
    load_posterior(clusters, own)
    heaviest = 0.0
    for rank in range(count):
        label, ratio = graph.clusters[rank], 1.0
        if label == old and own != old and clusters.rows[own]:
            combine(clusters, rest, old, -1, own)
            evidence = clusters.evidence
            ratio = math.exp(evidence[old] - evidence[own] - evidence[rest])
        elif label != own and label != old and mass[label] > 0:
            ratio = merge_ratio(clusters, label)
        partition.weight[rank] = mass[label] * ratio
        heaviest = partition.weight[rank] if partition.weight[rank] > heaviest else heaviest
    if heaviest == 0:
        return old
    if power != 1:
        for rank in range(count):
            partition.weight[rank] = math.pow(partition.weight[rank] / heaviest, power)
    return graph.clusters[pick(rng, partition.weight, count)]


@step
def _draw_target(rng: Generator, partition: Partition, node: int, label: int, mass: float) -> int:
    """A link from the prior, restricted to a cluster whose links weigh `mass` together."""
    graph, prior = partition.graph, partition.prior
    anywhere, remaining, target = label == _ANY_CLUSTER, mass * rng.random(), node
    if anywhere or label == graph.label[node]:
        remaining -= partition.self_link[0]
        if remaining < 0:
            return node
    floor = prior.floor * _eligible(partition, node, label)
    if remaining < floor:
        while target == node or not (anywhere or graph.label[target] == label):
            target = below(rng, node if prior.sequential else len(partition.row))
        return target
    remaining -= floor
    for slot in range(prior.scores.shape[1]):
        if remaining < 0 or prior.scores[node, slot] == 0:
            break
        if anywhere or graph.label[prior.neighbours[node, slot]] == label:
            target = prior.neighbours[node, slot]
            remaining -= prior.scores[node, slot]
    return target


@step
def _move_data(clusters: Clusters, old: int, own: int, chosen: int) -> None:
    """Carry the data of the tree `own` from `old` to `chosen`."""
    if chosen != old and clusters.rows[own]:
        if own != old:
            combine(clusters, old, old, -1, own)
        if chosen != own:
            combine(clusters, chosen, chosen, 1, own)
