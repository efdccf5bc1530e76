import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from problems import sampler_of, small_demos, small_world
from scipy.sparse import csgraph

import ddbnirl_gym as dg
from ddbnirl_gym.inference.chains import Schedule
from ddbnirl_gym.inference.links.graph import NOBODY, Graph, cut, join


@njit
def relink(graph, node, target):
    size = cut(graph, node)
    join(graph, node, target, size)
    return size


def children(graph, node):
    child, before = graph.child[node], NOBODY
    while child != NOBODY:
        assert graph.previous_sibling[child] == before
        yield child
        child, before = graph.next_sibling[child], child


def assert_consistent(graph):
    size = len(graph.link)
    count, components = csgraph.connected_components(np.eye(size)[graph.link], directed=False)
    assert graph.n_clusters[0] == count
    assert ((graph.label[:, None] == graph.label) == (components[:, None] == components)).all()
    assert set(graph.clusters[:count]) == set(graph.label)
    assert (graph.clusters[graph.rank] == np.arange(size)).all()
    assert (graph.size == np.bincount(graph.label, minlength=size)).all()
    for node in range(size):
        assert sorted(children(graph, node)) == sorted(
            set(np.flatnonzero(graph.link == node)) - {node}
        )


@given(st.data(), st.integers(1, 12))
def test_bookkeeping_survives_any_sequence_of_links(data, size):
    nodes = st.integers(0, size - 1)
    graph = Graph.of(np.array(data.draw(st.lists(nodes, min_size=size, max_size=size))))
    assert_consistent(graph)
    for node, target in data.draw(st.lists(st.tuples(nodes, nodes), max_size=30)):
        links = graph.link.copy()
        links[node] = node
        upstream = np.isfinite(csgraph.shortest_path(np.eye(size)[links])[:, node])
        freed = relink(graph, node, target)
        assert sorted(graph.tree[:freed]) == np.flatnonzero(upstream).tolist()
        assert graph.link[node] == target
        assert_consistent(graph)


@given(st.integers(0, 1000))
def test_cluster_sums_equal_those_of_their_members_after_a_sweep(seed):
    model = {"beta": 3, "self_link": 1, "decay": lambda d: np.exp(-d) + 0.01, "n_samples": 1}
    sampler = sampler_of(dg.SpatialBNIRL(small_world(), **model).fit(small_demos()))
    chain = sampler.start(rng := np.random.default_rng(seed), {})
    sampler.advance(rng, chain, Schedule(0, 3))
    graph, clusters, *_ = partition = chain.partition
    assert_consistent(graph)
    for label in np.unique(graph.label):
        rows = partition.row[(graph.label == label) & (partition.row >= 0)]
        assert clusters.rows[label] == len(rows)
        if len(rows):
            expected = chain.chooser.table.values[rows].sum(axis=0, dtype=float)
            np.testing.assert_allclose(clusters.sums[label], expected, atol=1e-9)
