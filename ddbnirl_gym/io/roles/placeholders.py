"""Columns that say nothing of the motion: a point such as a goal, which stands still in each
episode; and those that nobody filled in, with a blank, 0 or -1 in every row.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells
from ddbnirl_gym.io.roles.points import points_in
from ddbnirl_gym.io.table import Table

_GLANCE, _SHORTEST_EPISODE = 50, 5


def with_constants_marked(tables: list[Table]) -> list[Table]:
    """It takes all tables to tell, as the tracker may have lost the mover for one whole file."""
    first = tables[0]
    if not first.header or any(t.header != first.header or not len(t.rows) for t in tables):
        return tables
    constant = frozenset(
        at
        for at, column in enumerate(first.columns)
        if _may_be_number(value := column.array[0])
        and all(_is_all(table.columns[at], value) for table in tables)
    )
    for point in () if first.matrix else points_in(first):
        if all(_stands_still(table, at) for table in tables for at in point.columns):
            constant = constant.union(point.columns)
    return [replace(table, constant=constant) for table in tables] if constant else tables


def _may_be_number(value: Any) -> bool:
    if not pd.api.types.is_scalar(value):
        return False
    text = str(value).strip()
    return cells.is_number(text) or cells.is_no_number(text)


def _is_all(column: pd.Series, value: Any) -> bool:
    def fits(some: pd.Series) -> bool:
        return bool((some.isna() if pd.isna(value) else some.isin([value])).all())

    return fits(column.iloc[:: 1 + len(column) // _GLANCE]) and fits(column)


def _stands_still(table: Table, column: int) -> bool:
    """Whether it changes only where a label of the episode does."""
    if not _lasts(table.columns[column]):
        return False
    changes = _changes(table.columns[column])
    labels = [table.columns[at] for at in {*table.hinting("episode"), *table.named("episode")}]
    labels += [pd.Series(table.parts.of_row)] if table.parts else []
    return not changes.size or any(
        _lasts(label) and np.isin(changes, _changes(label)).all() for label in labels
    )


def _lasts(column: pd.Series) -> bool:
    some = column.iloc[:_GLANCE]
    return _SHORTEST_EPISODE * len(_changes(some)) < len(some)


def _changes(column: pd.Series) -> np.ndarray:
    return np.flatnonzero(np.diff(pd.factorize(column)[0]))
