"""The steps from BNIRL to ddBNIRL-S that the paper compares."""

import numpy as np

from ddbnirl_gym.agents.bnirl import decision_crp
from ddbnirl_gym.agents.itinerary.legs import Itinerary
from ddbnirl_gym.agents.itinerary.routes import Route
from ddbnirl_gym.agents.policy import Memory, StatePolicy, best_of
from ddbnirl_gym.agents.settings import CRPSettings
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.inference.models import crp
from ddbnirl_gym.inference.predictive import Queries, predict_actions
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.mdp import TabularMDP


def _by_nearest_node(learned: Inference, settings: CRPSettings) -> StatePolicy:
    """Each state takes its own subgoal, or if the nodes are decisions, the nearest one's."""
    states = nodes = np.arange(learned.lesson.mdp.n_states)
    if not learned.model.by_state:
        shuffled = settings.rng("ties").permutation(len(learned.nodes))
        visited, first = np.unique(learned.lesson.decisions.state[shuffled], return_index=True)
        nodes = shuffled[first][learned.choices.plan.discounted_times(states, visited).argmin(1)]
    probabilities, _ = predict_actions(learned.predictive, learned.choices, Queries(states, nodes))
    return StatePolicy(probabilities, best_of(probabilities, settings.rng("ties")))


class BNIRLExt(SubgoalAgent, Stationary):
    """BNIRL-EXT (section 5.2): afterwards, each state takes its nearest decision's subgoal."""

    Settings, _model, _policy = CRPSettings, decision_crp, staticmethod(_by_nearest_node)


class StateCRP(SubgoalAgent, Stationary):
    """The intermediate model of section 3.2: a CRP over the states, and the normalized Q."""

    Settings, _policy = CRPSettings, staticmethod(_by_nearest_node)

    def _model(self, mdp: TabularMDP, settings: CRPSettings) -> crp.StateCRP:
        return crp.StateCRP(mdp, settings.assumptions(True), settings.concentration)


class _Waypoints:
    def __init__(self, learned: Inference, settings: CRPSettings) -> None:
        mdp, paths = learned.lesson.mdp, learned.lesson.demonstrations.states
        goals, everywhere = (
            np.array([goal.state for goal in learned.subgoals]),
            np.arange(mdp.n_states),
        )
        distances = learned.choices.plan.discounted_times(everywhere, goals)
        passings = [distances[path].argmin(axis=0) / len(path) for path in paths]
        route = Route(np.argsort(np.median(passings, axis=0)).tolist(), len(goals) - 1)
        # A subgoal may lie far beyond where the demonstrator turned, so aim for the closest pass.
        visited = np.concatenate(paths)
        targets = visited[distances[visited].argmin(axis=0)]
        advantages = SubgoalPlan(mdp, targets, learned.choices.plan.discount).advantages()
        self._itinerary = Itinerary([route], 0 * everywhere, targets, np.zeros(len(goals)), mdp)
        self._best, self._n_actions = best_of(advantages, settings.rng("ties")), mdp.n_actions

    def act(
        self, states: np.ndarray, memory: Memory, starts: np.ndarray, rng: object
    ) -> tuple[np.ndarray, Memory]:
        leg, dwelt = self._itinerary.advance(states, memory, starts)
        return self._best[self._itinerary.subgoal[leg], states], (leg, dwelt)

    def forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        rows, memory = np.zeros((len(states), self._n_actions)), None
        for step, state in enumerate(states[:, None]):
            action, memory = self.act(state, memory, np.array([step == 0]), None)
            rows[step, action] = 1
        return rows


class BNIRLWaypoints(SubgoalAgent):
    """BNIRL's waypoint method: visit the subgoals in the order that the data pass them."""

    Settings, _model, _policy = CRPSettings, decision_crp, staticmethod(_Waypoints)
