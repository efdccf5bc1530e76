"""The steps from BNIRL to ddBNIRL-S that the paper compares."""

import numpy as np

from ddbnirl_gym.agents.base import PredictorState
from ddbnirl_gym.agents.bnirl import BNIRL, CRPAgent
from ddbnirl_gym.agents.itinerary import Itinerary
from ddbnirl_gym.agents.routes import Route
from ddbnirl_gym.inference.link_sampler import LinkSampler
from ddbnirl_gym.inference.neighbours import crp_prior
from ddbnirl_gym.inference.predictive import Queries
from ddbnirl_gym.planning.plan import SubgoalPlan


class BNIRLExt(BNIRL):
    """BNIRL-EXT (section 5.2): afterwards, each state takes its nearest decision's subgoal."""

    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        states, shuffled = (
            np.arange(self.mdp.n_states),
            self._rng("ties").permutation(len(self._decisions.state)),
        )
        visited, first = np.unique(self._decisions.state[shuffled], return_index=True)
        times = self._plan()._discounted_times(states, visited)
        nodes = shuffled[first][times.argmin(axis=1)]
        return self._predict(Queries(states, np.full_like(states, -1), nodes))


class StateCRP(BNIRL):
    """The intermediate model of section 3.2: a CRP over the states, and the normalized Q."""

    _nodes_are_states = True
    _normalized = True

    def _sampler(self) -> LinkSampler:
        prior = crp_prior(self.mdp.n_states, self._concentration)
        return LinkSampler(self._evidence(), prior, self.mdp.n_states)

    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        states = np.arange(self.mdp.n_states)
        return self._predict(Queries(states, np.full_like(states, -1), states))


class BNIRLWaypoints(CRPAgent):
    """BNIRL's waypoint method: visit the subgoals in the order that the data pass them."""

    def _waypoints(self) -> tuple[Itinerary, np.ndarray]:
        paths, everywhere = self.demonstrations.states, np.arange(self.mdp.n_states)
        goals = np.array([subgoal.state for subgoal in self.subgoals()])
        distances = self._plan()._discounted_times(everywhere, goals)
        passings = [distances[path].argmin(axis=0) / len(path) for path in paths]
        order = np.argsort(np.median(passings, axis=0)).tolist()
        # A subgoal may lie far beyond where the demonstrator turned, so aim for the closest pass.
        visited = np.concatenate(paths)
        targets = visited[distances[visited].argmin(axis=0)]
        routes = [Route(order, len(order) - 1)]
        itinerary = Itinerary(routes, 0 * everywhere, targets, np.zeros(len(goals)), self.mdp)
        return itinerary, self._best(SubgoalPlan(self.mdp, targets, self._discount).advantages())

    def _act(
        self, states: np.ndarray, memory: PredictorState, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, PredictorState]:
        itinerary, policies = self._cached("waypoints", self._waypoints)
        leg, dwelt = itinerary.advance(states, memory, starts)
        return policies[itinerary.subgoal[leg], states], (leg, dwelt)

    def _forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        rows, memory = np.zeros((len(states), self.mdp.n_actions)), None
        for step, state in enumerate(states):
            action, memory = self.predict(state, memory)
            rows[step, action] = 1
        return rows
