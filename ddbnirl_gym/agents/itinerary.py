"""Acting in phases: head for a subgoal, stay as long as the demonstrator did, take the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.agents.base import PredictorState
from ddbnirl_gym.agents.routes import Route, Visit

_ARRIVED = 1e-6


@dataclass(frozen=True, eq=False)
class SubgoalGraph:
    """Which subgoal follows which, and when. Indices are positions in `agent.subgoals()`.

    Attributes:
        first: `(subgoals,)` the share of the episodes that begin with each.
        switches: `(subgoals, subgoals)` how often the demonstrator went from one to another.
        on_arrival: `(subgoals,)` the share of visits that got to within two steps of the subgoal.
        dwell: `(subgoals,)` the median number of steps spent there before moving on.
    """

    first: np.ndarray
    switches: np.ndarray
    on_arrival: np.ndarray
    dwell: np.ndarray

    @classmethod
    def _of(cls, episodes: Sequence[Sequence[Visit]], size: int) -> "SubgoalGraph":
        switches = np.zeros((size, size), np.int64)
        for visits in episodes:
            order = np.array([visit.subgoal for visit in visits])
            np.add.at(switches, (order[:-1], order[1:]), 1)
        typical = typical_visits(episodes, size)
        return cls(
            first=np.bincount([visits[0].subgoal for visits in episodes], minlength=size)
            / len(episodes),
            switches=switches,
            on_arrival=np.array([np.mean([v.arrived for v in visits]) for visits in typical]),
            dwell=np.array([np.median([v.dwell for v in visits]) for visits in typical]),
        )


def typical_visits(episodes: Sequence[Sequence[Visit]], size: int) -> list[list[Visit]]:
    """Each subgoal's visits, without those that an episode's end cut short if there are others."""
    every: list[list[Visit]] = [[] for _ in range(size)]
    for visits in episodes:
        for visit in visits:
            every[visit.subgoal].append(visit)
    return [[visit for visit in visits if not visit.last] or visits for visits in every]


class Itinerary:
    """Routes through subgoals, laid end to end as *legs*, and the rule for moving along them.

    Args:
        routes: One per way of beginning.
        route_of_state: `(S,)` the route to take in an episode that starts there.
        distances: `(S, subgoals)`.
        radius: `(subgoals,)` how near counts as there.
        dwell: `(subgoals,)` how many steps to stay.
    """

    def __init__(
        self,
        routes: Sequence[Route],
        route_of_state: np.ndarray,
        distances: np.ndarray,
        radius: np.ndarray,
        dwell: np.ndarray,
    ) -> None:
        lengths = np.array([len(route.subgoals) for route in routes])
        ends = lengths.cumsum()
        self.subgoal = np.concatenate([route.subgoals for route in routes])
        self._next = np.arange(1, ends[-1] + 1)
        self._next[ends - 1] = ends - lengths + [route.then for route in routes]
        self._first = (ends - lengths)[route_of_state]
        self._there, self._dwell = distances <= radius + _ARRIVED, dwell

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
            done = self._there[states, subgoal] & (dwelt >= self._dwell[subgoal])
            leg, dwelt = np.where(done, self._next[leg], leg), np.where(done, 0, dwelt)
        return leg, dwelt + self._there[states, self.subgoal[leg]]
