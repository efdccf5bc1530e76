"""Coordinates that are no plain columns: vectors as text, and body parts in rows."""

from dataclasses import replace

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles.points import matching, points_in
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.io.vectors import entries_in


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
        columns += (entries := entries_in(column))
        titles += [f"{titles[at]}[{n}]" for n in range(len(entries))]
    return replace(table, header=titles, columns=columns)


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
