"""The agent for ddBNIRL-S (section 3.2 of the paper)."""

import numpy as np

from ddbnirl_gym.agents.finishing import seen_through
from ddbnirl_gym.agents.lookahead import looking_ahead
from ddbnirl_gym.agents.policy import StatePolicy, best_of
from ddbnirl_gym.agents.settings import DistanceSettings
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.tasks.policies import StationaryTask
from ddbnirl_gym.agents.tasks.task import Task
from ddbnirl_gym.agents.transfer import Transferable
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.models.spatial import StateLinks
from ddbnirl_gym.inference.models.visited import LARGE, FeatureLinks, NearbyLinks
from ddbnirl_gym.inference.predictive import Queries, predict_actions
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import is_reversible

_HABITS = ("places", "actions", "local")
_DONE = 10.0
"""A goal that has been reached is as urgent as one this many steps away."""


class SpatialBNIRL(SubgoalAgent, Stationary, Transferable):
    """Every state has a subgoal, and nearby states tend to share theirs.

    For demonstrators whose choice depends on where they are, and not on when. The order of the
    data does not matter. Nodes are states, and `distances` are hitting times unless given. The
    `habits` are `"places"`, `"actions"` and `"local"`. Whatever is left as None is inferred or
    chosen.
    """

    Settings, roams = DistanceSettings, True

    def _suited(self, settings: DistanceSettings, mdp: TabularMDP) -> DistanceSettings:
        if filled := settings.for_conditions(mdp, _HABITS, ("actions",)):
            return filled
        usual = _HABITS if is_reversible(mdp.transitions) else ("places",)
        return super()._suited(settings, mdp).filled_in(_HABITS, usual)

    def _model(self, mdp: TabularMDP, settings: DistanceSettings) -> Model:
        if settings.assumptions.of_conditions:
            return FeatureLinks(mdp, settings.assumptions, settings.closeness)
        if mdp.n_states > LARGE and settings.decay is None and settings.distances is None:
            return NearbyLinks(mdp, settings.assumptions, settings.closeness)
        return StateLinks(mdp, settings.assumptions, settings.closeness, settings.exact)

    def _to_query_by(self, states: np.ndarray) -> np.ndarray:
        learned = self.inference
        if self.fitted.elsewhere:
            return self.action_probabilities()[states]
        queries = Queries(states, learned.users_nodes[states])
        return predict_actions(learned.for_a_query, learned.choices, queries)[0]

    @staticmethod
    def _policy(
        learned: Inference, settings: DistanceSettings, elsewhere: TabularMDP | None = None
    ) -> StatePolicy | StationaryTask:
        home = learned.lesson.mdp
        # On a map, which subgoal a state has depends on the walls. In a tangle it cannot be told.
        on_a_map = (
            elsewhere
            and is_reversible(home.transitions)
            and len(learned.lesson.decisions.moves().state)
        )
        if learned.choices.candidates or on_a_map:
            task = Task.of(learned)
            if elsewhere or not (home.numbering.closed and task.stops_too_soon):
                return StationaryTask(learned, task, elsewhere or home)
        choices = learned.choices.moved(elsewhere or home)

        def urgency(states: np.ndarray) -> np.ndarray:
            """How much each goal counts in choosing an action, `(states, goals)`.

            A wrong step wastes more of a short trip than of a long one. So a subgoal at hand is
            finished before another is begun, and one that is out of reach has no say.
            """
            times = choices.plan.discounted_times(states)
            return 1 / (1 + np.where(times < 0.5, _DONE, times)) + 1e-9

        everywhere = Queries(np.arange(home.n_states), learned.users_nodes)
        probabilities, scores = predict_actions(
            learned.predictive, choices, everywhere, None if settings.exact else urgency
        )
        if learned.looks_ahead and set(choices.assumptions.habits) == {"places"}:
            scores = looking_ahead(scores, learned, choices.plan.transitions)
        best = best_of(scores, settings.rng("ties"))
        if learned.looks_ahead and not (settings.exact or elsewhere):
            best = seen_through(best, probabilities, learned)
        return StatePolicy(probabilities, best)
