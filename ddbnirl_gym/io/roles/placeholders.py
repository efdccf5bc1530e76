"""Columns that a format has, and that nobody filled in: blank, or 0 or -1 in every row."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ddbnirl_gym.io import cells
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
        if _may_be_number(value := column.array[0])
        and all(_is_all(table.columns[at], value) for table in tables)
    )
    return [replace(table, constant=constant) for table in tables] if constant else tables


def _may_be_number(value: Any) -> bool:
    if not pd.api.types.is_scalar(value):
        return False
    text = str(value).strip()
    return cells.is_number(text) or cells.is_no_number(text)


def _is_all(column: pd.Series, value: Any) -> bool:
    def fits(some: pd.Series) -> bool:
        return bool((some.isna() if pd.isna(value) else some.isin([value])).all())

    return fits(column.iloc[:_GLANCE]) and fits(column)
