"""The paper's Gibbs sampler in plain NumPy, as its section 4.5 lays it out. The speed peer.

Likelihoods are tabulated once and clusters keep their sums, so a link update costs a search for
connected components, the sums of the two parts, and one pairwise likelihood per other cluster.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def log_marginal(sums):
    """log L(C) under a uniform goal prior, along the last axis."""
    peak = sums.max(axis=-1)
    return peak + np.log(np.exp(sums - peak[..., None]).mean(axis=-1))


def sample(table, link_weights, sweeps, rng):
    """Labels `(sweeps, nodes)`, given log-likelihoods `(nodes, goals)` and the prior on links."""
    size, has_data = len(table), table.any(axis=1)
    starts, ones = np.arange(size + 1), np.ones(size)

    def components():
        graph = sparse.csr_matrix((ones, links, starts), (size, size))
        return csgraph.connected_components(graph, directed=False)[1]

    links = np.array([rng.choice(size, p=row / row.sum()) for row in link_weights])
    labels, samples = components(), []
    sums = {label: table[labels == label].sum(axis=0) for label in np.unique(labels)}
    for _ in range(sweeps):
        for node in range(size):
            links[node], old = node, labels[node]
            parts = components()
            tree, own = parts == parts[node], max(sums) + 1
            labels[tree], sums[own] = own, table[tree & has_data].sum(axis=0)
            sums[old] = sums[old] - sums[own]
            if not (labels == old).any():
                del sums[old]
            names, stacked = np.array(list(sums)), np.array(list(sums.values()))
            gains = (
                log_marginal(stacked + sums[own]) - log_marginal(stacked) - log_marginal(sums[own])
            )
            gains[names == own] = 0
            weights = link_weights[node] * np.exp(gains - gains.max())[names.searchsorted(labels)]
            links[node] = weights.cumsum().searchsorted(rng.random() * weights.sum())
            if (target := labels[links[node]]) != own:
                labels[tree], sums[target] = target, sums[target] + sums.pop(own)
        samples.append(labels.copy())
    return np.array(samples)
