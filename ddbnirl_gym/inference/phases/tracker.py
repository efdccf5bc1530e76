"""Following a demonstrator online."""

import numpy as np
from scipy.special import expit, softmax

from ddbnirl_gym.inference.phases.sampled_plans import SampledPlans
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.mdp import observed_states
from ddbnirl_gym.problem.transitions import transition_odds

_PLANS_SAY, _PRECEDENTS_SAY = 0.6, 0.5
"""The powers with which the two opinions on the next action are multiplied."""


class Tracker:
    """Where is the demonstrator heading now? Made by `TemporalBNIRL.tracker`, one per episode.

    It filters the phase under each sampled plan, and weighs the plans by how well they have
    predicted the episode so far. A step costs the same however long the episode is.
    """

    def __init__(self, plans: SampledPlans) -> None:
        self._plans, self._belief = plans, plans.first / plans.first.sum()
        self._context: tuple[int, int, int] | None = None
        self._trust = plans.precedents.trust if plans.precedents else 0.0

    def observe(self, state: int, previous_action: int | None = None) -> None:
        """Take in the next state, and the action that led to it if that was seen."""
        plans, action = self._plans, -1
        state = observed_states(state, plans.mdp).item()
        if self._context is not None:
            if previous_action is not None:
                action = int(checks.indices("action", [previous_action], plans.mdp.n_actions)[0])
            odds = self._odds(self._context[0], action, state)
            alone, pooled = np.log(self._opinions() @ odds + 1e-100)
            self._trust += pooled - alone
            belief = self._belief * (plans.likelihood(*self._context) @ odds + 1e-100)
            leaving = belief * plans.hazard(state, stayed=state == self._context[0])
            belief += (leaving[:, None] @ plans.successor)[:, 0] - leaving
            self._belief = belief / belief.sum()
        self._context = state, action, self._context[1] if self._context else -1

    def goal_probabilities(self) -> np.ndarray:
        """`(S,)` the probability that each state is the current subgoal."""
        return np.bincount(self._plans.goal.ravel(), self._belief.ravel(), self._plans.mdp.n_states)

    def action_probabilities(self) -> np.ndarray:
        """`(A,)` the distribution of the next action."""
        return expit([-self._trust, self._trust]) @ self._opinions()

    def _opinions(self) -> np.ndarray:
        """`(2, A)` that of the plans alone, and pooled with the precedents."""
        if self._context is None:
            raise ValueError("the tracker has seen no state yet: call observe(state)")
        alone = np.tensordot(self._belief, self._plans.likelihood(*self._context), 2)
        if self._plans.precedents is None or self._context[1] < 0:
            return np.array([alone, alone])
        second = _PRECEDENTS_SAY * self._plans.precedents.log_probabilities(*self._context)
        return np.array([alone, softmax(_PLANS_SAY * np.log(alone + 1e-100) + second)])

    def _odds(self, state: int, action: int, successor: int) -> np.ndarray:
        if action >= 0:
            return np.eye(self._plans.mdp.n_actions)[action]
        odds = transition_odds(
            self._plans.mdp.transitions, np.array([state]), np.array([successor])
        )[0]
        if not odds.any():
            raise ValueError(f"no action leads from state {state} to {successor}")
        return odds
