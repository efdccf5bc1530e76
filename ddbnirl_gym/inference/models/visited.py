"""ddBNIRL-S on the visited states alone, where there are too many states to link them all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.draws import scattered
from ddbnirl_gym.inference.links import neighbours
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.models.spatial import StateLinks
from ddbnirl_gym.planning.vicinity import Vicinity
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.features import Features, steady, unlikeness

LARGE = 4096
"""With more states, the default model is `NearbyLinks`."""

_MOST_EXAMPLES, _STATES_AT_ONCE = 400, 4096


@dataclass(frozen=True, eq=False)
class _VisitLinks(Model):
    """A ddCRP over the visited states, in the order of their first visit."""

    links: neighbours.Closeness

    by_state, grouping = True, "goal"

    def sampler(self, choices: Choices, decisions: Decisions) -> LinkSampler:
        visited = decisions.visited()
        rows, size = self._distances(decisions, visited), len(visited)
        prior = self.links.prior(*neighbours.nearest(rows, size, self.links.kept(size)))
        return LinkSampler(choices.evidence(decisions), prior, np.argsort(visited))

    def nodes(self, decisions: Decisions) -> np.ndarray:
        order = np.argsort(visited := decisions.visited())
        return order[visited[order].searchsorted(decisions.state)]

    def _distances(self, decisions: Decisions, visited: np.ndarray) -> neighbours.Rows:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class FeatureLinks(_VisitLinks):
    """Where subgoals are conditions, states in different episodes are alike by their features."""

    def nodes_of_states(self, decisions: Decisions, mdp: TabularMDP) -> np.ndarray:
        """Any other state, also of another MDP, takes the most similar one's."""
        visited, ours = decisions.visited(), self.mdp.numbering.features
        main = self._steady(decisions)
        some = scattered(len(visited), _MOST_EXAMPLES)
        parts = np.array_split(np.arange(mdp.n_states), 1 + mdp.n_states // _STATES_AT_ONCE)
        gaps = (
            unlikeness(mdp.numbering.features, part, ours, visited[some], main) for part in parts
        )
        nodes = some[np.concatenate([gap.argmin(axis=1) for gap in gaps])]
        if mdp is self.mdp:
            nodes[visited] = np.arange(len(visited))
        return nodes

    def _distances(self, decisions: Decisions, visited: np.ndarray) -> neighbours.Rows:
        features, main = self.mdp.numbering.features, self._steady(decisions)
        return lambda nodes: unlikeness(features, visited[nodes], features, visited, main)

    def _steady(self, decisions: Decisions) -> Features:
        moves = decisions.as_paths().moves()
        return steady(self.mdp.numbering.features, moves.state, moves.successor)


@dataclass(frozen=True, eq=False)
class NearbyLinks(_VisitLinks):
    """In a large world, only short distances are known, and only a shortlist is planned for."""

    @cached_property
    def vicinity(self) -> Vicinity:
        return Vicinity(self.mdp.transitions)

    def in_full(self) -> Model:
        return StateLinks(self.mdp, self.assumptions, self.links)

    def nodes_of_states(self, decisions: Decisions, mdp: TabularMDP) -> np.ndarray:
        """Any other state takes the nearest one's."""
        return self.vicinity.nearest_of(decisions.visited())

    def _distances(self, decisions: Decisions, visited: np.ndarray) -> neighbours.Rows:
        return lambda nodes: self.vicinity.between(visited[nodes], visited)
