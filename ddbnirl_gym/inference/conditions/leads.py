"""Whether episodes went to the nearest of several goals, or passed one up."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import Cases, all_hold
from ddbnirl_gym.problem.transitions import as_graph, predecessors

_MOST_STARTS = 32


class Leads:
    """Of the first episodes that have one of the `last` moves."""

    def __init__(self, mdp: TabularMDP, moves: Decisions, last: Decisions) -> None:
        last = last.only(slice(_MOST_STARTS))
        starts = moves.state[moves.episode.searchsorted(last.episode)]
        graph = as_graph(predecessors(mdp.transitions).T)
        self._steps = dijkstra(graph, indices=starts, unweighted=True)
        self._ends, self._features = last.successor, mdp.numbering.features

    def of(self, cases: Cases) -> np.ndarray | None:
        """How many steps nearer each one's goal was than the others, if most had a choice."""
        sets = np.array([all_hold(goal, self._features) for _, goal in cases.goals])
        away = np.array([self._steps[:, inside].min(axis=1, initial=np.inf) for inside in sets])
        reached = sets[:, self._ends]
        own, other = (np.where(which, away, np.inf).min(axis=0) for which in (reached, ~reached))
        choice = np.isfinite(own + other)
        return other[choice] - own[choice] if choice.mean() > 0.5 else None
