"""Acting by a task: with a memory of the leg, or by the state alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ddbnirl_gym.agents.itinerary.legs import MemoryWatch
from ddbnirl_gym.agents.itinerary.policy import PhasePolicy
from ddbnirl_gym.agents.policy import (
    Memory,
    ReadsObservations,
    draw_actions,
    require_as_many,
    within,
)
from ddbnirl_gym.agents.tasks.atlas import Atlas
from ddbnirl_gym.agents.tasks.chart import Chart
from ddbnirl_gym.agents.tasks.task import Task
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.phases.sampled_plans import SampledPlans
from ddbnirl_gym.inference.predictive import Queries, predict_actions
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.mdp import TabularMDP


def _usual_leg(chart: Chart, state: int) -> int:
    return int(chart.usual_legs[state])


def _follow(
    atlas: Atlas[Any],
    seen: Any,
    memory: Memory,
    starts: np.ndarray,
    guess: Callable[[Chart, int], int],
) -> tuple[list[tuple[Chart, int, int]], Memory]:
    """Each environment's chart, leg and state. `guess` gives the leg where nothing tells it."""
    require_as_many(memory, starts)
    places, (legs, dwelt) = [], np.zeros((2, len(seen)), np.int64)
    for at, observation in enumerate(seen):
        leg, steps = (None, 0) if memory is None or starts[at] else (m[at] for m in memory)
        chart, state = atlas.find(observation, leg)
        if leg is None:
            leg = (Chart.first_leg if starts[at] else guess)(chart, state)
        legs[at], dwelt[at], _ = chart.advance(state, leg, steps or 0)
        places.append((chart, legs[at], state))
    return places, (legs, dwelt)


@dataclass(frozen=True, eq=False)
class OrderedTask(PhasePolicy, ReadsObservations):
    """The temporal agent's."""

    world: TabularMDP

    @cached_property
    def atlas(self) -> Atlas[Chart]:
        return Atlas(partial(Chart, self.task), self.world)

    @cached_property
    def task(self) -> Task:
        return Task.of(self.learned)

    @cached_property
    def plans(self) -> SampledPlans:
        return self.sampled_plans().moved(self.world)

    def act(
        self, seen: Any, memory: Memory, starts: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, Memory]:
        places, updated = _follow(self.atlas, seen, memory, starts, Chart.first_leg)
        if self._watch:
            self._watch.note(np.array([state for *_, state in places]), (memory is None) & ~starts)
        return np.array([self._choose(*place, rng) for place in places]), updated

    def phase_policies(self) -> np.ndarray:
        chart = Chart(self.task.apart(len(self.learned.subgoals)), self.world)
        return chart.best(np.arange(len(chart.met))[:, None], np.arange(self.world.n_states))

    def _choose(self, chart: Chart, leg: Any, state: Any, rng: np.random.Generator | None) -> Any:
        if rng is None:
            return chart.best(leg, state)
        beta, lapse = map(np.median, self.learned.posterior.parameters[:2])
        return draw_actions(action_probabilities(chart.advantages[leg, [state]], beta, lapse), rng)[
            0
        ]

    @cached_property
    def _watch(self) -> MemoryWatch | None:
        return (
            MemoryWatch(self.world) if self.task.has_order and self.world.numbering.closed else None
        )


class _StationaryChart(Chart):
    """Each state takes the leg that is usual there."""

    def __init__(self, learned: Inference, task: Task, mdp: TabularMDP) -> None:
        super().__init__(task, mdp)
        self._learned = learned

    @cached_property
    def actions(self) -> np.ndarray:
        return self.best(self.usual_legs, np.arange(self.mdp.n_states))

    @cached_property
    def probabilities(self) -> np.ndarray:
        """The posterior predictive, of a node that has the leg's subgoal."""
        learned, subgoals = self._learned, self.task.owner[self.task.subgoal[self.usual_legs]]
        nodes = learned.model.nodes_of_states(learned.lesson.decisions, self.mdp)
        own = (learned.nodes[learned.assignments == k] for k in range(len(learned.subgoals)))
        typical = np.array([each[len(each) // 2] for each in own])
        agrees = learned.node_subgoals[nodes] == subgoals
        if self.mdp is learned.lesson.mdp:
            agrees[learned.lesson.decisions.state] = True
        queries = Queries(np.arange(self.mdp.n_states), np.where(agrees, nodes, typical[subgoals]))
        table, _ = predict_actions(learned.predictive, learned.choices.moved(self.mdp), queries)
        return within(table, self.mdp, learned.lesson)


class StationaryTask(ReadsObservations):
    """The spatial agent's. Its tables go by the state alone; given its memory, it keeps its leg."""

    def __init__(self, learned: Inference, task: Task, world: TabularMDP) -> None:
        self._task, self.atlas = task, Atlas(partial(_StationaryChart, learned, task), world)

    @property
    def probabilities(self) -> np.ndarray:
        return self.atlas.home.probabilities

    @property
    def best(self) -> np.ndarray:
        return self.atlas.home.actions

    def act(
        self, seen: Any, memory: Memory, starts: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, Memory]:
        if rng:
            return draw_actions(self._rows(seen), rng), None
        places, memory = _follow(self.atlas, seen, memory, starts, _usual_leg)
        actions = np.array([chart.best(leg, state) for chart, leg, state in places])
        return actions, memory if self._task.has_order else None

    def forecast(self, seen: Any, actions: np.ndarray) -> np.ndarray:
        return self._rows(seen)

    def _rows(self, seen: Sequence[Any]) -> np.ndarray:
        places = (self.atlas.find(observation, None) for observation in seen)
        return np.array([chart.probabilities[state] for chart, state in places])
