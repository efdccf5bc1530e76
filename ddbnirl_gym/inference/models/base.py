"""What every model has."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ddbnirl_gym.inference.chains import Sampler
from ddbnirl_gym.inference.choice.choices import Assumptions, Choices
from ddbnirl_gym.planning.vicinity import Vicinity
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP


class Group(NamedTuple):
    """Decisions that share a subgoal in the summary.

    Attributes:
        votes: `(S,)` for where it lies.
        own: Their positions among all `decisions`.
        labels: `(samples, nodes)` the clusters that were sampled.
    """

    votes: np.ndarray
    own: np.ndarray
    decisions: Decisions
    labels: np.ndarray


@dataclass(frozen=True, eq=False)
class Model:
    """A prior on who shares a subgoal, over a way of choosing. It holds no data.

    Attributes:
        by_state: Whether the nodes that get a subgoal are the states, or else the decisions.
    """

    mdp: TabularMDP
    assumptions: Assumptions

    by_state: ClassVar[bool] = False

    @property
    def grouping(self) -> str:
        """How its samples are summed up: by their clusters, unless it is a default model."""
        return "cluster"

    def sampler(self, choices: Choices, decisions: Decisions) -> Sampler:
        raise NotImplementedError

    def nodes(self, decisions: Decisions) -> np.ndarray:
        """The node of each decision."""
        return decisions.state if self.by_state else np.arange(len(decisions.state))

    def nodes_of_states(self, decisions: Decisions, mdp: TabularMDP) -> np.ndarray:
        """If it is `by_state`, the node whose subgoal each state of an MDP has."""
        return np.arange(mdp.n_states)

    def goals_to_plan(self, needed: np.ndarray) -> np.ndarray:
        return needed

    @property
    def vicinity(self) -> Vicinity | None:
        """The distances that it makes do with, if it plans for a shortlist of goals."""
        return None

    def in_full(self) -> "Model":
        """The model that has no shortlist."""
        return self

    def table_columns(self, n_candidates: int) -> int:
        """How many goals its sampler weighs at a time."""
        return n_candidates

    def locate(self, choices: Choices, group: Group) -> int:
        """The goal to report for a group.

        This is the nearest of the most probable ones: actions tell a direction, but not how far.
        """
        plausible = np.flatnonzero(group.votes >= 0.5 * group.votes.max())
        states = np.unique(group.decisions.state[group.own])
        times = choices.plan.discounted_times(states, plausible)
        return int(plausible[np.minimum(times, self.mdp.n_states).mean(axis=0).argmin()])
