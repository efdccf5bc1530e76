"""The trivial rivals, which any method should beat."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.agents.settings import Settings, positive, setting
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.planning.plan import plan_subgoals
from ddbnirl_gym.problem.lesson import Lesson


@dataclass(frozen=True, kw_only=True)
class _Settings(Settings):
    """pseudo_count: Added to the count of every action."""

    pseudo_count: float = setting(0.5, positive)


class ActionCounts(TableAgent):
    """How often each action was taken in each state."""

    Settings = _Settings

    def _table(self, lesson: Lesson) -> np.ndarray:
        counts = lesson.decisions.action_counts(lesson.mdp.transitions)
        return _shares(counts + self.settings.pseudo_count)


class NearestState(TableAgent):
    """The action counts of the nearest demonstrated states.

    Nearest means in the plane if the MDP has a layout, and otherwise by hitting time.
    """

    Settings = _Settings

    def _table(self, lesson: Lesson) -> np.ndarray:
        mdp, visited = lesson.mdp, np.unique(lesson.decisions.state)
        if mdp.layout is None:
            distances = plan_subgoals(mdp, visited).discounted_times(np.arange(mdp.n_states))
        else:
            points = mdp.layout.to_points(np.arange(mdp.n_states)) / mdp.layout.cell_size
            distances = np.linalg.norm(points[:, None] - points[visited], axis=2)
        nearest = distances <= distances.min(axis=1, keepdims=True) + 1e-6
        counts = lesson.decisions.action_counts(mdp.transitions)
        return _shares(nearest @ counts[visited] + self.settings.pseudo_count)


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)
