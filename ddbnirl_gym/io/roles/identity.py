"""Finding the column that says whose each row is, by what it does to the paths."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual

_JUMP = 4.0
"""A step is a jump if it is this many times as long as nine in ten of a path's own."""

_MOST_TRIED = 40


@dataclass(frozen=True)
class Grouping:
    """Rows, split by their labels in some `columns`.

    Attributes:
        codes: The group of each row, numbered by first appearance.
        order: The rows, group by group.
        starts: Where each group begins in `order`.
        times, points: Along `order`, as far as they are known.
    """

    columns: list[int]
    codes: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    times: Any
    points: Any

    @cached_property
    def intervals(self) -> np.ndarray:
        return self._within(None if self.times is None else np.diff(self.times))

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
    """A table with its times and its positions, either of which may be unknown."""

    table: Table
    times: np.ndarray | None
    points: np.ndarray | None

    def grouped(self, columns: list[int]) -> Grouping:
        """Each group in the order of the file."""
        codes, count = np.zeros(len(self.table.rows), np.uint8), 1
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

    def along(
        self, columns: list[int], codes: np.ndarray, order: np.ndarray | None, starts: np.ndarray
    ) -> Grouping:
        times, points = take(self.times, order), take(self.points, order)
        order = np.arange(len(codes), dtype=np.int32) if order is None else order
        return Grouping(columns, codes, order, starts, times, points)


def take(values: Any, rows: np.ndarray | None) -> Any:
    """`values[rows]` if there are both, with each coordinate in one piece of memory."""
    return values if values is None or rows is None else values.T.take(rows, axis=-1).T


def with_identity(rows: Rows, base: Grouping, taken: list[int]) -> Grouping:
    """Split further, for as long as some column takes apart what cannot be one path."""
    table, named = rows.table, set(rows.table.hinting("episode"))
    while True:
        free = [at for at in range(len(table.columns)) if at not in taken + base.columns]
        hinted = [at for at in free if at in named and _may_label(table.columns[at])]
        others = [at for at in free if at not in named and rows.points is not None]
        found = None
        for tried in _candidates(rows, base, hinted, others):
            splits = [rows.grouped(base.columns + columns) for columns in tried]
            mending = [s for s in splits if _mends(rows, base, s, s.columns[-1] in named)]
            if mending:
                found = min(mending, key=lambda s: _cost(rows, s)) if mending[1:] else mending[0]
                break
        if found is None:
            return base
        base = found


def _candidates(
    rows: Rows, base: Grouping, hinted: list[int], others: list[int]
) -> Iterator[list[list[int]]]:
    """Columns with the name of an identity; then pairs of them; then, if need be, any."""
    yield [[column] for column in hinted]
    if not (hinted[1:] or others):
        return
    jumps = base.lengths > _JUMP * usual(base.lengths, 0.9)
    mixed = rows.points is not None and steps.keeps_jumping(base.points, base.starts)
    if (broken := jumps | base.backs | base.repeats | mixed).any():
        yield [list(pair) for pair in itertools.combinations(hinted[:5], 2)]
        breaks = np.flatnonzero(broken)[:1000]
        ends = base.order[breaks], base.order[breaks + 1]
        yield [
            [at]
            for at in others[:_MOST_TRIED]
            if _may_label(column := rows.table.columns[at])
            and (column.iloc[ends[0]].to_numpy() != column.iloc[ends[1]].to_numpy()).any()
        ]


def _may_label(column: pd.Series) -> bool:
    """Whole numbers or text, which repeat."""
    some = column.iloc[:2000].dropna()
    if some.dtype.kind == "b" or (some.dtype.kind == "f" and (some % 1).any()):
        return False
    return bool(some.duplicated().any() or column.iloc[:100_000].duplicated().any())


def _mends(rows: Rows, before: Grouping, after: Grouping, named: bool) -> bool:
    """Whether the path breaks where the label changes, and runs on where it does not."""
    groups, count = len(after.starts), len(after.codes)
    if groups == len(before.starts) or groups > count / (1.4 if named else 3):
        return False
    (backs, repeats), (backs_left, repeats_left) = _clashes(before), _clashes(after)
    left = 0.5 if named else 0.1
    in_time = backs_left < left * backs or repeats_left < left * repeats
    if named and (in_time or (backs and _twins(rows, after) < 0.1 * _twins(rows, before))):
        return True
    if rows.points is None or np.nansum(after.lengths) > 1.001 * np.nansum(before.lengths):
        return False
    labels = after.codes[before.order]
    changes = np.flatnonzero(labels[1:] != labels[:-1])
    changes = changes[np.isfinite(before.lengths[changes])]
    broken = before.lengths[changes] > _JUMP * usual(after.lengths, 0.9, np.inf)
    if named:
        broken |= before.intervals[changes] > 5 * usual(after.intervals, 0.9, np.inf)
        return bool(changes.size and broken.mean() >= 0.3)
    moving = np.add.reduceat(np.append(np.nan_to_num(after.lengths), 0), after.starts) > 0
    return moving.sum() > 1 and (in_time or bool(changes.size and broken.mean() >= 0.7))


def _clashes(grouping: Grouping) -> tuple[Any, Any]:
    return np.count_nonzero(grouping.backs), np.count_nonzero(grouping.repeats)


def _twins(rows: Rows, grouping: Grouping) -> int:
    """How many rows have the time of another in their group, in whatever order they come."""
    return int(pd.DataFrame({"group": grouping.codes, "time": rows.times}).duplicated().sum())


def _cost(rows: Rows, grouping: Grouping) -> tuple[int, float, bool]:
    """Fewest clashes first. Then the length of all paths, with a long way to the start of each.

    Of two columns that split alike, one that leaves somebody without a name comes last.
    """
    way = 0 if rows.points is None else steps.extent(rows.points) / 4
    length = np.nansum(grouping.lengths) + way * len(grouping.starts)
    nameless = "" in rows.table.labels(grouping.columns[-1], grouping.order[grouping.starts])[1]
    return round(20 * sum(_clashes(grouping)) / len(grouping.codes)), float(length), nameless
