"""Samples of a partition, and the traces that tell whether their chains agree."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.chains import Samples
from ddbnirl_gym.inference.diagnostics import Diagnostics, diagnose

_ALWAYS_TRACED = ("log_likelihood", "n_clusters", "partition")
_PAIRS = 256


class Partitions:
    """The first `size` samples of the chains. `decision_nodes` are the nodes that hold data.

    Attributes:
        labels: `(samples, nodes)` the cluster of each node. Labels mean nothing across samples.
        traces: `(chains, draws)` for each inferred parameter, the log-likelihood, the number
            of clusters that hold data, and the `partition` along the direction in which its
            samples differ most. ArviZ reads this dictionary as it is.
    """

    def __init__(
        self, samples: Samples, chains: int, size: int, decision_nodes: np.ndarray
    ) -> None:
        self.samples, self.labels = samples, samples["labels"][:size]
        self.first_cluster = (samples["sizes"].cumsum() - samples["sizes"])[:size, None]
        columns = {
            n.removeprefix("trace/"): v for n, v in samples.items() if n.startswith("trace/")
        }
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

    def membership(self, nodes: np.ndarray, samples: slice = slice(None)) -> sparse.csr_array:
        """Indicators `(nodes, clusters of all samples)`."""
        clusters = (self.first_cluster[samples] + self.labels[samples, nodes]).T
        starts = np.arange(len(nodes) + 1) * clusters.shape[1]
        shape = (len(nodes), self.samples["sizes"].sum())
        return sparse.csr_array((np.ones(clusters.size), clusters.ravel(), starts), shape)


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
