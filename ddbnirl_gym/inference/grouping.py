"""One partition that stands for all samples. Each way gives a group for every node."""

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.draws import scattered
from ddbnirl_gym.inference.partitions import Partitions
from ddbnirl_gym.inference.posterior import Posterior

_MAX_ENTRIES = 2**21
_STARTS = 12
_MOST_DECISIONS = 1000
_ALIKE = 0.55


def thinned(posterior: Partitions, n_nodes: int) -> slice:
    """Evenly spaced samples: all of them, unless the problem is large."""
    return slice(None, None, max(1, len(posterior.labels) // max(16, _MAX_ENTRIES // n_nodes)))


def by_goal(posterior: Posterior, decision_nodes: np.ndarray) -> np.ndarray:
    """Group decisions whose posteriors over the subgoal overlap.

    The overlap is Σ_g √(p(g) p′(g)), and groups are joined while its mean is above `_ALIKE`. Unlike
    the clusters, it does not depend on where a sample happens to cut a stretch with one subgoal.
    A group that most samples do not hold is shared out among the others.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    some = decision_nodes[scattered(len(decision_nodes), _MOST_DECISIONS)]
    goals = posterior.membership(some) @ posterior.cluster_goals / len(posterior.labels)
    roots = np.sqrt(goals[:, np.unique(goals.indices)].toarray())
    apart = (1 - roots @ roots.T)[np.triu_indices(len(some), 1)].clip(0)
    groups = fcluster(linkage(apart, "average"), 1 - _ALIKE, "distance") if len(apart) else [0]
    nodes, first = np.unique(some, return_index=True)
    groups = _renumbered(np.asarray(groups))
    overlap = indicators(groups) @ posterior.membership(some)
    held = np.array([support(posterior, overlap, alone) for alone in np.eye(groups.max() + 1)])
    kept = held[groups[first]] >= min(0.5, held.max())
    return _spread(posterior, nodes[kept], _renumbered(groups[first][kept]))


def by_cluster(posterior: Partitions, decision_nodes: np.ndarray) -> np.ndarray:
    """Minimize Wade and Ghahramani's (2018) lower bound on the expected variation of information,

        Σ_i log |C(i)| − 2 log Σ_{j ∈ C(i)} p(i and j share a cluster),

    by reassigning nodes and merging groups, starting from the best sample. The sums over j come
    from the sparse membership matrix, so the nodes × nodes probabilities are never formed.
    """
    nodes, samples = np.unique(decision_nodes), thinned(posterior, posterior.labels.shape[1])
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
    return _spread(posterior, nodes, groups)


def _spread(posterior: Partitions, nodes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each other node joins the group with whose `nodes` it shares a cluster most often."""
    samples = thinned(posterior, posterior.labels.shape[1])
    members = posterior.membership(nodes, samples)
    everyone = posterior.membership(np.arange(posterior.labels.shape[1]), samples)
    partition = (everyone @ (_overlap(members, groups) / np.bincount(groups))).argmax(axis=1)
    partition[nodes] = groups
    return partition


GROUPINGS = {"goal": by_goal, "cluster": by_cluster}


def support(posterior: Partitions, overlap: sparse.csr_array, groups: np.ndarray) -> float:
    """The share of the samples in which most decisions of some groups are in clusters of their own.

    `overlap` counts the decisions that each group shares with each cluster of the samples.
    """
    inside, size = groups @ overlap, np.ones(len(groups)) @ overlap
    own, starts = inside * (2 * inside > size), posterior.first_cluster[:, 0]
    held, whole = np.add.reduceat(own, starts), np.add.reduceat(inside, starts)
    return float(np.mean(2 * held[whole > 0] > whole[whole > 0]))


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
