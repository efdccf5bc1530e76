"""The subgoals that a person is shown."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ddbnirl_gym.inference.grouping import indicators, support, thinned
from ddbnirl_gym.inference.posterior import Posterior

DOUBTFUL = 0.75
"""A subgoal with less support than this is set apart."""

_ABOUT_AS_NEAR = 2.5


@dataclass(frozen=True, eq=False)
class Subgoal:
    """One subgoal of the partition that summarizes the posterior.

    Attributes:
        condition: It in words.
        states: Those that meet it.
        state: Its most plausible location; for a condition, the most typical of its states.
        probability: The posterior probability of exactly that state, or that condition.
        distribution: `(S,)` the posterior over its location.
        nodes: The nodes that it explains: states, or positions among all decisions.
        share: The share of the demonstrated decisions that it explains.
        support: The share of the samples that hold one like it: in which most of its decisions are
            in clusters that consist mostly of its decisions.
        via: For a condition, the lasting changes that every demonstration made on the way.
        goal, belief: As `state` and `distribution`, among the samplers' goals.
        in_words: Whether it is a condition on features, and not a single state.
    """

    goal: int
    belief: np.ndarray
    state: int
    distribution: np.ndarray
    states: np.ndarray
    condition: str
    probability: float
    nodes: np.ndarray
    share: float
    support: float
    via: list[str] = field(default_factory=list)
    in_words: bool = False

    def placed(self, inside: np.ndarray, typical: sparse.csr_array) -> "Subgoal":
        """A condition, given where it holds, and `(conditions, S)` what stands for each."""
        state, distribution = int(typical[[self.goal]].argmax()), self.belief @ typical
        return replace(self, state=state, states=np.flatnonzero(inside), distribution=distribution)

    def __repr__(self) -> str:
        what = repr(self.condition) if self.in_words else f"state={self.state}"
        return (
            f"Subgoal({what}, probability={self.probability:.2f}, "
            f"share={self.share:.2f}, support={self.support:.2f}"
            f"{f', via={self.via}' * bool(self.via)}{', doubtful' * (self.support < DOUBTFUL)})"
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
                goal=int(state),
                belief=distribution,
                state=int(state),
                states=np.array([state]),
                condition=f"state = {state}",
                probability=float(distribution[state]),
                distribution=distribution,
                nodes=np.flatnonzero(states[partition] == state),
                share=float(np.mean(states[decision_groups] == state)),
                support=support(posterior, overlap, states == state),
            )
        )
    return sorted(subgoals, key=lambda subgoal: -subgoal.share)


def task_order(assignments: np.ndarray, episode: np.ndarray, away: ArrayLike = 0) -> np.ndarray:
    """Each subgoal's rank by how far into an episode it tends to be reached first.

    A decision is so many steps `away` from its subgoal. A far one may be pursued from the start,
    with others on the way, so only those count that get about as near as their episode ever does.
    """
    lengths, size = np.bincount(episode), assignments.max() + 1
    progress = (np.arange(len(episode)) - (lengths.cumsum() - lengths)[episode]) / lengths[episode]
    pair, nearest = episode * size + assignments, np.full(len(lengths) * size, np.inf)
    np.minimum.at(nearest, pair, away)
    near = np.flatnonzero(away <= nearest[pair] + _ABOUT_AS_NEAR)
    first = near[np.unique(pair[near], return_index=True)[1]]
    usual = [np.median(progress[first[assignments[first] == number]]) for number in range(size)]
    return np.argsort(np.argsort(usual, kind="stable"))
