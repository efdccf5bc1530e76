"""ddBNIRL-S where subgoals are conditions, and states in different episodes can be alike."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.links import neighbours
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.features import Features, steady, unlikeness

_MOST_EXAMPLES, _STATES_AT_ONCE = 400, 4096


@dataclass(frozen=True, eq=False)
class FeatureLinks(Model):
    """A ddCRP over the visited states, in the order of their first visit, by their features."""

    links: neighbours.Closeness

    by_state, grouping = True, "goal"

    def sampler(self, choices: Choices, decisions: Decisions) -> LinkSampler:
        visited, features = decisions.visited(), self.mdp.numbering.features
        main = self._steady(decisions)
        near = neighbours.nearest(
            lambda nodes: unlikeness(features, visited[nodes], features, visited, main),
            len(visited),
            self.links.kept(len(visited)),
        )
        evidence, prior = choices.evidence(decisions), self.links.prior(*near)
        return LinkSampler(evidence, prior, np.argsort(visited))

    def nodes(self, decisions: Decisions) -> np.ndarray:
        order = np.argsort(visited := decisions.visited())
        return order[visited[order].searchsorted(decisions.state)]

    def nodes_of_states(self, decisions: Decisions, mdp: TabularMDP) -> np.ndarray:
        """Any other state, also of another MDP, takes the most similar one's."""
        visited, ours = decisions.visited(), self.mdp.numbering.features
        main = self._steady(decisions)
        some = np.arange(0, len(visited), 1 + len(visited) // _MOST_EXAMPLES)
        parts = np.array_split(np.arange(mdp.n_states), 1 + mdp.n_states // _STATES_AT_ONCE)
        gaps = (
            unlikeness(mdp.numbering.features, part, ours, visited[some], main) for part in parts
        )
        nodes = some[np.concatenate([gap.argmin(axis=1) for gap in gaps])]
        if mdp is self.mdp:
            nodes[visited] = np.arange(len(visited))
        return nodes

    def _steady(self, decisions: Decisions) -> Features:
        moves = decisions.as_paths().moves()
        return steady(self.mdp.numbering.features, moves.state, moves.successor)
