"""A grid world drawn as text."""

from collections.abc import Sequence

import numpy as np

from ddbnirl_gym.envs.navigation import SUBGOAL_MARKS, Navigation
from ddbnirl_gym.problem.layout import Layout

WALLED_WORLD = """
    ....................
    ....................
    ..3.................
    ....................
    ....................
    ....................
    ..............2.....
    ....................
    ....................
    ....................
    .....#########......
    ....................
    ....................
    ....................
    ....................
    ....................
    ....................
    .................1..
    .S..................
    ....................
"""


class GridWorld(Navigation):
    """`ddbnirl/GridWorld-v0`. The default is the paper's 20 × 20 world with its nine-cell wall.

    Args:
        map: Rows of `.` (free), `#` (wall), `S` (a start; any free cell if there is none) and
            the subgoals in their order: `1` to `9`, then `a` to `z`. `G` is a single goal.
        cycle: Whether the first subgoal follows the last.
        reach: A subgoal on the way counts as reached within this many cells. The end of a sequence
            is its exact cell.
        slip: The probability of veering 45° to the left, and likewise to the right.
        horizon: The step at which an episode is truncated.
        render_mode: `"ansi"` or `"rgb_array"`.
    """

    def __init__(
        self,
        map: str | Sequence[str] = WALLED_WORLD,
        *,
        cycle: bool = False,
        reach: int = 1,
        slip: float = 0.1,
        horizon: int = 150,
        render_mode: str | None = None,
    ) -> None:
        cells = _parse(map)
        walls = tuple(np.flatnonzero(cells == "#").tolist())
        starts = np.flatnonzero(cells == ("S" if "S" in cells else "."))
        if not len(starts):
            raise ValueError("the map has no cell to start in: add an S or a free cell")
        super().__init__(
            Layout((cells.shape[0], cells.shape[1]), walls=walls),
            starts.tolist(),
            _subgoals(cells),
            cycle=cycle,
            reach=reach,
            slip=slip,
            horizon=horizon,
            render_mode=render_mode,
        )


def _parse(drawing: str | Sequence[str]) -> np.ndarray:
    lines = drawing.splitlines() if isinstance(drawing, str) else drawing
    rows = ["".join(line.split()) for line in lines if line.strip()]
    if not rows:
        raise ValueError("the map is empty")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"map row {number} has {len(row)} cells, row 1 has {len(rows[0])}")
        for column, mark in enumerate(row, 1):
            if mark not in ".#SG" + SUBGOAL_MARKS:
                raise ValueError(
                    f"map row {number}, column {column}: {mark!r} is none of . # S G 1-9 a-z"
                )
    return np.array([list(row) for row in rows])


def _subgoals(cells: np.ndarray) -> list[int]:
    states = []
    for mark in SUBGOAL_MARKS + "G":
        found = np.flatnonzero(cells == mark).tolist()
        if len(found) > 1:
            raise ValueError(f"the map marks subgoal {mark} {len(found)} times")
        states += found
    return states
