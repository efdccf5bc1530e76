"""Acting in phases: head for a subgoal, stay as long as the demonstrator did, take the next."""

import warnings
from collections.abc import Sequence

import numpy as np

from ddbnirl_gym.agents.itinerary.routes import Route, as_legs
from ddbnirl_gym.agents.policy import Memory, require_as_many
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import transition_odds

_STEPS_TO_BE_SURE = 4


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
        mdp: TabularMDP,
    ) -> None:
        self.subgoal, self._next, firsts = as_legs(routes)
        self._first = firsts[route_of_state]
        self._targets, self._dwell = targets, dwell
        self._watch = MemoryWatch(mdp) if len(self.subgoal) > 1 else None

    def advance(
        self, states: np.ndarray, memory: Memory, starts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The leg that each environment is on now, and the steps it has dwelt at that leg's end."""
        if self._watch:
            self._watch.note(states, (memory is None) & ~starts)
        leg, dwelt = self._first[states], np.zeros_like(states)
        require_as_many(memory, starts)
        if memory is not None:
            leg, dwelt = np.where(starts, leg, memory[0]), np.where(starts, 0, memory[1])
        for _ in range(2):  # Having arrived, the agent may stand at the next subgoal already.
            subgoal = self.subgoal[leg]
            done = (states == self._targets[subgoal]) & (dwelt >= self._dwell[subgoal])
            leg, dwelt = np.where(done, self._next[leg], leg), np.where(done, 0, dwelt)
        return leg, dwelt + (states == self._targets[self.subgoal[leg]])


class MemoryWatch:
    """Warns once if `predict` is led through an episode without its `state`."""

    def __init__(self, mdp: TabularMDP) -> None:
        self._mdp, self._last, self._streak, self._warned = mdp, np.zeros(0, np.int64), 0, False

    def note(self, states: np.ndarray, forgotten: np.ndarray) -> None:
        last, self._last = self._last, states
        if self._warned:
            return
        comparable = forgotten.all() and last.shape == states.shape
        if not (
            comparable and transition_odds(self._mdp.transitions, last, states).any(axis=1).all()
        ):
            self._streak = 0
        else:
            # Asking about one state again, or about each in turn, is no episode.
            self._streak += not np.isin(states - last, (0, 1)).all()
        if self._streak >= _STEPS_TO_BE_SURE:
            self._warned = True
            warnings.warn(
                "predict seems to be stepping through an episode without its state, so the agent "
                "will never get past its first subgoal. Pass it back: "
                "action, state = agent.predict(observation, state), with state=None after a reset",
                stacklevel=5,
            )
