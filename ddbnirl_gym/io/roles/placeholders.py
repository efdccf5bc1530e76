"""Columns that a format has, and that nobody filled in: blank, or 0 or -1 in every row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ddbnirl_gym.io.table import Table

_GLANCE = 50


def with_constants_marked(tables: list[Table]) -> list[Table]:
    """It takes all tables to tell, as the tracker may have lost the mover for one whole file."""
    first = tables[0]
    if not first.header or any(t.header != first.header or not len(t.rows) for t in tables):
        return tables
    constant = frozenset(
        at
        for at, column in enumerate(first.columns)
        if column.dtype.kind in "fiu" and all(_is_all(t.columns[at], column) for t in tables)
    )
    return [replace(table, constant=constant) for table in tables] if constant else tables


def _is_all(column: pd.Series, model: pd.Series) -> bool:
    """Whether each value is the first of the `model`."""
    if column.dtype.kind not in "fiu" or len(pd.unique(column.array[:_GLANCE])) > 1:
        return False
    first = model.array[0]
    return bool(np.all(column.isna() if pd.isna(first) else (column == first) & column.notna()))
