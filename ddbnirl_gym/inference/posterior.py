"""The posterior, as samples."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ddbnirl_gym.inference.chains import Samples
from ddbnirl_gym.inference.choice.afterwards import Parameters
from ddbnirl_gym.inference.diagnostics import Diagnostics, diagnose
from ddbnirl_gym.inference.draws import GOAL_DRAWS
from ddbnirl_gym.problem import checks, limits

_ENTRIES_AT_ONCE = 2**22
_ALWAYS_TRACED = ("log_likelihood", "n_clusters", "partition")
_PAIRS = 256


class Posterior:
    """Untempered samples of the partition, the subgoals and the parameters.

    Nodes are states for the spatial model, and otherwise the decisions of all episodes in order.

    Attributes:
        labels: `(samples, nodes)` the cluster of each node. Labels mean nothing across samples.
        traces: `(chains, draws)` for each inferred parameter, the log-likelihood, the number
            of clusters that hold data, and the `partition` along the direction in which its
            samples differ most. ArviZ reads this dictionary as it is.
    """

    def __init__(
        self,
        samples: Samples,
        chains: int,
        size: int,
        n_states: int,
        decision_nodes: np.ndarray,
    ) -> None:
        self.samples, self._n_states = samples, n_states
        self.labels = samples["labels"][:size]
        self.first_cluster = (samples["sizes"].cumsum() - samples["sizes"])[:size, None]
        columns = {
            n.removeprefix("trace/"): v for n, v in samples.items() if n.startswith("trace/")
        }
        beta, lapse = columns["beta"][:size], columns["lapse"][:size]
        self.parameters = Parameters(beta, lapse, samples["weights"][:size])
        columns["partition"] = _main_difference(samples["labels"], decision_nodes)
        by_chain = {name: column.reshape(chains, -1) for name, column in columns.items()}
        self.traces = {
            name: trace
            for name, trace in by_chain.items()
            if name in _ALWAYS_TRACED or np.ptp(trace, axis=1).any()
        }

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """R-hat and effective sample sizes, and a verdict in words when printed."""
        return diagnose(
            self.traces, int(self.samples.get("stride", np.ones(1)).mean() * len(self.labels))
        )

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

    def membership(self, nodes: np.ndarray, samples: slice = slice(None)) -> sparse.csr_array:
        """Indicators `(nodes, clusters of all samples)`."""
        clusters = (self.first_cluster[samples] + self.labels[samples, nodes]).T
        starts = np.arange(len(nodes) + 1) * clusters.shape[1]
        shape = (len(nodes), len(self.samples["goals"]))
        return sparse.csr_array((np.ones(clusters.size), clusters.ravel(), starts), shape)

    @cached_property
    def cluster_goals(self) -> sparse.csr_array:
        """The subgoal posteriors `(clusters of all samples, S)`."""
        draws = self.samples["goals"]
        entries = (np.arange(len(draws)).repeat(GOAL_DRAWS), draws.ravel())
        shares = np.full(draws.size, 1 / GOAL_DRAWS)
        return sparse.csr_array((shares, entries), shape=(len(draws), self._n_states))


class PosteriorOverStates:
    """A posterior over conditions, as users meet one over states.

    Args:
        node_of: The sampled node behind each of the user's nodes.
        typical: `(conditions, S)` the states that stand for each condition.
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


def _main_difference(labels: np.ndarray, decision_nodes: np.ndarray) -> np.ndarray:
    """The first principal component of which pairs of decisions share a cluster, `(samples,)`."""
    rng, size = np.random.default_rng(0), len(decision_nodes)
    first = rng.integers(size, size=_PAIRS)
    second = (first + (size ** rng.random(_PAIRS)).astype(int)) % size  # Near and far alike.
    together = 1.0 * (labels[:, decision_nodes[first]] == labels[:, decision_nodes[second]])
    together -= together.mean(axis=0)
    direction = np.ones(_PAIRS)
    for _ in range(12):
        direction = np.einsum("sp,s->p", together, np.einsum("sp,p->s", together, direction))
        direction /= np.linalg.norm(direction) + 1e-30
    return np.einsum("sp,p->s", together, direction).round(9)
