"""Following a demonstrator online."""

import numpy as np

from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.choice.behaviour import BETA, LAPSE
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.phases.prior import AT_GOAL, DWELLING, zones_of
from ddbnirl_gym.inference.phases.sampler import PhaseSampler
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import observed_states
from ddbnirl_gym.problem.transitions import transition_odds

_PLANS = 256
_MAX_REMEMBERED = 256


class SampledPlans:
    """Plans to track with. Arrays are `(plans, phases, …)`.

    Given sampled `paths` of phases, all else is fitted again, with inertia free.
    """

    def __init__(
        self,
        choices: Choices,
        lesson: Lesson,
        paths: np.ndarray,
        n_phases: int,
        rng: np.random.Generator,
    ) -> None:
        self.mdp, self._plan, self._habits = lesson.mdp, choices.plan, choices.habits
        sampler = PhaseSampler.of(choices, lesson.decisions, n_phases, None)
        starts = [{"path": path} for path in paths]
        samples, _ = sample(sampler, rng, starts, Schedule(25, _PLANS // len(paths)))
        self.goal, self._hazard = samples["phase_goal"], samples["hazard"]
        successor = samples["successor"].astype(np.float64)
        self.successor, self.first = successor[:, :-1].copy(), successor[:, -1]
        self._column = self._plan.goals.searchsorted(self.goal)
        self._beta, self._lapse = samples["trace"].T[[BETA, LAPSE], :, None, None]
        self._weights = np.ascontiguousarray(samples["weights"].T, dtype=np.float64)
        self._remembered: dict[tuple[int, int], np.ndarray] = {}

    def hazard(self, state: int, stayed: bool) -> np.ndarray:
        zones = zones_of(self._plan.discounted_times(np.array([state]))[0])
        zones = np.where((zones == AT_GOAL) & stayed, DWELLING, zones)
        return np.take_along_axis(self._hazard, zones[self._column, None], axis=2)[..., 0]

    def likelihood(self, state: int, previous: int) -> np.ndarray:
        if (state, previous) not in self._remembered:
            if len(self._remembered) >= _MAX_REMEMBERED:
                self._remembered = {}
            gaps = self._plan.advantages([state])[self._column, 0]
            utility = self._habits.features(np.array([state]), np.array([previous])) @ self._weights
            probabilities = action_probabilities(gaps, self._beta, self._lapse, utility.T[:, None])
            self._remembered[state, previous] = probabilities
        return self._remembered[state, previous]


class Tracker:
    """Where is the demonstrator heading now? Made by `TemporalBNIRL.tracker`, one per episode.

    It filters the phase under each sampled plan, and weighs the plans by how well they have
    predicted the episode so far. A step costs the same however long the episode is.
    """

    def __init__(self, plans: SampledPlans) -> None:
        self._plans, self._belief = plans, plans.first / plans.first.sum()
        self._context: tuple[int, int] | None = None

    def observe(self, state: int, previous_action: int | None = None) -> None:
        """Take in the next state, and the action that led to it if that was seen."""
        plans, action = self._plans, -1
        state = observed_states(state, plans.mdp).item()
        if self._context is not None:
            if previous_action is not None:
                action = int(checks.indices("action", [previous_action], plans.mdp.n_actions)[0])
            odds = self._odds(self._context[0], action, state)
            belief = self._belief * (plans.likelihood(*self._context) @ odds + 1e-100)
            leaving = belief * plans.hazard(state, stayed=state == self._context[0])
            belief += (leaving[:, None] @ plans.successor)[:, 0] - leaving
            self._belief = belief / belief.sum()
        self._context = state, action

    def goal_probabilities(self) -> np.ndarray:
        """`(S,)` the probability that each state is the current subgoal."""
        return np.bincount(self._plans.goal.ravel(), self._belief.ravel(), self._plans.mdp.n_states)

    def action_probabilities(self) -> np.ndarray:
        """`(A,)` the distribution of the next action."""
        if self._context is None:
            raise ValueError("the tracker has seen no state yet: call observe(state)")
        return np.tensordot(self._belief, self._plans.likelihood(*self._context), 2)

    def _odds(self, state: int, action: int, successor: int) -> np.ndarray:
        if action >= 0:
            return np.eye(self._plans.mdp.n_actions)[action]
        odds = transition_odds(
            self._plans.mdp.transitions, np.array([state]), np.array([successor])
        )[0]
        if not odds.any():
            raise ValueError(f"no action leads from state {state} to {successor}")
        return odds
