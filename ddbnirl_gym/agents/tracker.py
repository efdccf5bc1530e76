"""Following a demonstrator online."""

from collections.abc import Callable

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.demonstrations import transition_odds
from ddbnirl_gym.inference.habits import Habits
from ddbnirl_gym.inference.likelihood import action_probabilities
from ddbnirl_gym.inference.phases import AT_GOAL, DWELLING
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.mdp import TabularMDP

_MAX_PLANS = 256


class Tracker:
    """Where is the demonstrator heading now? Made by `TemporalBNIRL.tracker`, one per episode.

    It filters the phase under each sampled plan, and weighs the plans by how well they have
    predicted the episode so far. A step costs the same however long the episode is.
    """

    def __init__(
        self,
        plans: Posterior,
        mdp: TabularMDP,
        habits: Habits,
        goals: np.ndarray,
        look_up: Callable[[int], tuple[np.ndarray, np.ndarray]],
    ) -> None:
        """`look_up(state)` gives the gaps `(goals, A)` and the zones `(goals,)` there."""
        self._mdp, self._habits, self._look_up = mdp, habits, look_up
        kept = slice(0, len(plans.labels), -(-len(plans.labels) // _MAX_PLANS))
        self._goal = plans._samples["phase_goal"][kept]
        self._position = np.searchsorted(goals, self._goal)
        self._hazard, self._successor = (plans._samples[k][kept] for k in ("hazard", "successor"))
        self._beta, self._lapse = plans._beta[kept, None, None], plans._lapse[kept, None, None]
        self._weights = np.ascontiguousarray(plans._weights[kept].T, dtype=np.float64)
        self._belief = self._successor[:, -1].astype(np.float64)
        self._state: int | None = None

    def observe(self, state: int, previous_action: int | None = None) -> None:
        """Take in the next state, and the action that led to it if that was seen."""
        state = int(_checks.indices("state", [state], self._mdp.n_states)[0])
        previous = -1
        if previous_action is not None and self._state is not None:
            previous = _checks.indices("action", [previous_action], self._mdp.n_actions)[0]
        gaps, zones = self._look_up(state)
        if self._state is not None:
            self._belief = self._belief * (self._likelihood @ self._odds(state, previous) + 1e-100)
            zones = np.where((zones == AT_GOAL) & (state == self._state), DWELLING, zones)
            hazard = np.take_along_axis(self._hazard, zones[self._position, None], axis=2)
            leaving = self._belief * hazard[..., 0]
            self._belief += (leaving[:, None] @ self._successor[:, :-1])[:, 0] - leaving
        self._belief /= self._belief.sum()
        utility = self._habits.features(np.array([state]), np.array([previous])) @ self._weights
        self._likelihood: np.ndarray = action_probabilities(
            gaps[self._position], self._beta, self._lapse, utility.T[:, None]
        )
        self._state = state

    def goal_probabilities(self) -> np.ndarray:
        """`(S,)` the probability that each state is the current subgoal."""
        weights = self._belief.ravel() / self._belief.sum()
        return np.bincount(self._goal.ravel(), weights, self._mdp.n_states)

    def action_probabilities(self) -> np.ndarray:
        """`(A,)` the distribution of the next action."""
        if self._state is None:
            raise ValueError("the tracker has seen no state yet: call observe(state)")
        return np.tensordot(self._belief, self._likelihood, 2)

    def _odds(self, state: int, action: int) -> np.ndarray:
        if action >= 0:
            return np.eye(self._mdp.n_actions)[action]
        odds = transition_odds(self._mdp, np.array([self._state]), np.array([state]))[0]
        if not odds.any():
            raise ValueError(f"no action leads from state {self._state} to {state}")
        return odds
