"""How far along its task a path is, and whether it is getting anywhere."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.agents.tasks.chart import Chart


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
        stalled: The steps that have been taken since.
        turn: How often that has gone on for too long on this leg.
    """

    leg: np.ndarray
    closest: np.ndarray
    stalled: np.ndarray
    turn: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Headway":
        return cls(*np.full((4, size), -1))

    def after(self, leg: np.ndarray, to_go: np.ndarray, patience: float = np.inf) -> "Headway":
        same = leg == self.leg
        stalled = np.where(same & (to_go >= self.closest), self.stalled + 1, 0)
        stuck = stalled > patience
        stalled[stuck] = 0
        return Headway(
            leg, np.where(stalled, self.closest, to_go), stalled, same * self.turn + stuck
        )


def longest_stall(chart: Chart, legs: np.ndarray, states: np.ndarray) -> int:
    headway, longest = Headway.none(1), 0
    for leg, to_go in zip(legs, chart.times[legs, states], strict=True):
        headway = headway.after(np.array([leg]), np.array([to_go]))
        longest = max(longest, headway.stalled[0])
    return longest
