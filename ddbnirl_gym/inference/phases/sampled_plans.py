"""Plans to track with, from sampled phases.

Given the phase and the subgoal of each decision, the chances of switching are posterior means. They
are finer than those of the plan prior: a phase's own in each zone lean on those of all phases, and
its own in each state lean on those of the zone.
"""

import copy
from collections.abc import Callable

import numpy as np

from ddbnirl_gym.inference.choice.afterwards import Parameters
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.phases.episodes import arrivals
from ddbnirl_gym.inference.phases.precedents import Precedents
from ddbnirl_gym.inference.phases.prior import OUTCOME_PRIOR, STAY, SWITCH, zones_of
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP

_SPARE_PHASES = 4
"""They stand for all that no demonstration used, and take their subgoals from the prior."""

_SWITCH_WEIGHT = 1 / 32
_PHASE_WEIGHT, _STATE_WEIGHT = np.array([4.0, 4.0, 8.0, 100.0, 4.0]), 4.0
"""How many steps the coarser chance of a switch counts for in the finer one."""

_MAX_REMEMBERED = 512


class SampledPlans:
    """Arrays are `(plans, phases, …)`.

    Args:
        paths: `(plans, decisions)` the phase of each decision.
        pursued: `(plans, decisions)` its subgoal. Where those of a phase differ, chance picks one.
        habits_given: Fits the choice parameters to such subgoals.
    """

    def __init__(
        self,
        choices: Choices,
        lesson: Lesson,
        paths: np.ndarray,
        pursued: np.ndarray,
        habits_given: Callable[[np.ndarray, np.random.Generator], Parameters],
        rng: np.random.Generator,
    ) -> None:
        self.mdp, self._choices, self._at_home = lesson.mdp, choices, True
        paths = np.array([np.unique(path, return_inverse=True)[1] for path in paths])
        size, plan = paths.max() + 1 + _SPARE_PHASES, np.arange(len(paths))[:, None]
        self.goal = rng.choice(
            len(choices.goal_weights), (len(paths), size), p=choices.goal_weights
        )
        shuffled = rng.permutation(paths.shape[1])
        self.goal[plan, paths[:, shuffled]] = pursued[:, shuffled]
        self._column, opens = choices.plan.goals.searchsorted(self.goal), lesson.decisions.step == 0
        successors = _successors(paths, opens, size)
        self.successor, self.first = successors[:, :-1].copy(), successors[:, -1]

        inner, (reached, stayed) = np.flatnonzero(~opens[1:]), arrivals(lesson.decisions)
        self._situation, self._phase = (2 * reached + stayed)[inner], paths[:, inner]
        self._left = 1 * (paths[:, inner + 1] != self._phase)
        states, row = np.unique(reached[inner], return_inverse=True)
        distances = choices.plan.discounted_times(states)[row, self._column[plan, self._phase]]
        outcomes = np.zeros((len(paths), size, len(_PHASE_WEIGHT), 2))
        np.add.at(outcomes, (plan, self._phase, zones_of(distances, stayed[inner]), self._left), 1)
        usual = outcomes.sum(axis=1, keepdims=True) + OUTCOME_PRIOR[:, [STAY, SWITCH]]
        outcomes += _PHASE_WEIGHT[:, None] * usual / usual.sum(axis=3, keepdims=True)
        self._by_zone = outcomes[..., SWITCH] / outcomes.sum(axis=3)

        beta, lapse, weights = habits_given(self.goal[plan, paths], rng)
        self._beta, self._lapse = beta[:, None, None], lapse[:, None, None]
        self._weights = np.ascontiguousarray(weights.T, dtype=np.float64)
        self.precedents = None
        if "local" in choices.habits and (lesson.decisions.action >= 0).any():
            self.precedents = Precedents(choices.plan, lesson)
        self._remembered: dict[tuple[int, ...], np.ndarray] = {}

    def moved(self, mdp: TabularMDP) -> "SampledPlans":
        """Under other dynamics, without what was learned about single states."""
        if mdp is self.mdp:
            return self
        other = copy.copy(self)
        vars(other).update(mdp=mdp, _choices=self._choices.moved(mdp), _at_home=False)
        vars(other).update(precedents=None, _remembered={})
        return other

    def goal_probabilities(self, belief: np.ndarray) -> np.ndarray:
        """From a belief over plans and phases."""
        return np.bincount(self.goal.ravel(), belief.ravel(), len(self._choices.goal_weights))

    def hazard(self, state: int, stayed: bool) -> np.ndarray:
        """The chance of leaving each phase on reaching a state."""
        return self._recall(self._hazard, state, stayed)

    def likelihood(self, state: int, last: int, before_last: int) -> np.ndarray:
        """The chance of each action in each phase."""
        return self._recall(self._likelihood, state, last, before_last)

    def _recall(self, compute: Callable[..., np.ndarray], *arguments: int) -> np.ndarray:
        if arguments not in self._remembered:
            if len(self._remembered) >= _MAX_REMEMBERED:
                self._remembered = {}
            self._remembered[arguments] = compute(*arguments)
        return self._remembered[arguments]

    def _hazard(self, state: int, stayed: bool) -> np.ndarray:
        zones = zones_of(self._choices.plan.discounted_times(np.array([state]))[0], stayed)
        usual = np.take_along_axis(self._by_zone, zones[self._column, None], axis=2)[..., 0]
        if not self._at_home:
            return usual
        here, plan = self._situation == 2 * state + stayed, np.arange(len(usual))[:, None]
        outcomes = np.zeros((*usual.shape, 2))
        np.add.at(outcomes, (plan, self._phase[:, here], self._left[:, here]), 1)
        return (outcomes[..., SWITCH] + _STATE_WEIGHT * usual) / (outcomes.sum(2) + _STATE_WEIGHT)

    def _likelihood(self, state: int, *previous: int) -> np.ndarray:
        gaps = self._choices.plan.advantages([state])[self._column, 0]
        utility = (
            self._choices.habits.features(np.array([state]), np.array([previous])) @ self._weights
        )
        return action_probabilities(gaps, self._beta, self._lapse, utility.T[:, None])


def _successors(paths: np.ndarray, opens: np.ndarray, size: int) -> np.ndarray:
    """The mean of P as `(plans, phases + 1, phases)`, with that of the first phase last."""
    switches, before = np.zeros((len(paths), size + 1, size)), np.roll(paths, 1, axis=1)
    np.add.at(switches, (np.arange(len(paths))[:, None], np.where(opens, size, before), paths), 1)
    used = switches.any(axis=1, keepdims=True)
    spare = np.maximum(1 - _SWITCH_WEIGHT * used.sum(axis=2, keepdims=True), _SWITCH_WEIGHT)
    switches += np.where(used, _SWITCH_WEIGHT, spare / (~used).sum(axis=2, keepdims=True))
    switches *= 1 - np.eye(size + 1, size)
    return switches / switches.sum(axis=2, keepdims=True)
