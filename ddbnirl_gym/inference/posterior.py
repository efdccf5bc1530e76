"""The posterior, as samples."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ddbnirl_gym.inference.chains import Samples
from ddbnirl_gym.inference.choice.afterwards import Parameters
from ddbnirl_gym.inference.draws import GOAL_DRAWS
from ddbnirl_gym.inference.partitions import Partitions
from ddbnirl_gym.problem import checks, limits

_ENTRIES_AT_ONCE = 2**22


class Posterior(Partitions):
    """Untempered samples of the partition, the subgoals and the parameters.

    Nodes are states for the spatial model, and otherwise the decisions of all episodes in order.
    `labels` gives the cluster of each node in each sample. ArviZ reads `traces` as they are.
    """

    def __init__(
        self, samples: Samples, chains: int, size: int, n_states: int, decision_nodes: np.ndarray
    ) -> None:
        super().__init__(samples, chains, size, decision_nodes)
        self._n_states = n_states
        fields = ("trace/beta", "trace/lapse", "weights")
        self.parameters = Parameters(*(samples[name][:size] for name in fields))

    def goal_probabilities(self, nodes: ArrayLike | None = None) -> np.ndarray:
        """p(the node's subgoal is g | data) as `(nodes, S)`, for all nodes or the given ones."""
        every = np.arange(self.labels.shape[1])
        nodes = every if nodes is None else checks.indices("node", nodes, len(every))
        what = f"goal probabilities for {len(nodes):,} nodes"
        limits.require_memory(8.0 * len(nodes) * self._n_states, what, "ask for fewer nodes")
        out = np.empty((len(nodes), self._n_states))
        size = max(1, _ENTRIES_AT_ONCE // len(self.labels))
        for start in range(0, len(nodes), size):
            part = self.membership(nodes[start : start + size]) @ self.cluster_goals
            out[start : start + size] = part.toarray() / len(self.labels)
        return out

    @cached_property
    def cluster_goals(self) -> sparse.csr_array:
        """The subgoal posteriors `(clusters of all samples, S)`."""
        draws = self.samples["goals"]
        entries = (np.arange(len(draws)).repeat(GOAL_DRAWS), draws.ravel())
        shares = np.full(draws.size, 1 / GOAL_DRAWS)
        return sparse.csr_array((shares, entries), shape=(len(draws), self._n_states))


class PosteriorOverStates:
    """A posterior over conditions or over the visited states, as users meet one over all states.

    Args:
        node_of: The sampled node behind each of the user's nodes.
        typical: `(goals, S)` the states that stand for each goal.
    """

    def __init__(self, sampled: Posterior, node_of: np.ndarray, typical: sparse.csr_array) -> None:
        self._sampled, self._node_of, self._typical = sampled, node_of, typical
        self.traces, self.diagnostics = sampled.traces, sampled.diagnostics

    @property
    def labels(self) -> np.ndarray:
        return self._sampled.labels[:, self._node_of]

    def goal_probabilities(self, nodes: ArrayLike | None = None) -> np.ndarray:
        own = self._node_of
        own = own if nodes is None else own[checks.indices("node", nodes, len(own))]
        what = f"goal probabilities for {len(own):,} nodes"
        limits.require_memory(8.0 * len(own) * self._typical.shape[1], what, "ask for fewer nodes")
        return self._sampled.goal_probabilities(own) @ self._typical
