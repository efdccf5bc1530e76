"""The temporal agent's policy: an itinerary to act by, and plans to forecast with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.agents.itinerary.course import Course
from ddbnirl_gym.agents.itinerary.legs import Itinerary
from ddbnirl_gym.agents.policy import Memory, best_of, draw_actions
from ddbnirl_gym.agents.settings import Settings
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.fit import Inference
from ddbnirl_gym.inference.phases.tracker import SampledPlans, Tracker


@dataclass(frozen=True, eq=False)
class PhasePolicy:
    learned: Inference
    settings: Settings

    @cached_property
    def course(self) -> Course:
        learned, goals = self.learned, np.array([goal.state for goal in self.learned.subgoals])
        return Course(learned.choices.plan, learned.lesson, learned.assignments, goals)

    @cached_property
    def plans(self) -> SampledPlans:
        learned: Any = self.learned  # Its model is one of the temporal ones.
        paths, n_phases = learned.model.phase_paths(learned.posterior, learned.assignments)
        rng = self.settings.rng("plans")
        return SampledPlans(learned.choices, learned.lesson, paths, n_phases, rng)

    def forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        tracker, rows = Tracker(self.plans), np.empty((len(actions), self.plans.mdp.n_actions))
        for step, state in enumerate(states):
            tracker.observe(state, actions[step - 1] if step else None)
            rows[step] = tracker.action_probabilities()
        return rows

    def act(
        self,
        states: np.ndarray,
        memory: Memory,
        starts: np.ndarray,
        rng: np.random.Generator | None,
    ) -> tuple[np.ndarray, Memory]:
        itinerary, advantages, best = self._legs
        leg, dwelt = itinerary.advance(states, memory, starts)
        subgoal, posterior = itinerary.subgoal[leg], self.learned.posterior
        actions = best[subgoal, states]
        if rng:
            utility = self._utility(states, np.where(starts, -1, memory[2] if memory else -1))
            beta, lapse = np.median(posterior.beta), np.median(posterior.lapse)
            chances = action_probabilities(advantages[subgoal, states], beta, lapse, utility)
            actions = draw_actions(chances, rng)
        return actions, (leg, dwelt, actions)

    def best_actions(self, advantages: np.ndarray) -> np.ndarray:
        """Optimal for the phase, so that its end is sure to be reached. Habits only settle ties."""
        states = np.arange(advantages.shape[1])
        utility = self._utility(states, np.full_like(states, -1))
        return best_of(np.where(advantages == 1, utility, -np.inf), self.settings.rng("ties"))

    @cached_property
    def _legs(self) -> tuple[Itinerary, np.ndarray, np.ndarray]:
        """The legs to run, and the normalized Q and the best actions on each."""
        course = self.course.with_waypoints().with_waypoints()
        advantages = course.advantages()
        return course.itinerary(), advantages, self.best_actions(advantages)

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.learned.posterior.weights.mean(axis=0)

    def _utility(self, states: np.ndarray, previous: np.ndarray) -> np.ndarray:
        features = self.learned.choices.habits.features(states, previous)
        return (features @ self._weights).reshape(len(states), -1)
