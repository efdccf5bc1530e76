"""The episodes of one file as one table, so that thousands are judged as soon as one."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ddbnirl_gym.io.formats.records import series_of
from ddbnirl_gym.io.table import Parts, Table


def joined(tables: list[Table]) -> list[Table]:
    """Neighbours with the same columns become the `Parts` of one. Columns may still be arrays."""
    return [_as_one(list(alike)) for _, alike in groupby(tables, _kind)]


def _kind(table: Table) -> Any:
    """Dates count from a table's first, and a skipped row may end an episode. These stay apart."""
    kinds = [column.dtype.kind for column in table.columns]
    whole = len(table.rows) and table.rows[-1] - table.rows[0] < len(table.rows)
    if table.optional or not (whole and set(kinds) <= set("fiub")):
        return object()
    return table.header, table.above, table.matrix, kinds


def _as_one(tables: list[Table]) -> Table:
    first, *others = tables
    if not others:
        return replace(first, columns=list(map(series_of, first.columns)))
    columns = zip(*(table.columns for table in tables), strict=True)
    sizes, names, sources = zip(*((len(t.rows), t.name, t.source) for t in tables), strict=True)
    return replace(
        first,
        columns=[series_of(np.concatenate(pieces)) for pieces in columns],
        rows=np.concatenate([table.rows for table in tables]),
        parts=Parts(np.arange(len(tables), dtype=np.int32).repeat(sizes), names, sources),
    )
