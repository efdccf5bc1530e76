"""The chart in which an observation lies."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

from ddbnirl_gym.agents.tasks.chart import Chart
from ddbnirl_gym.problem.limits import TooLargeError
from ddbnirl_gym.problem.mdp import TabularMDP, of_layouts
from ddbnirl_gym.problem.minigrid import layouts, rules

SomeChart = TypeVar("SomeChart", bound=Chart)

_MOST_CHARTS, _MOST_STATES = 128, 2_000_000
_STATES_TO_TRY = 400_000


class Atlas(Generic[SomeChart]):
    """One chart, or for a MiniGrid those of the latest layouts. `draw` makes that of an MDP."""

    def __init__(self, draw: Callable[[TabularMDP], SomeChart], mdp: TabularMDP) -> None:
        self._draw, self._mdp = draw, mdp
        self._latest: list[tuple[SomeChart, bool]] = []

    @cached_property
    def home(self) -> SomeChart:
        return self._draw(self._mdp)

    def find(self, observation: Any, leg: int | None) -> tuple[SomeChart, int]:
        """A chart in which the task can be finished from that leg, if any; and the state in it."""
        if self._mdp.numbering.closed:
            return self.home, self._mdp.numbering.state(observation)
        layouts.checked(observation)
        for position, (chart, last_resort) in enumerate(self._latest):
            state = chart.mdp.numbering.find(observation)
            if state >= 0 and (last_resort or chart.can_finish(leg, state)):
                self._latest.insert(0, self._latest.pop(position))
                return chart, state
        self._latest.insert(0, self._drawn(observation, leg))
        while len(self._latest) > _MOST_CHARTS or (
            sum(chart.mdp.n_states for chart, _ in self._latest[1:]) > _MOST_STATES
        ):
            self._latest.pop()
        chart = self._latest[0][0]
        return chart, chart.mdp.numbering.find(observation)

    def _drawn(self, observation: Any, leg: int | None) -> tuple[SomeChart, bool]:
        """With the least freedom that will do, since each more multiplies the states."""
        chart = self._draw(of_layouts(first := layouts.Layouts([observation])))
        size, state = len(first), first.start
        for freedom in rules.FREEDOMS[1:]:
            if chart.can_finish(leg, state):
                break
            try:
                wider = layouts.Layouts([observation], freedom, _STATES_TO_TRY)
            except TooLargeError:
                continue
            if len(wider) != size:
                chart, size, state = self._draw(of_layouts(wider)), len(wider), wider.start
        return chart, not chart.can_finish(leg, state)
