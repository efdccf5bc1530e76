"""The subgoals that a person is shown."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.inference.consensus import consensus, indicators, thinned
from ddbnirl_gym.inference.posterior import Posterior


@dataclass(frozen=True, eq=False)
class Subgoal:
    """One subgoal of the partition that summarizes the posterior.

    Attributes:
        state: Its most plausible location.
        probability: The posterior probability of exactly that state.
        distribution: `(S,)` the posterior over its location.
        nodes: The nodes that it explains: states, or positions among all decisions.
        share: The share of the demonstrated decisions that it explains.
    """

    state: int
    probability: float
    distribution: np.ndarray
    nodes: np.ndarray
    share: float

    def __repr__(self) -> str:
        return (
            f"Subgoal(state={self.state}, probability={self.probability:.2f}, "
            f"share={self.share:.2f}, {len(self.nodes)} nodes)"
        )


def summarize(
    posterior: Posterior,
    decision_nodes: np.ndarray,
    locate: Callable[[np.ndarray, np.ndarray], int],
) -> list[Subgoal]:
    """The consensus groups, merged where they share a subgoal, the largest share first.

    Args:
        posterior: The samples.
        decision_nodes: The node of each decision.
        locate: Picks a state, given a distribution over states and the decisions it explains.
    """
    nodes, counts = np.unique(decision_nodes, return_counts=True)
    partition = consensus(posterior, nodes)
    members = posterior.membership(nodes, thinned(posterior, len(nodes)))
    weights = indicators(partition[nodes]).multiply(counts).tocsr()
    votes = (weights @ members @ posterior.cluster_goals).toarray()
    decision_groups = partition[decision_nodes]
    states = np.array(
        [locate(row, np.flatnonzero(decision_groups == group)) for group, row in enumerate(votes)]
    )
    subgoals = []
    for state in np.unique(states):
        distribution = votes[states == state].sum(axis=0) / votes[states == state].sum()
        subgoals.append(
            Subgoal(
                state=int(state),
                probability=float(distribution[state]),
                distribution=distribution,
                nodes=np.flatnonzero(states[partition] == state),
                share=float(np.mean(states[decision_groups] == state)),
            )
        )
    return sorted(subgoals, key=lambda subgoal: -subgoal.share)
