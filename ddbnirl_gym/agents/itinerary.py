"""Acting in phases: head for a subgoal, stay as long as the demonstrator did, take the next."""

from collections.abc import Sequence

import numpy as np

from ddbnirl_gym.agents.base import PredictorState
from ddbnirl_gym.agents.routes import Route


class Itinerary:
    """Routes through subgoals, laid end to end as *legs*, and the rule for moving along them.

    Args:
        routes: One per way of beginning.
        route_of_state: `(S,)` the route to take in an episode that starts there.
        targets: `(subgoals,)` the state at which each is done.
        dwell: `(subgoals,)` how many steps to stay.
    """

    def __init__(
        self,
        routes: Sequence[Route],
        route_of_state: np.ndarray,
        targets: np.ndarray,
        dwell: np.ndarray,
    ) -> None:
        lengths = np.array([len(route.subgoals) for route in routes])
        ends = lengths.cumsum()
        self.subgoal = np.concatenate([route.subgoals for route in routes])
        self._next = np.arange(1, ends[-1] + 1)
        self._next[ends - 1] = ends - lengths + [route.then for route in routes]
        self._first = (ends - lengths)[route_of_state]
        self._targets, self._dwell = targets, dwell

    def advance(
        self, states: np.ndarray, memory: PredictorState, starts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The leg that each environment is on now, and the steps it has dwelt at that leg's end."""
        leg, dwelt = self._first[states], np.zeros_like(states)
        if memory is not None:
            if np.shape(memory[0]) != states.shape:
                raise ValueError("state must be what predict returned for as many environments")
            leg, dwelt = np.where(starts, leg, memory[0]), np.where(starts, 0, memory[1])
        for _ in range(2):  # Having arrived, the agent may stand at the next subgoal already.
            subgoal = self.subgoal[leg]
            done = (states == self._targets[subgoal]) & (dwelt >= self._dwell[subgoal])
            leg, dwelt = np.where(done, self._next[leg], leg), np.where(done, 0, dwelt)
        return leg, dwelt + (states == self._targets[self.subgoal[leg]])
