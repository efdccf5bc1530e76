"""Where the states of a grid lie in the plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

COMPASS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
"""The (x, y) step of each of the eight moves, clockwise from north."""


@dataclass(frozen=True)
class Layout:
    """Square cells numbered like text, row by row from the top left. The y axis points up.

    Attributes:
        shape: Rows and columns.
        cell_size: The side of a cell.
        origin: The (x, y) of the lower left corner.
        walls: The states that cannot be entered.
        moves: The (x, y) direction of each action.
    """

    shape: tuple[int, int]
    cell_size: float = 1.0
    origin: tuple[float, float] = (-0.5, -0.5)
    walls: tuple[int, ...] = ()
    moves: tuple[tuple[int, int], ...] = COMPASS

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        (left, bottom), (rows, columns) = self.origin, self.shape
        return left, left + columns * self.cell_size, bottom, bottom + rows * self.cell_size

    def to_points(self, states: ArrayLike) -> np.ndarray:
        """The centres of the cells, `(..., 2)`."""
        row, column = np.unravel_index(np.asarray(states, dtype=np.int64), self.shape)
        cells = np.stack([column, self.shape[0] - 1 - row], axis=-1)
        return np.add(self.origin, (cells + 0.5) * self.cell_size)

    def to_states(self, points: ArrayLike) -> np.ndarray:
        """The cells that hold the `(..., 2)` points."""
        points = np.asarray(points, dtype=np.float64)
        cells = np.floor((points - self.origin) / self.cell_size)
        inside = ((cells >= 0) & (cells < self.shape[::-1])).all(axis=-1)
        if not inside.all():
            x, y = points[~inside][0]
            left, right, bottom, top = self.extent
            raise ValueError(
                f"the point ({x:g}, {y:g}) lies outside the grid, which spans "
                f"x from {left:g} to {right:g} and y from {bottom:g} to {top:g}"
            )
        column, height = np.moveaxis(cells.astype(np.int64), -1, 0)
        return (self.shape[0] - 1 - height) * self.shape[1] + column
