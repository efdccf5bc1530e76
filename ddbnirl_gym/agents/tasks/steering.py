"""Acting within cells. A plan cannot tell where in its cell the agent is, and a `Knack` can."""

from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.agents.policy import (
    Memory,
    ReadsObservations,
    StatePolicy,
    draw_actions,
    require_as_many,
)
from ddbnirl_gym.agents.settings import Settings
from ddbnirl_gym.agents.tasks.chart import Chart
from ddbnirl_gym.agents.tasks.progress import Headway, Pace, legs_in_hindsight, legs_so_far
from ddbnirl_gym.agents.tasks.task import Task
from ddbnirl_gym.inference.choice.knack import Knack
from ddbnirl_gym.inference.result import Inference

_MOST_STEPS, _STEPS_TO_WEIGH = 3000, 1000

_SAY, _CAUTION = 0.03, 3
"""What the plan's action adds to the knack's chances; and what a fatal one loses, far from all that
was shown."""


def can_steer(learned: Inference) -> bool:
    """The knack counts as a habit, and is learned from recorded actions."""
    lesson, choices = learned.lesson, learned.choices
    wanted = learned.steers and choices.candidates and choices.assumptions.habits
    return bool(wanted and lesson.mdp.numbering.binned and (lesson.decisions.action >= 0).any())


class Steered(ReadsObservations):
    """A policy for cells, corrected by the knack. If that gets stuck, they take turns."""

    def __init__(self, policy: Any, learned: Inference, settings: Settings) -> None:
        self._policy, self._lesson, self._mdp = policy, learned.lesson, learned.lesson.mdp
        self._by_state = isinstance(policy, StatePolicy)
        chart = Chart(Task.of(learned).apart(1), self._mdp) if self._by_state else policy.atlas.home
        shown = self._lesson.decisions
        paths = np.split(shown.state, np.flatnonzero(shown.opens())[1:])
        legs = [legs_in_hindsight(chart, path) for path in paths]
        self._chart, self._pace = chart, Pace(chart, paths, legs)

        told, rng = np.flatnonzero(shown.action >= 0), settings.rng("knack")
        some = np.sort(rng.permutation(told)[:_MOST_STEPS])
        self._steps, leg = (steps := shown.only(some)), np.concatenate(legs)[some]
        seen = [self._lesson.shown.states[e][t] for e, t in zip(*steps[:2], strict=True)]
        actions = np.eye(self._mdp.n_actions)[steps.action]
        self._knack = Knack(*self._inputs(seen, leg), actions, rng)

    def act(
        self, seen: Any, memory: Memory, starts: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, Memory]:
        require_as_many(memory, starts)
        headway, size = Headway.none(len(seen)), len(Headway._fields)
        if memory is not None:
            headway = Headway(np.where(starts, -1, memory[0]), *memory[1:size])
            memory = memory[size:] or None
        states, chart = self._states(seen), self._chart
        if memory:
            passed = self._pace.has_passed(headway, states)
            memory = np.where(passed, chart.task.next[memory[0]], memory[0]), memory[1] * ~passed
        planned, memory = self._policy.act(states if self._by_state else seen, memory, starts, rng)
        legs = memory[0] if memory else chart.usual_legs[states]
        headway = self._pace.after(headway, legs, states)
        chances, familiar = self._chances(seen, legs, states)
        by_knack = headway.turn % 2 == 0
        if rng:
            by_knack &= rng.random(len(seen)) < self._weight(familiar[:, 0])
            own = draw_actions(chances, rng)
        else:
            scores = familiar * chances - _CAUTION * (1 - familiar) ** 2 * chart.risks[legs, states]
            own = (scores + _SAY * np.eye(chances.shape[1])[planned]).argmax(axis=1)
        actions = np.where(by_knack, own, planned)
        return actions, (*headway, *(memory or ()))

    def forecast(self, seen: Any, actions: np.ndarray) -> np.ndarray:
        planned = self._planned(seen, actions)
        if not len(actions):
            return planned
        states = self._states(seen)
        chances, familiar = self._chances(seen, legs_so_far(self._chart, states), states)
        return planned + self._weight(familiar) * (chances - planned)

    def _weight(self, familiar: np.ndarray) -> np.ndarray:
        """It is the odds that fall, or else one slip of a poor plan would lead to ever more."""
        odds = familiar * self._share / (1 - self._share)
        return odds / (1 + odds)

    @cached_property
    def _share(self) -> float:
        """Of the knack in the mixture that best foretells the first steps that it learned from."""
        every, rows = self._lesson.decisions, []
        places = self._steps.positions_in(every)
        early = self._steps.only(places < places[0] + _STEPS_TO_WEIGH)
        for episode in np.unique(early.episode):
            own = early.only(early.episode == episode)
            actions = every.action[every.episode == episode][: own.step[-1] + 1]
            planned = self._planned(self._lesson.shown.states[episode][: len(actions)], actions)
            rows.append(planned[own.step, own.action])
        shares, chances = np.linspace(0, 1, 21)[1:-1, None], np.concatenate(rows)
        mixed = shares * self._knack.held_out[: len(chances)] + (1 - shares) * chances
        return float(shares[np.log(mixed).sum(axis=1).argmax(), 0])

    def _planned(self, seen: Any, actions: np.ndarray) -> np.ndarray:
        return self._policy.forecast(self._states(seen) if self._by_state else seen, actions)

    def _chances(self, seen: Any, legs: Any, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chances, familiar = self._knack(*self._inputs(seen, legs))
        if self._mdp.allowed is not None:
            chances = chances * self._mdp.allowed[states]
        return chances / chances.sum(axis=1, keepdims=True), familiar

    def _inputs(self, seen: Any, legs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._mdp.numbering.coding.vectors(seen), np.eye(len(self._chart.met))[legs]

    def _states(self, seen: Any) -> np.ndarray:
        return np.array([self._mdp.numbering.state(each) for each in seen], np.int64)
