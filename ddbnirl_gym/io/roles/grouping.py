"""The rows of a table in groups, and the steps within each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.trail import Trail
from ddbnirl_gym.io.table import Table


@dataclass(frozen=True)
class Grouping:
    """Rows, split by their labels in some `columns`.

    Attributes:
        codes: The group of each row, numbered by first appearance.
        order: The rows, group by group.
        starts: Where each group begins in `order`.
        times, points: Along `order`, as far as they are known.
        paces: The length of each step per row, if some rows are left out.
    """

    columns: list[int]
    codes: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    times: Any
    points: Any
    paces: np.ndarray | None = None

    def among(self, tracked: np.ndarray) -> "Grouping":
        """Without the other rows. The mover may have gone on in those, so they count as time.

        The tracked rows of other groups do not, or any label that takes turns would pass.
        """
        trail = Trail.of(self.points, self.starts, self.lengths, ~tracked[self.order])
        order = self.order[trail.samples]
        rows_per_tracked = np.diff(order) / np.diff(tracked.cumsum()[order])
        paces = trail.lengths / np.maximum(np.diff(trail.samples), rows_per_tracked)
        return Grouping(self.columns, self.codes, order, trail.starts, None, trail.points, paces)

    @cached_property
    def intervals(self) -> np.ndarray:
        times = self.times if self.paces is None else self.order.astype(float)
        return self._within(None if times is None else np.diff(times))

    @cached_property
    def backs(self) -> np.ndarray:
        """For each step, whether the time falls."""
        return self._compared(np.less)

    @cached_property
    def repeats(self) -> np.ndarray:
        """For each step, whether the time stands still."""
        return self._compared(np.equal)

    @cached_property
    def lengths(self) -> np.ndarray:
        if self.paces is not None:
            return self.paces
        return self._within(None if self.points is None else steps.lengths(self.points))

    def _compared(self, test: np.ufunc) -> np.ndarray:
        """Several times as fast as testing the `intervals`, which few files need."""
        if self.times is None:
            return np.zeros(len(self.order) - 1, bool)
        holds = test(self.times[1:], self.times[:-1])
        holds[self.starts[1:] - 1] = False
        return holds

    def _within(self, of_steps: np.ndarray | None) -> np.ndarray:
        """NaN from one group to the next, and wherever it is unknown."""
        values = np.full(len(self.order) - 1, np.nan) if of_steps is None else of_steps
        values[self.starts[1:] - 1] = np.nan
        return values


class Rows(NamedTuple):
    """A table with its times and its positions, either of which may be unknown.

    Attributes:
        tracked: Whether each position can be trusted, unless all can.
        among: The rows that a grouping holds, unless it holds all.
    """

    table: Table
    times: np.ndarray | None
    points: np.ndarray | None
    tracked: np.ndarray | None = None
    among: np.ndarray | None = None

    def grouped(self, columns: list[int]) -> Grouping:
        """Each group in the order of the file. None spans two of the table's parts."""
        codes, count = np.zeros(len(self.table.rows), np.uint8), 1
        if parts := self.table.parts:
            codes = np.append(False, np.diff(parts.of_row) > 0).cumsum(dtype=np.int32)
            count = int(codes[-1]) + 1
        for column in columns:
            labels, texts = self.table.labels(column)
            if count > 1:
                labels, texts = pd.factorize(codes.astype(np.int64) * len(texts) + labels)
            count = len(texts)
            codes = labels.astype(np.min_scalar_type(count), copy=False)  # Short ones sort fastest.
        if count == 1 or not (codes[1:] < codes[:-1]).any():
            starts = codes.searchsorted(np.arange(count, dtype=codes.dtype))
            return self.along(columns, codes, None, starts)
        order = np.argsort(codes, kind="stable")
        starts = codes.searchsorted(np.arange(count, dtype=codes.dtype), sorter=order)
        return self.along(columns, codes, order, starts)

    def by_time(self, grouping: Grouping, newest_first: bool = False) -> Grouping:
        """Each group in the order of time. Ties keep theirs, or turn if the file is so."""
        columns, codes, times = grouping.columns, grouping.codes, cast(np.ndarray, self.times)
        if 0.1 < grouping.backs.mean() < 0.9:  # Shuffled rows sort far sooner if ties are ignored.
            order = np.argsort(times)
            order = order[np.argsort(codes[order], kind="stable")] if columns else order
            if not (ordered := self.along(columns, codes, order, grouping.starts)).repeats.any():
                return ordered
        ties = [-np.arange(len(codes))] if newest_first else []
        return self.along(columns, codes, np.lexsort((*ties, times, codes)), grouping.starts)

    def along(
        self, columns: list[int], codes: np.ndarray, order: np.ndarray | None, starts: np.ndarray
    ) -> Grouping:
        times, points = steps.take(self.times, order), steps.take(self.points, order)
        order = np.arange(len(codes), dtype=np.int32) if order is None else order
        grouping = Grouping(columns, codes, order, starts, times, points)
        return grouping if self.among is None else grouping.among(self.among)
