"""The agent for ddBNIRL-T (section 3.3 of the paper), and for a plan that episodes share."""

from dataclasses import replace

import numpy as np

from ddbnirl_gym.agents.itinerary.course import SubgoalGraph
from ddbnirl_gym.agents.itinerary.policy import PhasePolicy
from ddbnirl_gym.agents.settings import DistanceSettings
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.tasks.policies import OrderedTask
from ddbnirl_gym.agents.transfer import Transferable
from ddbnirl_gym.inference.models.temporal import SharedPlan, TimeLinks
from ddbnirl_gym.inference.phases.tracker import Tracker
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import is_reversible

_HABITS = ("actions", "inertia", "turning", "local")


class TemporalBNIRL(SubgoalAgent, Transferable):
    """Every decision has a subgoal, which the demonstrator keeps for a while.

    For tasks with an order: paths that cross themselves, errands, waiting. By default all episodes
    share one plan, which says what subgoal follows which and when. Giving `self_link`, `decay` or
    `distances` selects the paper's ddCRP over time instead. Nodes are the decisions in order. The
    `habits` are `"actions"`, `"inertia"`, `"turning"` and `"local"`. Whatever is left as None is
    inferred or chosen.
    """

    Settings, roams = DistanceSettings, True

    def tracker(self) -> Tracker:
        """An online belief about the current subgoal of a demonstrator who starts an episode."""
        typical = self.inference.choices.candidates and self._conditions_here()[1]
        return Tracker(self.fitted.policy.plans, typical)

    def subgoal_graph(self) -> SubgoalGraph:
        """Which of `subgoals()` follows which, and when the switch comes."""
        return self.fitted.policy.course.graph()

    def phase_policies(self) -> np.ndarray:
        """The action to run in each state while pursuing each of `subgoals()`, `(subgoals, S)`."""
        return self.fitted.policy.phase_policies()

    def _suited(self, settings: DistanceSettings, mdp: TabularMDP) -> DistanceSettings:
        if filled := settings.for_conditions(mdp, _HABITS, _HABITS[:-1]):
            return filled
        usual = _HABITS if is_reversible(mdp.transitions) else _HABITS[:-1]
        if settings.goal_prior is None and not _links_in_time(settings):
            # Where a phase is left tells where its subgoal is, so it need not lie off the path.
            settings = replace(settings, goal_prior="visited")
        return super()._suited(settings, mdp).filled_in(_HABITS, usual)

    def _model(self, mdp: TabularMDP, settings: DistanceSettings) -> SharedPlan | TimeLinks:
        if _links_in_time(settings):
            return TimeLinks(mdp, settings.assumptions, settings.closeness)
        return SharedPlan(mdp, settings.assumptions)

    @staticmethod
    def _policy(
        learned: Inference, settings: DistanceSettings, elsewhere: TabularMDP | None = None
    ) -> PhasePolicy:
        if learned.choices.candidates or elsewhere:
            return OrderedTask(learned, settings, elsewhere or learned.lesson.mdp)
        return PhasePolicy(learned, settings)


def _links_in_time(settings: DistanceSettings) -> bool:
    return any(given is not None for given in settings.closeness)
