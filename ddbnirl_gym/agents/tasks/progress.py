"""How far along its task a path is, and whether it is getting anywhere."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.agents.tasks.chart import Chart
from ddbnirl_gym.agents.tasks.task import is_timed
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.endings import ending_states

_PATIENCE, _GRACE = 1.5, 3
"""A stall may last so many times the longest of a usual episode, and so many steps more."""

_LONG = 100
"""Shorter episodes are often equally long by chance."""


def legs_so_far(chart: Chart, states: np.ndarray) -> np.ndarray:
    """The leg that an agent would be on at each step."""
    legs, leg, dwelt = np.empty_like(states), chart.first_leg(states[0]), 0
    for step, state in enumerate(states):
        leg, dwelt, _ = chart.advance(state, leg, dwelt)
        legs[step] = leg
    return legs


def legs_in_hindsight(chart: Chart, states: np.ndarray) -> np.ndarray:
    """The same for a demonstrator, who may miss a waypoint: a leg ends where it came closest."""
    task, leg, start, skipped = chart.task, chart.first_leg(states[0]), 0, 0
    legs = np.full_like(states, leg)
    while task.next[leg] != leg and start < len(states) and skipped <= len(task.next):
        steps = chart.times[leg, states[start:]].argmin() + int(task.dwell[task.subgoal[leg]])
        start, leg, skipped = start + steps, task.next[leg], 0 if steps else skipped + 1
        legs[start:] = leg
    return legs


class Headway(NamedTuple):
    """Of several paths.

    Attributes:
        closest: The fewest steps that were still to go on this leg.
        stalled: The steps that have been taken since, but for those with none to go.
        turn: How often that has gone on for too long on this leg.
    """

    leg: np.ndarray
    closest: np.ndarray
    stalled: np.ndarray
    turn: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Headway":
        return cls(*np.full((4, size), -1))

    def after(self, leg: np.ndarray, to_go: np.ndarray, patience: float) -> "Headway":
        same = leg == self.leg
        stalled = np.where(same & (to_go >= self.closest), self.stalled + (to_go > 0), 0)
        stuck = stalled > patience
        stalled[stuck] = 0
        return Headway(
            leg, np.where(stalled, self.closest, to_go), stalled, same * self.turn + stuck
        )


class Pace:
    """How close the demonstrator came to each subgoal, and how long they went without progress.

    Where only time ended the episodes, progress is to get to where they spent their second halves,
    and to stay there.
    """

    def __init__(self, chart: Chart, paths: list[np.ndarray], legs: list[np.ndarray]) -> None:
        self._timed, self._near = is_timed(chart.task.lesson), np.full(len(chart.met), -np.inf)
        if self._timed:
            self._to_go = _steps_to(np.concatenate([p[len(p) // 2 :] for p in paths]), chart)
        else:
            self._to_go = chart.times + 1  # To stand at a subgoal is not yet to be done with it.
            turns = [
                np.column_stack([leg[:-1], path[1:]])[np.diff(leg) != 0]
                for leg, path in zip(legs, paths, strict=True)
            ]
            ended, at = np.concatenate(turns).T
            for leg in np.unique(ended):
                self._near[leg] = np.median(self._to_go[leg, at[ended == leg]])
        self._patience = np.inf
        to_last = (self._timed or _are_long_alike(paths)) and ending_states(chart.mdp).any()
        if not to_last:  # A plan in cells cannot balance.
            stalls = [self._longest_stall(*each) for each in zip(legs, paths, strict=True)]
            self._patience = _PATIENCE * float(np.median(stalls)) + _GRACE

    def after(self, headway: Headway, legs: np.ndarray, states: np.ndarray) -> Headway:
        legs = np.zeros_like(legs) if self._timed else legs
        return headway.after(legs, self._to_go[legs, states], self._patience)

    def has_passed(self, headway: Headway, states: np.ndarray) -> np.ndarray:
        """Whether each path came as close to its subgoal as a demonstrator, and is leaving it."""
        leaving = self._to_go[headway.leg, states] > headway.closest + _GRACE
        return leaving & (headway.closest <= self._near[headway.leg])

    def _longest_stall(self, legs: np.ndarray, states: np.ndarray) -> int:
        headway, longest = Headway.none(1), 0
        for leg, state in zip(legs[:, None], states[:, None], strict=True):
            headway = self.after(headway, leg, state)
            longest = max(longest, headway.stalled[0])
        return longest


def _are_long_alike(paths: list[np.ndarray]) -> bool:
    """Whether several seem to have run to a time limit."""
    longest = max(lengths := list(map(len, paths)))
    return longest >= _LONG and lengths.count(longest) > max(1, len(paths) / 3)


def _steps_to(states: np.ndarray, chart: Chart) -> np.ndarray:
    """`(1, S)` to any of them."""
    every = np.arange(chart.mdp.n_states)
    there = np.isin(every, states)[None]
    plan = SubgoalPlan(chart.mdp, np.arange(1), chart.task.discount, sets=there)
    return np.where(there, 0, plan.discounted_times(every).T)
