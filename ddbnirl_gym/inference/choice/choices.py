"""From an MDP and decisions to the evidence about their subgoals."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.goal_prior import CONDITIONS
from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.choice.observations import observe
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import Candidates

WEAK_INERTIA = np.array([0.8, 0.35])
"""At twice this, it explains a single demonstration with too few subgoals."""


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

    @property
    def of_conditions(self) -> bool:
        """Whether subgoals are conditions, and not single states."""
        return isinstance(self.goal_prior, str) and self.goal_prior == CONDITIONS


@dataclass(frozen=True, eq=False)
class Choices:
    """What the demonstrator would weigh in any state, for any of the plan's goals.

    Attributes:
        goal_weights: `(goals,)` p(g). The plan has all goals with a weight.
        mishaps: The episodes whose end was not meant.
        stopped: Those, and the ones that a time limit cut off on their way.
        unfinished: The same; but only the `mishaps` if no other would be left, as in a patrol.
        candidates: The conditions that the goals number. With None, the goals are the states, and
            the plan has the visited ones too.
        shortlist: The `goal_weights` if they were narrowed down for a large world. The plan then
            has no other goals.
    """

    assumptions: Assumptions
    plan: SubgoalPlan
    habits: Habits
    goal_weights: np.ndarray
    mishaps: np.ndarray
    stopped: np.ndarray
    unfinished: np.ndarray
    candidates: Candidates | None = None
    shortlist: np.ndarray | None = None

    def meant(self, decisions: Decisions) -> np.ndarray:
        """Whether each is in an episode that was no mishap."""
        return ~np.isin(decisions.episode, self.mishaps)

    def finished(self, decisions: Decisions) -> np.ndarray:
        """Whether each is in an episode that shows the whole task."""
        return ~np.isin(decisions.episode, self.unfinished)

    def without_mishaps(self, decisions: Decisions) -> Decisions:
        return decisions.without(self.mishaps)

    def moved(self, mdp: TabularMDP) -> "Choices":
        """The same goals and habits under other dynamics."""
        if mdp.transitions is self.plan.transitions:
            return self
        sets = None if self.candidates is None else self.candidates.sets(mdp.numbering)
        plan = SubgoalPlan(mdp, self.plan.goals, self.plan.discount, sets=sets)
        return replace(self, plan=plan, habits=self.habits.moved(mdp.transitions))

    def gaps(self, states: np.ndarray) -> np.ndarray:
        """Each action's value less the best one's, `(planned goals, states, A)`."""
        if self.assumptions.normalized:
            gaps = self.plan.action_values(states, True, np.float32)
            gaps -= 1
            return gaps
        values = self.plan.q_values(states)
        return (values - values.max(axis=2, keepdims=True)).astype(np.float32)

    def evidence(self, decisions: Decisions, afterwards: bool = False) -> Evidence:
        """For sampling the subgoals, or for fitting the habits `afterwards`.

        Only a habit of places on its own is sampled with the subgoals. `inertia`, and `actions`
        beside it, enter with weak, fixed weights. Those settle ties, as between a straight and a
        diagonal step, which would otherwise cut a stroke into many phases. Sampling them instead
        gives the posterior modes that chains stick in. Where states have the subgoals, there are no
        such cuts, and a preference that is taken from the data would only lower β.
        """
        kinds = set(self.assumptions.habits)
        if afterwards or kinds <= {"places"}:
            seen = observe(decisions, self.habits)
        else:
            kinds &= {"actions", "inertia"} if "inertia" in kinds else set()
            weak = Habits(kinds, self.habits.transitions)
            seen = observe(decisions, weak)
            taken = np.diff(seen.first_decision) @ seen.odds
            fixed = {"actions": np.log(taken + taken.mean()), "inertia": WEAK_INERTIA}
            seen = seen.with_fixed(
                np.concatenate([[], *(w for k, w in fixed.items() if k in weak)])
            )
        candidates = np.flatnonzero(self.goal_weights)
        gaps, weights = self.gaps(seen.sites), self.goal_weights[candidates]
        if len(candidates) < len(self.plan.goals):
            gaps = gaps[self.plan.goals.searchsorted(candidates)]
        beta, lapse = self.assumptions.beta, self.assumptions.lapse
        return Evidence(seen, candidates, weights, gaps, beta, lapse)
