"""The link graph of a ddCRP: every node links to one node, and components are clusters.

Cutting a node's link leaves it the root of a tree. That tree is the node's whole cluster if the
node lay on the cluster's cycle; otherwise the cut splits the cluster in two.
"""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.reference import by_reference

NOBODY = -1


class Graph(NamedTuple):
    """Links, the same links reversed, and the clusters.

    Attributes:
        link: `(nodes,)` the target c_i.
        child: `(nodes,)` one of the nodes that link here. Its siblings are the others.
        next_sibling, previous_sibling: `(nodes,)` a doubly linked list.
        label: `(nodes,)` the cluster.
        size: `(nodes,)` the members of each cluster.
        clusters: `(nodes,)` all labels, those in use first.
        rank: `(nodes,)` where each label stands in `clusters`.
        n_clusters: `(1,)` how many labels are in use.
        tree: `(nodes,)` the nodes that the latest cut set free.
    """

    link: np.ndarray
    child: np.ndarray
    next_sibling: np.ndarray
    previous_sibling: np.ndarray
    label: np.ndarray
    size: np.ndarray
    clusters: np.ndarray
    rank: np.ndarray
    n_clusters: np.ndarray
    tree: np.ndarray

    @classmethod
    def of(cls, links: np.ndarray) -> "Graph":
        nodes = np.arange(len(links))
        graph = cls(
            link=nodes.copy(),
            child=np.full_like(nodes, NOBODY),
            next_sibling=np.full_like(nodes, NOBODY),
            previous_sibling=np.full_like(nodes, NOBODY),
            label=nodes.copy(),
            size=np.ones_like(nodes),
            clusters=nodes.copy(),
            rank=nodes.copy(),
            n_clusters=np.array([len(nodes)]),
            tree=nodes.copy(),
        )
        _link_all(graph, links)
        return graph


@step
def cut(graph: Graph, node: int) -> int:
    """Remove the node's link, and give its tree a cluster of its own. Return the tree's size."""
    if graph.link[node] != node:
        before, after = graph.previous_sibling[node], graph.next_sibling[node]
        if before == NOBODY:
            graph.child[graph.link[node]] = after
        else:
            graph.next_sibling[before] = after
        if after != NOBODY:
            graph.previous_sibling[after] = before
        graph.link[node] = node
    graph.tree[0], size, head = node, 1, 0
    while head < size:
        child = graph.child[graph.tree[head]]
        while child != NOBODY:
            graph.tree[size] = child
            size += 1
            child = graph.next_sibling[child]
        head += 1
    if size < graph.size[graph.label[node]]:
        graph.n_clusters[0] += 1
        _relabel_tree(graph, size, graph.clusters[graph.n_clusters[0] - 1])
    return size


@step
def join(graph: Graph, node: int, target: int, size: int) -> None:
    """Link the node that was just cut, whose tree has `size` nodes."""
    graph.link[node] = target
    if target != node:
        sibling = graph.child[target]
        graph.child[target] = node
        graph.next_sibling[node], graph.previous_sibling[node] = sibling, NOBODY
        if sibling != NOBODY:
            graph.previous_sibling[sibling] = node
    own = graph.label[node]
    if graph.label[target] != own:
        _relabel_tree(graph, size, graph.label[target])
        graph.n_clusters[0] -= 1
        last, rank = graph.clusters[graph.n_clusters[0]], graph.rank[own]
        graph.clusters[rank], graph.clusters[graph.n_clusters[0]] = last, own
        graph.rank[last], graph.rank[own] = rank, graph.n_clusters[0]


@step
def _relabel_tree(graph: Graph, size: int, label: int) -> None:
    graph.size[graph.label[graph.tree[0]]] -= size
    graph.size[label] += size
    for member in range(size):
        graph.label[graph.tree[member]] = label


@kernel
def _link_all(whole: Graph, links: np.ndarray) -> None:
    graph = by_reference(whole)
    for node in range(len(links)):
        join(graph, node, links[node], cut(graph, node))
