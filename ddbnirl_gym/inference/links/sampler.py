"""The sampler of the spatial model, the paper's temporal model and the CRP models.

They differ only in what a node is and in the link prior. A round is: sweep the links with the
subgoals summed out; draw the subgoals; record; then resample the parameters given those draws.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.chains import ChainState, Record, Samples, Schedule
from ddbnirl_gym.inference.choice import behaviour
from ddbnirl_gym.inference.choice.chooser import (
    Chooser,
    leap,
    leap_back,
    leaps_now,
    record_and_update,
    refresh_table,
    set_column,
)
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.clusters import Clusters, load_posterior
from ddbnirl_gym.inference.draws import GOAL_DRAWS, accept, pick_stratified
from ddbnirl_gym.inference.links.gibbs import NO_DATA, Partition, sum_clusters, sweep
from ddbnirl_gym.inference.links.graph import Graph
from ddbnirl_gym.inference.links.prior import SELF_LINK_SPREAD, LinkPrior, draw_self_link
from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.reference import by_reference

POOL_SIZE = 512
"""With over twice as many candidates, clusters take their subgoals from a pool of this many."""

_LINKS_PER_ROUND = 100
"""Tiny problems get several sweeps per sample, since those cost next to nothing."""


class LinkChain(NamedTuple):
    """Goals are positions among the candidates.

    Attributes:
        node: `(decisions,)` the node of each decision.
        goal: `(nodes,)` that of each cluster.
        in_use: `(columns,)` whether a cluster with data drew that column of the table.
        bounds: `(candidates,)` the cumulative prior if there is a pool, else empty.
    """

    partition: Partition
    chooser: Chooser
    node: np.ndarray
    goal: np.ndarray
    in_use: np.ndarray
    bounds: np.ndarray


@dataclass(frozen=True)
class LinkSampler:
    """A ddCRP over states or over the decisions.

    Attributes:
        site_nodes: The node of each site; or None, if the nodes are the decisions.
        pooled: Whether to put a finite pool between the goal prior and the clusters. Its members
            are drawn from the prior, and those that no cluster uses are redrawn every round. That
            makes the cost independent of the number of candidates. It changes the prior in one
            way: two clusters share their subgoal with a probability larger by 1 / `POOL_SIZE`.
    """

    evidence: Evidence
    prior: LinkPrior
    site_nodes: np.ndarray | None = None
    pooled: bool = False

    names = (*behaviour.NAMES, "self_link", "log_likelihood", "n_clusters")
    thin = 1

    @property
    def tunes(self) -> bool:
        return bool(self.evidence.seen.kind.size)

    def start(self, rng: Generator, state: ChainState) -> LinkChain:
        evidence, seen, n_nodes = self.evidence, self.evidence.seen, len(self.prior.neighbours)
        node, row = np.arange(n_nodes), seen.observation
        if self.site_nodes is not None:
            node, row = self.site_nodes[seen.decision_sites()], np.full(n_nodes, NO_DATA)
            row[self.site_nodes] = np.arange(len(seen.sites))
        pool = self._pool(rng, state) if self.pooled else None
        chooser = Chooser.start(rng, evidence, state, self.site_nodes is not None, pool)
        # Nodes that are new since `state` was taken start with a self-link.
        links = np.arange(n_nodes)
        links[: len(state.get("links", ()))] = state.get("links", ())
        column_prior = np.full(POOL_SIZE, 1 / POOL_SIZE) if self.pooled else evidence.goal_prior
        partition = Partition(
            graph=Graph.of(links),
            clusters=Clusters.empty(n_nodes, column_prior),
            prior=self.prior,
            self_link=self._self_link(rng, state),
            row=row,
            earlier=np.zeros(n_nodes, np.int64),
            mass=np.zeros(n_nodes),
            weight=np.zeros(n_nodes),
        )
        bounds = evidence.goal_prior.cumsum() if self.pooled else np.zeros(0)
        in_use = np.zeros(len(chooser.column), bool)
        chain = LinkChain(partition, chooser, node, np.zeros(n_nodes, np.int64), in_use, bounds)
        if not state:
            self.advance(rng, chain, Schedule(0, 1), power=0.0)
        return chain

    def advance(
        self, rng: Generator, chain: LinkChain, schedule: Schedule, power: float = 1.0
    ) -> Samples:
        (warmup, draws, thin), n_nodes = schedule, len(chain.goal)
        room = n_nodes + (warmup + draws) * min(
            n_nodes, 2 * chain.partition.graph.n_clusters[0] + 8
        )
        n_weights = len(self.evidence.seen.kind)
        record = Record.empty(warmup + draws, n_nodes, room, n_weights, self.names)
        done = _advance(rng, chain, record, thin, warmup > 0, power)
        return record.samples(done, self.evidence.candidates, self.names)

    def state(self, chain: LinkChain) -> ChainState:
        return {
            **chain.chooser.behaviour.state(),
            "links": chain.partition.graph.link,
            "link_values": chain.partition.self_link,
            "pool": self.evidence.candidates[chain.chooser.column],
        }

    def anneal(self, rng: Generator, state: ChainState) -> np.ndarray:
        """The labels that a chain ends in when its choice of cluster is cooled to a twentieth."""
        chain = self.start(rng, state)
        for power in np.geomspace(1, 20, 60):
            labels = self.advance(rng, chain, Schedule(0, 1, 2), power)["labels"]
        return labels[0]

    def _self_link(self, rng: Generator, state: ChainState) -> np.ndarray:
        if self.prior.inferred and state:
            return state["link_values"][:1].copy()
        scatter = rng.normal(0, SELF_LINK_SPREAD / 4, 1) * self.prior.inferred
        return self.prior.self_link * np.exp(scatter)

    def _pool(self, rng: Generator, state: ChainState) -> np.ndarray:
        candidates = self.evidence.candidates
        if len(state.get("pool", ())) == POOL_SIZE:
            return np.searchsorted(candidates, state["pool"]).clip(max=len(candidates) - 1)
        return rng.choice(len(candidates), POOL_SIZE, p=self.evidence.goal_prior)


@kernel
def _advance(
    rng: Generator, whole: LinkChain, samples: Record, thin: int, adapt: bool, power: float
) -> int:
    """Fill the record, or stop when its goals are full. Return the number of samples."""
    chain, record = by_reference(whole), by_reference(samples)
    partition, table = chain.partition, chain.chooser.table.values
    n_nodes, used = len(chain.goal), 0
    for round_ in range(len(record.sizes) * thin):
        index = round_ // thin
        if used + n_nodes > len(record.goals):
            return index
        refresh_table(chain.chooser)
        fit = sum_clusters(partition, table)
        if power == 1 and leaps_now(rng, chain.chooser):
            gain = leap(rng, chain.chooser)
            if not accept(rng, gain + sum_clusters(partition, table) - fit):
                leap_back(chain.chooser)
                sum_clusters(partition, table)
        for _ in range(1 + (_LINKS_PER_ROUND - 1) // (n_nodes + 8)):
            sweep(rng, partition, table, power)
        if power == 0:
            return 0
        _draw_goals(rng, chain, record.goals[used:])
        _write(partition, record, index)
        used += record.sizes[index] * (round_ % thin == thin - 1)
        record_and_update(rng, chain.chooser, record, index, adapt)
        links, value = partition.graph.link, partition.self_link
        value[0] = draw_self_link(rng, partition.prior, links, value[0])
        if len(chain.bounds):
            _redraw_pool(rng, chain)
    return len(record.sizes)


@step
def _draw_goals(rng: Generator, chain: LinkChain, out: np.ndarray) -> None:
    """Section 4.3: draw from each cluster's subgoal posterior."""
    graph, clusters, chooser = chain.partition.graph, chain.partition.clusters, chain.chooser
    for column in range(len(chain.in_use)):
        chain.in_use[column] = False
    for rank in range(graph.n_clusters[0]):
        label = graph.clusters[rank]
        load_posterior(clusters, label)
        column = pick_stratified(rng, clusters.posterior, out[rank])
        chain.goal[label] = chooser.column[column]
        chain.in_use[column] |= clusters.rows[label] > 0
        for draw in range(GOAL_DRAWS):
            out[rank, draw] = chooser.column[out[rank, draw]]
    for decision in range(len(chain.node)):
        chooser.goal[decision] = chain.goal[graph.label[chain.node[decision]]]


@step
def _redraw_pool(rng: Generator, chain: LinkChain) -> None:
    for column in range(len(chain.in_use)):
        if not chain.in_use[column]:
            level, low, high = rng.random() * chain.bounds[-1], 0, len(chain.bounds) - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if chain.bounds[middle] <= level else (low, middle)
            set_column(chain.chooser, column, low)


@step
def _write(partition: Partition, record: Record, index: int) -> None:
    graph, clusters, trace = partition.graph, partition.clusters, record.trace[index]
    record.sizes[index] = graph.n_clusters[0]
    for node in range(len(graph.label)):
        record.labels[index, node] = graph.rank[graph.label[node]]
    trace[-3], trace[-2], trace[-1] = partition.self_link[0], 0.0, 0.0
    for rank in range(graph.n_clusters[0]):
        if clusters.rows[graph.clusters[rank]]:
            trace[-2] += clusters.evidence[graph.clusters[rank]]
            trace[-1] += 1
