"""From an MDP and decisions to the evidence about their subgoals."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.choice.observations import observe
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions


class Assumptions(NamedTuple):
    """What a model takes for granted about the demonstrator. A β or ε of None is inferred.

    Attributes:
        normalized: Whether the likelihood takes Q• or Q*.
    """

    discount: float
    goal_prior: str | np.ndarray
    beta: float | None
    lapse: float | None = 0.0
    habits: Collection[str] = ()
    normalized: bool = True


@dataclass(frozen=True, eq=False)
class Choices:
    """What the demonstrator would weigh in any state, for any of the plan's goals.

    Attributes:
        goal_weights: `(S,)` p(g). The plan has all goals with a weight, and all visited states.
    """

    assumptions: Assumptions
    plan: SubgoalPlan
    habits: Habits
    goal_weights: np.ndarray

    def gaps(self, states: np.ndarray) -> np.ndarray:
        """Each action's value less the best one's, `(planned goals, states, A)`."""
        if self.assumptions.normalized:
            gaps = self.plan.action_values(states, True, np.float32)
            gaps -= 1
            return gaps
        values = self.plan.q_values(states)
        return (values - values.max(axis=2, keepdims=True)).astype(np.float32)

    def evidence(self, decisions: Decisions, afterwards: bool = False) -> Evidence:
        """The habits are those that are sampled with the subgoals, or `afterwards` all."""
        habits, kinds = self.habits, set(self.assumptions.habits)
        if not (afterwards or kinds <= {"places", "actions"}):
            habits = Habits(kinds & {"actions"}, habits.transitions)
        seen, candidates = observe(decisions, habits), np.flatnonzero(self.goal_weights)
        gaps, weights = self.gaps(seen.sites), self.goal_weights[candidates]
        if len(candidates) < len(self.plan.goals):
            gaps = gaps[self.plan.goals.searchsorted(candidates)]
        beta, lapse = self.assumptions.beta, self.assumptions.lapse
        return Evidence(seen, candidates, weights, gaps, beta, lapse)
