"""The sampler of the spatial model, the paper's temporal model and the CRP models.

They differ only in what a node is and in the link prior. A round is: sweep the links with the
subgoals summed out; draw the subgoals; record; then resample the parameters given those draws.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym._jit import kernel, step
from ddbnirl_gym._lanes import fill_blocks
from ddbnirl_gym._reference import by_reference
from ddbnirl_gym.inference import behaviour, link_prior
from ddbnirl_gym.inference.behaviour import (
    BETA,
    LAPSE,
    Behaviour,
    is_learning,
    update_behaviour,
    write_behaviour,
)
from ddbnirl_gym.inference.clusters import Clusters, load_posterior
from ddbnirl_gym.inference.draws import GOAL_DRAWS, pick_stratified
from ddbnirl_gym.inference.gibbs import NO_DATA, Partition, sum_clusters, sweep
from ddbnirl_gym.inference.graph import Graph
from ddbnirl_gym.inference.groups import Groups, use_weights
from ddbnirl_gym.inference.likelihood import Evidence, Table, fill_table, tile_gaps
from ddbnirl_gym.inference.link_prior import (
    BY_FLOOR,
    SCALE,
    LinkPrior,
    Links,
    rescore,
    update_link_prior,
)
from ddbnirl_gym.inference.observations import Observations
from ddbnirl_gym.inference.sampling import ChainState, Record, Samples

POOL_SIZE = 512
"""With over twice as many candidates, clusters take their subgoals from a pool of this many."""

_LINKS_PER_ROUND = 100
"""Tiny problems get several sweeps per sample, since those cost next to nothing."""


@dataclass(frozen=True)
class LinkSampler:
    """A ddCRP over states, if `n_states` is given, or else over the decisions.

    Attributes:
        pooled: Whether to put a finite pool between the goal prior and the clusters. Its members
            are drawn from the prior, and those that no cluster uses are redrawn every round. That
            makes the cost independent of the number of candidates. It changes the prior in one
            way: two clusters share their subgoal with a probability larger by 1 / `POOL_SIZE`.
    """

    evidence: Evidence
    prior: LinkPrior
    n_states: int | None = None
    pooled: bool = False

    names = (*behaviour.NAMES, *link_prior.NAMES, "log_likelihood", "n_clusters")

    def chain(self, rng: Generator, state: ChainState | None) -> "LinkChain":
        return LinkChain(self, rng, state)


def anneal(sampler: LinkSampler, rng: Generator, state: ChainState | None) -> np.ndarray:
    """The labels that a chain ends in when its choice of cluster is cooled to a twentieth."""
    chain = sampler.chain(rng, state)
    for power in np.geomspace(1, 20, 60):
        labels = chain.advance(1, 2, adapt=False, power=power)["labels"]
    return labels[0]


class _Goals(NamedTuple):
    """The subgoals of one chain, as positions among the candidates.

    Attributes:
        column: `(columns,)` the candidate in each column of the table.
        in_use: `(columns,)` whether a cluster with data drew that column.
        bounds: `(candidates,)` the cumulative prior if there is a pool, else empty.
        of_cluster: `(nodes,)`.
        of_decision: `(decisions,)`.
        node: `(decisions,)` the node of each decision.
    """

    column: np.ndarray
    in_use: np.ndarray
    bounds: np.ndarray
    of_cluster: np.ndarray
    of_decision: np.ndarray
    node: np.ndarray


class _Workspace(NamedTuple):
    partition: Partition
    goals: _Goals
    table: Table
    behaviour: Behaviour
    groups: Groups
    seen: Observations
    record: Record


class LinkChain:
    def __init__(self, sampler: LinkSampler, rng: Generator, state: ChainState | None) -> None:
        self._rng, self._sampler, self._stale = rng, sampler, True
        evidence, prior = sampler.evidence, sampler.prior
        seen, n_nodes = evidence.seen, len(prior.neighbours)
        if sampler.n_states is None:
            node, row = np.arange(n_nodes), seen.observation
        else:
            node, row = seen.sites[seen.decision_sites()], np.full(n_nodes, NO_DATA)
            row[seen.sites] = np.arange(len(seen.sites))

        column, column_prior = self._columns(state)
        self._goals = _Goals(
            column=column,
            in_use=np.zeros(len(column), bool),
            bounds=evidence.goal_prior.cumsum() if sampler.pooled else np.zeros(0),
            of_cluster=np.zeros(n_nodes, np.int64),
            of_decision=np.zeros(len(node), np.int64),
            node=node,
        )
        self._table = Table.empty(seen, len(column), by_site=sampler.n_states is not None)
        self._groups = Groups.empty(seen, len(evidence.candidates))
        self._behaviour = Behaviour.start(rng, evidence, state)

        # Nodes that are new since `state` was taken start with a self-link.
        links, square = np.arange(n_nodes), np.full(n_nodes, BY_FLOOR)
        values = prior.centre * np.exp(prior.free * rng.normal(0, link_prior.PRIOR_SPREAD / 4))
        if state is not None:
            known = len(state["links"])
            links[:known], square[:known] = state["links"], state["link_squares"]
            values = np.where(prior.free, state["link_values"], values)
        self._partition = Partition(
            graph=Graph.of(links),
            clusters=Clusters.empty(n_nodes, column_prior),
            prior=prior,
            links=Links.of(prior, values, square),
            row=row,
            earlier=np.zeros(n_nodes, np.int64),
            mass=np.zeros(n_nodes),
            weight=np.zeros(n_nodes),
        )
        if state is None:
            self.advance(1, 1, adapt=False, power=0.0)

    def advance(self, draws: int, thin: int, adapt: bool, power: float = 1.0) -> Samples:
        evidence, n_nodes = self._sampler.evidence, len(self._partition.row)
        capacity = n_nodes + draws * min(n_nodes, 2 * self._partition.graph.n_clusters[0] + 8)
        record = Record.empty(draws, n_nodes, capacity, evidence, self._sampler.names)
        work = _Workspace(
            self._partition,
            self._goals,
            self._table,
            self._behaviour,
            self._groups,
            evidence.seen,
            record,
        )
        done = _advance(self._rng, work, evidence.gaps, thin, self._stale, adapt, power)
        self._stale = False
        return record.samples(done, evidence.candidates)

    def state(self) -> ChainState:
        return {
            **self._behaviour.state(),
            "links": self._partition.graph.link,
            "link_squares": self._partition.links.square,
            "link_values": self._partition.links.values,
            "pool": self._sampler.evidence.candidates[self._goals.column],
        }

    def _columns(self, state: ChainState | None) -> tuple[np.ndarray, np.ndarray]:
        """The candidate in each column of the table, and the column's prior."""
        candidates, goal_prior = (
            self._sampler.evidence.candidates,
            self._sampler.evidence.goal_prior,
        )
        if not self._sampler.pooled:
            column = fill_blocks(np.arange(len(candidates)))
            return column, np.append(goal_prior, np.zeros(len(column) - len(candidates)))
        column = self._rng.choice(len(candidates), POOL_SIZE, p=goal_prior)
        if state is not None and len(state["pool"]) == POOL_SIZE:
            column = np.searchsorted(candidates, state["pool"]).clip(max=len(candidates) - 1)
        return column, np.full(POOL_SIZE, 1 / POOL_SIZE)


@kernel
def _advance(
    rng: Generator,
    workspace: _Workspace,
    gaps: np.ndarray,
    thin: int,
    stale: bool,
    adapt: bool,
    power: float,
) -> int:
    """Fill the record, or stop when its goals are full. Return the number of samples."""
    work = by_reference(workspace)
    partition, goals, table, record = work.partition, work.goals, work.table, work.record
    chooser, groups, seen = work.behaviour, work.groups, work.seen
    n_nodes, pooled, used = len(partition.row), len(goals.bounds) > 0, 0
    learning = is_learning(chooser)
    if stale:
        use_weights(groups, seen, chooser.weights)
        if partition.prior.free[SCALE]:
            rescore(partition.prior, partition.links, partition.links.values[SCALE], False)
    for round_ in range(len(record.sizes) * thin):
        index = round_ // thin
        if used + n_nodes > len(record.goals):
            return index
        if stale or pooled:
            tile_gaps(table, gaps, goals.column)
        if stale or pooled or learning:
            fill_table(table, seen, chooser.values[BETA], chooser.values[LAPSE], groups.by_context)
        stale = False
        sum_clusters(partition, table.values)
        for _ in range(1 + (_LINKS_PER_ROUND - 1) // (n_nodes + 8)):
            sweep(rng, partition, table.values, power)
        if power == 0:
            return 0
        _draw_goals(rng, partition, goals, record.goals[used:])
        _write(partition, chooser, record, index)
        used += record.sizes[index] * (round_ % thin == thin - 1)
        if learning:
            update_behaviour(rng, chooser, groups, seen, gaps, goals.of_decision, adapt)
        update_link_prior(rng, partition.prior, partition.links, partition.graph.link)
        if pooled:
            _redraw_pool(rng, goals)
    return len(record.sizes)


@step
def _draw_goals(rng: Generator, partition: Partition, goals: _Goals, out: np.ndarray) -> None:
    """Section 4.3: draw from each cluster's subgoal posterior."""
    graph, clusters = partition.graph, partition.clusters
    for column in range(len(goals.column)):
        goals.in_use[column] = False
    for rank in range(graph.n_clusters[0]):
        label = graph.clusters[rank]
        load_posterior(clusters, label)
        column = pick_stratified(rng, clusters.posterior, out[rank])
        goals.of_cluster[label] = goals.column[column]
        goals.in_use[column] |= clusters.rows[label] > 0
        for draw in range(GOAL_DRAWS):
            out[rank, draw] = goals.column[out[rank, draw]]
    for decision in range(len(goals.node)):
        goals.of_decision[decision] = goals.of_cluster[graph.label[goals.node[decision]]]


@step
def _redraw_pool(rng: Generator, goals: _Goals) -> None:
    for column in range(len(goals.column)):
        if not goals.in_use[column]:
            level, low, high = rng.random() * goals.bounds[-1], 0, len(goals.bounds) - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if goals.bounds[middle] <= level else (low, middle)
            goals.column[column] = low


@step
def _write(partition: Partition, chooser: Behaviour, record: Record, index: int) -> None:
    graph, clusters, trace = partition.graph, partition.clusters, record.trace[index]
    record.sizes[index] = graph.n_clusters[0]
    for node in range(len(graph.label)):
        record.labels[index, node] = graph.rank[graph.label[node]]
    position = write_behaviour(chooser, record.weights[index], trace)
    for value in range(len(partition.links.values)):
        trace[position + value] = partition.links.values[value]
    trace[-2], trace[-1] = 0.0, 0.0
    for rank in range(graph.n_clusters[0]):
        if clusters.rows[graph.clusters[rank]]:
            trace[-2] += clusters.evidence[graph.clusters[rank]]
            trace[-1] += 1
