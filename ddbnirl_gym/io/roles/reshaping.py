"""Coordinates that are no plain columns: vectors as text, and body parts in rows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.roles.points import matching, points_in
from ddbnirl_gym.io.table import WIDEST_VECTOR, Table

_OPENING = re.compile(r"[\w.]* ?(?:Z ?)?[(\[]")
"""As in `[1. 2.]`, `tensor([1., 2.])` or `POINT (1 2)`."""

_WRAPPING = re.compile(r"(?<![\w.])[A-Za-z][\w.]* ?(?:Z ?)?\(|,\s*\w+=[^,)]*|[()\[\]]")


def reshaped(table: Table) -> Table:
    """So that a row is a sample, and a column a coordinate."""
    if table.header is None or table.matrix:
        return table
    wanted, points = table.options.point, points_in(table)
    if not (points if wanted is None else matching(wanted, points)):
        table = _with_vectors(table)
        if wanted is not None and not matching(wanted, points_in(table)):
            return _rows_of(table, wanted)
    return table


def _with_vectors(table: Table) -> Table:
    """Their entries come after the other columns, which keep their positions."""
    titles, columns = list(table.header or ()), list(table.columns)
    for at, column in enumerate(table.columns):
        first = cells.as_text(column.dropna().head(1)) if column.dtype.kind == "O" else []
        entries = [entry for cell in first if _OPENING.match(cell) for entry in _entries(cell)]
        if 1 < (width := len(entries)) <= WIDEST_VECTOR and any(map(cells.is_number, entries)):
            # A cell of another length stays whole, and is refused if its column is used.
            rows = [v if len(v := _entries(c)) == width else [c] * width for c in table.text(at)]
            columns += [pd.Series(entry, dtype=object) for entry in zip(*rows, strict=True)]
            titles += [f"{titles[at]}[{n}]" for n in range(width)]
    return replace(table, header=titles, columns=columns)


def _entries(cell: str) -> list[str]:
    """Where spaces or semicolons part them, a comma within one is a decimal comma."""
    bare = _WRAPPING.sub("", cell).strip()
    spaced = re.split(r"\s*;\s*|,?\s+", bare)
    return spaced if spaced[1:] else bare.split(",")


def _rows_of(table: Table, wanted: str) -> Table:
    """Those in which some column names this point. All, if none does."""
    texts = [at for at, column in enumerate(table.columns) if column.dtype.kind == "O"]
    for column in table.hinting("part") + texts:
        codes, labels = table.labels(column)
        for key in (str, names.plain):
            if found := [code for code, label in enumerate(labels) if key(label) == key(wanted)]:
                _note_rare(table, codes, labels, found)
                rest = replace(table.options, point=None)
                return replace(table.only(np.isin(codes, found)), options=rest)
    return table


def _note_rare(table: Table, codes: np.ndarray, labels: list[str], chosen: list[int]) -> None:
    """A name that hardly any row has may be the chosen one, mistyped."""
    counts = np.bincount(codes)
    rare = np.setdiff1d(np.flatnonzero(counts <= counts[chosen].sum() / 10), chosen)
    if (rows := np.flatnonzero(np.isin(codes, rare))).size:
        table.note(
            f"rows left out whose point is seldom named: {len(rows)}, "
            f"the first being {labels[codes[rows[0]]]!r} in row {table.rows[rows[0]]}"
        )
