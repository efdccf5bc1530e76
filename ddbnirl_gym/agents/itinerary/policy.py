"""The temporal agent's policy: an itinerary to act by, and plans to forecast with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.agents.itinerary.course import Course
from ddbnirl_gym.agents.itinerary.legs import Itinerary
from ddbnirl_gym.agents.policy import Memory, ReadsObservations, best_of, draw_actions
from ddbnirl_gym.agents.settings import Settings
from ddbnirl_gym.inference.choice.afterwards import Parameters
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.phases.refit import redrawn
from ddbnirl_gym.inference.phases.sampled_plans import SampledPlans
from ddbnirl_gym.inference.phases.tracker import Tracker
from ddbnirl_gym.inference.result import Inference

_SAMPLES_TO_AVERAGE = 64


@dataclass(frozen=True, eq=False)
class PhasePolicy:
    learned: Inference
    settings: Settings

    @cached_property
    def course(self) -> Course:
        learned, goals = self.learned, np.array([goal.goal for goal in self.learned.subgoals])
        return Course(learned.choices, learned.lesson, learned.assignments, goals)

    @cached_property
    def plans(self) -> SampledPlans:
        return self.sampled_plans()

    def sampled_plans(self) -> SampledPlans:
        learned: Any = self.learned  # Its model is one of the temporal ones.
        rng, some = self.settings.rng("plans"), learned.some_samples(learned.has_habits)
        paths = learned.model.phases(learned.posterior, learned.assignments)[some]
        clusters, goals, _ = learned.sampled(some)
        pursued = rng.permuted(goals, axis=1)[clusters, 0]
        if learned.has_habits:
            pursued = redrawn(learned.choices, learned.lesson.decisions, paths, pursued, rng)
        return SampledPlans(
            learned.choices, learned.lesson, paths, pursued, self._habits_given, rng
        )

    def forecast(self, seen: Any, actions: np.ndarray) -> np.ndarray:
        mdp = self.plans.mdp
        tracker, rows = Tracker(self.plans), np.empty((len(actions), mdp.n_actions))
        for step, state in enumerate(seen):
            observation = (
                state if isinstance(self, ReadsObservations) else mdp.to_observations(state)
            )
            tracker.observe(
                observation, mdp.numbering.actions.value(actions[step - 1]) if step else None
            )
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
        subgoal = itinerary.subgoal[leg]
        actions = best[subgoal, states]
        previous = np.where(starts, -1, memory[2:] if memory else [[-1], [-1]])
        if rng:
            utility = self._utility(states, previous.T)
            beta, lapse, _ = self._usual
            chances = action_probabilities(advantages[subgoal, states], beta, lapse, utility)
            actions = draw_actions(chances, rng)
        return actions, (leg, dwelt, actions, previous[0])

    def phase_policies(self) -> np.ndarray:
        return self._best_actions(self.course.advantages())

    def _best_actions(self, advantages: np.ndarray) -> np.ndarray:
        """Optimal for the phase, so that its end is sure to be reached. Habits only settle ties."""
        states = np.arange(advantages.shape[1])
        utility = self._utility(states, None)
        return best_of(np.where(advantages == 1, utility, -np.inf), self.settings.rng("ties"))

    def _habits_given(self, pursued: np.ndarray, rng: np.random.Generator) -> Parameters:
        """Habits that the chains did not draw enter by their mean, which forecasts better."""
        fitted = self.learned.habits_given(pursued, rng)
        if self.learned.has_habits:
            return fitted
        return fitted._replace(weights=fitted.weights.mean(axis=0, keepdims=True))

    @cached_property
    def _legs(self) -> tuple[Itinerary, np.ndarray, np.ndarray]:
        """The legs to run, and the normalized Q and the best actions on each."""
        course = self.course.exemplary().without_bearings().with_ends_apart()
        course = course.with_waypoints().with_waypoints()
        advantages = course.advantages()
        return course.itinerary(), advantages, self._best_actions(advantages)

    @cached_property
    def _usual(self) -> Parameters:
        beta, lapse, weights = self.learned.with_habits(_SAMPLES_TO_AVERAGE).parameters
        return Parameters(np.median(beta), np.median(lapse), weights.mean(axis=0))

    def _utility(self, states: np.ndarray, previous: np.ndarray | None) -> np.ndarray:
        return self.learned.choices.habits.utility(states, previous, self._usual.weights)
