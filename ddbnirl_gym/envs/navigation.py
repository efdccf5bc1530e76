"""Eight noisy moves on a grid, and the task of visiting subgoals in order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ddbnirl_gym.envs.tabular import TabularEnv, enlarge
from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.layout import COMPASS, Layout
from ddbnirl_gym.problem.mdp import TabularMDP

SUBGOAL_MARKS = "123456789abcdefghijklmnopqrstuvwxyz"
_DISCOUNT = 0.95
_COLOURS = {".": (245, 245, 242), "#": (40, 40, 40), "@": (0, 114, 178)}
_NEXT_SUBGOAL, _OTHER_SUBGOAL = (213, 94, 0), (240, 200, 140)


def grid_transitions(layout: Layout, slip: float) -> sparse.csr_array:
    """A move veers 45° to either side with probability `slip` each. A blocked move stays put."""
    slip = checks.number("slip", slip, 0, 0.5)
    rows, columns = layout.shape
    limits.require_at_most(rows * columns, limits.MAX_STATES, "cells")
    states = np.arange(rows * columns)
    free = np.pad(~np.isin(states, layout.walls).reshape(layout.shape), 1)
    row, column = (axis[:, None] + 1 for axis in np.divmod(states, columns))
    right, up = np.transpose(COMPASS)
    # A diagonal move cannot squeeze between two walls that touch at a corner.
    passable = free[row, column] & free[row - up, column + right]
    passable &= free[row - up, column] | free[row, column + right]
    landing = states[:, None] + np.where(passable, right - up * columns, 0)
    veered = (np.arange(8)[:, None] + np.arange(-1, 2)) % 8
    pairs = np.arange(8 * len(states))
    probabilities = np.tile([slip, 1 - 2 * slip, slip], len(pairs))
    entries = (pairs.repeat(3), landing[:, veered].ravel())
    return sparse.csr_array((probabilities, entries), shape=(len(pairs), len(states)))


class Navigation(TabularEnv):
    """Visit the subgoals in order. Each pays its share of a total reward of 1 per round.

    `info` holds the current `subgoal`, the number of `subgoals_reached`, and `is_success`: whether
    all have been reached. A sequence ends there; a cycle goes on until the horizon.

    Subgoals on the way count within `reach` cells, because under noisy moves
    a policy that sees only its position cannot both insist on a cell and leave it.

    Attributes:
        layout: Converts between states and points.
        subgoals: The states to visit.
        cycle: Whether the first follows the last.
    """

    _final_reach = 0

    def __init__(
        self,
        layout: Layout,
        starts: Sequence[int],
        subgoals: Sequence[int],
        *,
        cycle: bool,
        reach: int,
        slip: float,
        horizon: int,
        render_mode: str | None,
    ) -> None:
        self.layout, self.subgoals = layout, tuple(int(state) for state in subgoals)
        if cycle and len(self.subgoals) < 2:
            raise ValueError("a cycle needs at least two subgoals")
        self.cycle, self._reach, self._reached = cycle, checks.count("reach", reach, 0), 0
        transitions = grid_transitions(layout, slip)
        mdp = TabularMDP(
            transitions,
            rewards=self.reward_matrix if len(self.subgoals) == 1 else None,
            initial=np.bincount(starts, minlength=transitions.shape[1]),
            layout=layout,
        )
        super().__init__(mdp, horizon, _DISCOUNT, render_mode)

    @property
    def reward_matrix(self) -> np.ndarray:
        """`(S,)`: the current subgoal's reward, at its state. It moves as the task advances."""
        rewards = np.zeros(self.layout.shape[0] * self.layout.shape[1])
        if self.subgoals:
            rewards[self._subgoal] = 1 / len(self.subgoals)
        return rewards

    def leg_after(self, arrivals: int) -> int:
        """The position in `subgoals` of the one that is due after so many have been reached."""
        count = len(self.subgoals)
        return arrivals % count if self.cycle else min(arrivals, count - 1)

    def leg_under_way(self, state: int) -> int | None:
        """The present leg, if an episode is going on and is in that state."""
        return self.leg_after(self._reached) if self._running and state == self.state else None

    @property
    def _subgoal(self) -> int:
        return self.subgoals[self.leg_after(self._reached)]

    def _begin(self) -> dict[str, Any]:
        self._reached = 0
        return self._info()

    def _outcome(self, previous: int) -> tuple[float, bool, dict[str, Any]]:
        if not self.subgoals:
            return 0.0, False, {}
        here, there = (divmod(state, self.layout.shape[1]) for state in (self.state, self._subgoal))
        final = not self.cycle and self._reached >= len(self.subgoals) - 1
        arrived = max(abs(here[0] - there[0]), abs(here[1] - there[1])) <= (
            self._final_reach if final else self._reach
        )
        self._reached += arrived
        info = self._info()
        return arrived / len(self.subgoals), info["is_success"] and not self.cycle, info

    def _info(self) -> dict[str, Any]:
        if not self.subgoals:
            return {}
        return {
            "subgoal": self._subgoal,
            "subgoals_reached": self._reached,
            "is_success": self._reached >= len(self.subgoals),
        }

    def _marks(self) -> np.ndarray:
        marks = np.full(self.mdp.n_states, ".")
        marks[list(self.layout.walls)] = "#"
        for mark, state in zip(SUBGOAL_MARKS, self.subgoals, strict=False):
            marks[state] = mark
        marks[self.state] = "@"
        return marks

    def _text(self) -> str:
        return "".join("".join(row) + "\n" for row in self._marks().reshape(self.layout.shape))

    def _image(self) -> np.ndarray:
        cells = np.array([_COLOURS.get(mark, _OTHER_SUBGOAL) for mark in self._marks()])
        if self.subgoals and self._subgoal != self.state:
            cells[self._subgoal] = _NEXT_SUBGOAL
        return enlarge(cells.reshape(*self.layout.shape, 3))
