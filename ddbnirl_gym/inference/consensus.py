"""One partition that stands for all samples.

It minimizes Wade and Ghahramani's (2018) lower bound on the expected variation of information,

    Σ_i log |C(i)| − 2 log Σ_{j ∈ C(i)} p(i and j share a cluster),

by reassigning nodes and merging groups, starting from the best sample. The sums over j come from
products with the sparse membership matrix, so the nodes × nodes probabilities are never formed.
"""

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.posterior import Posterior

_MAX_ENTRIES = 2**21
_STARTS = 12


def thinned(posterior: Posterior, n_nodes: int) -> slice:
    """Evenly spaced samples: all of them, unless the problem is large."""
    return slice(None, None, max(1, len(posterior.labels) // max(16, _MAX_ENTRIES // n_nodes)))


def consensus(posterior: Posterior, nodes: np.ndarray) -> np.ndarray:
    """A group for every node, decided by the given `nodes`, which are those that hold data."""
    samples = thinned(posterior, posterior.labels.shape[1])
    members = posterior.membership(nodes, samples)
    starts = posterior.labels[:: max(1, len(posterior.labels) // _STARTS), nodes]
    groups = min(map(_renumbered, starts), key=lambda start: _loss(members, start))
    loss = _loss(members, groups)
    while True:
        together = members @ _overlap(members, groups)
        proposals = (_reassigned(together, groups), _merged(together, groups))
        losses = [_loss(members, proposal) for proposal in proposals]
        if min(losses) > loss - 1e-9:
            break
        groups, loss = proposals[np.argmin(losses)], min(losses)
    everyone = posterior.membership(np.arange(posterior.labels.shape[1]), samples)
    partition = (everyone @ (_overlap(members, groups) / np.bincount(groups))).argmax(axis=1)
    partition[nodes] = groups
    return partition


def indicators(groups: np.ndarray) -> sparse.csr_array:
    """`(groups, nodes)`."""
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def _renumbered(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_inverse=True)[1]


def _overlap(members: sparse.csr_array, groups: np.ndarray) -> np.ndarray:
    """How many nodes each sampled cluster shares with each group."""
    return (indicators(groups) @ members).toarray().T


def _loss(members: sparse.csr_array, groups: np.ndarray) -> float:
    clusters = members.indices.reshape(len(groups), -1)
    together = _overlap(members, groups)[clusters, groups[:, None]].sum(axis=1)
    return np.sum(np.log(np.bincount(groups)[groups]) - 2 * np.log(together))


def _reassigned(together: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return _renumbered((together / np.bincount(groups)).argmax(axis=1))


def _merged(together: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The best merge of two groups."""
    sizes, own = np.bincount(groups), together[np.arange(len(groups)), groups, None]
    change = sizes[:, None] * np.log1p(sizes / sizes[:, None])
    change -= 2 * (indicators(groups) @ np.log1p(together / own))
    change = change + change.T
    np.fill_diagonal(change, np.inf)
    keep, drop = np.unravel_index(change.argmin(), change.shape)
    return _renumbered(np.where(groups == drop, keep, groups))
