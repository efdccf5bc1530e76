"""Following a demonstrator online."""

from typing import Any

import numpy as np
from scipy.special import expit, softmax

from ddbnirl_gym.inference.phases.sampled_plans import SampledPlans
from ddbnirl_gym.problem.mdp import of_layouts
from ddbnirl_gym.problem.minigrid import layouts
from ddbnirl_gym.problem.transitions import transition_odds

_PLANS_SAY, _PRECEDENTS_SAY = 0.75, 1.6
"""The powers with which the two opinions on the next action are multiplied."""


class Tracker:
    """Where is the demonstrator heading now? Made by `TemporalBNIRL.tracker`, one per episode.

    It filters the phase under each sampled plan, and weighs the plans by how well they have
    predicted the episode so far. A step costs the same however long the episode is.
    """

    def __init__(self, plans: SampledPlans, typical: Any = None) -> None:
        """`typical` is `(conditions, S)` the states that stand for each, if goals are such."""
        self._typical = typical
        self._plans, self._belief = plans, plans.first / plans.first.sum()
        self._context: tuple[int, int, int] | None = None
        self._trust = plans.precedents.trust if plans.precedents else 0.0
        self._pointer = plans.precedents.first if plans.precedents else np.zeros(0)

    def observe(self, state: Any, previous_action: Any = None) -> None:
        """Take in the next observation, and the action that led to it if that was seen."""
        if not self._plans.mdp.numbering.closed:
            self._make_room(layouts.checked(state))
        plans, action = self._plans, -1
        state = plans.mdp.numbering.state(state)
        if self._context is not None:
            if previous_action is not None:
                action = int(plans.mdp.numbering.actions.numbers([previous_action], "entry")[0])
            odds = self._odds(self._context[0], action, state)
            alone, pooled = np.log(self._opinions() @ odds + 1e-100)
            self._trust += pooled - alone
            belief = self._belief * (plans.likelihood(*self._context) @ odds + 1e-100)
            leaving = belief * plans.hazard(state, stayed=state == self._context[0])
            belief += (leaving[:, None] @ plans.successor)[:, 0] - leaving
            self._belief = belief / belief.sum()
            if plans.precedents:
                self._pointer = plans.precedents.after(self._pointer, odds)
        if plans.precedents:
            self._pointer = plans.precedents.at(self._pointer, state)
        self._context = state, action, self._context[1] if self._context else -1

    def goal_probabilities(self) -> np.ndarray:
        """`(S,)` the probability that each state is the current subgoal.

        That of a condition goes to the states of `agent.mdp` that are typical of it.
        """
        chances = self._plans.goal_probabilities(self._belief)
        return chances if self._typical is None else chances @ self._typical

    def action_probabilities(self) -> np.ndarray:
        """`(A,)` the distribution of the next action."""
        return expit([-self._trust, self._trust]) @ self._opinions()

    def _make_room(self, observation: Any) -> None:
        """Model a MiniGrid's layout anew, if the present model does not hold this step."""
        numbering: Any = self._plans.mdp.numbering
        seen = [observation]
        if self._context is None:
            known = False  # The demonstrated layouts' model follows only the demonstrated ways.
        else:
            state, seen = (
                numbering.find(observation),
                [numbering.observation(self._context[0]), observation],
            )
            known = state in numbering.successors[self._context[0]]
        if not known:
            self._plans = self._plans.moved(of_layouts(layouts.roomy(seen)))
            if self._context is not None:
                self._context = self._plans.mdp.numbering.find(seen[0]), *self._context[1:]

    def _opinions(self) -> np.ndarray:
        """`(2, A)` that of the plans alone, and pooled with the precedents."""
        if self._context is None:
            raise ValueError("the tracker has seen no state yet: call observe(state)")
        alone = np.tensordot(self._belief, self._plans.likelihood(*self._context), 2)
        if self._plans.precedents is None:
            return np.array([alone, alone])
        second = _PRECEDENTS_SAY * np.log(self._plans.precedents.votes(self._pointer))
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
