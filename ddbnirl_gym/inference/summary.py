"""The subgoals that a person is shown."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.inference.grouping import indicators, support, thinned
from ddbnirl_gym.inference.posterior import Posterior

DOUBTFUL = 0.75
"""A subgoal with less support than this is set apart."""


@dataclass(frozen=True, eq=False)
class Subgoal:
    """One subgoal of the partition that summarizes the posterior.

    Attributes:
        state: Its most plausible location.
        probability: The posterior probability of exactly that state.
        distribution: `(S,)` the posterior over its location.
        nodes: The nodes that it explains: states, or positions among all decisions.
        share: The share of the demonstrated decisions that it explains.
        support: The share of the samples that hold one like it: in which most of its decisions are
            in clusters that consist mostly of its decisions.
    """

    state: int
    probability: float
    distribution: np.ndarray
    nodes: np.ndarray
    share: float
    support: float

    def __repr__(self) -> str:
        return (
            f"Subgoal(state={self.state}, probability={self.probability:.2f}, "
            f"share={self.share:.2f}, support={self.support:.2f}"
            f"{', doubtful' * (self.support < DOUBTFUL)})"
        )


def summarize(
    posterior: Posterior,
    partition: np.ndarray,
    decision_nodes: np.ndarray,
    locate: Callable[[np.ndarray, np.ndarray], int],
) -> list[Subgoal]:
    """The groups of a partition, merged where they share a subgoal, the largest share first.

    Args:
        posterior: The samples.
        partition: The group of each node.
        decision_nodes: The node of each decision.
        locate: Picks a state, given a distribution over states and the decisions it explains.
    """
    nodes, counts = np.unique(decision_nodes, return_counts=True)
    members = posterior.membership(nodes, thinned(posterior, len(nodes)))
    overlap = (indicators(partition[nodes]).multiply(counts).tocsr() @ members).tocsr()
    votes, decision_groups = (
        (overlap @ posterior.cluster_goals).toarray(),
        partition[decision_nodes],
    )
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
                support=support(posterior, overlap, states == state),
            )
        )
    return sorted(subgoals, key=lambda subgoal: -subgoal.share)


def task_order(assignments: np.ndarray, episode: np.ndarray) -> np.ndarray:
    """Each subgoal's rank by how far into an episode it tends to come first."""
    lengths, size = np.bincount(episode), assignments.max() + 1
    progress = (np.arange(len(episode)) - (lengths.cumsum() - lengths)[episode]) / lengths[episode]
    first = np.unique(episode * size + assignments, return_index=True)[1]
    usual = [np.median(progress[first[assignments[first] == number]]) for number in range(size)]
    return np.argsort(np.argsort(usual, kind="stable"))
