"""Coordinates that are no plain columns: vectors as text, boxes, parts in rows, blank lines."""

from dataclasses import replace
from itertools import chain

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.boxes import centred
from ddbnirl_gym.io.roles.points import is_vague, matching, moving, points_in
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.io.vectors import entries_in


def reshaped(table: Table) -> Table:
    """So that a row is a sample, and a column a coordinate."""
    if table.matrix:
        return table
    if table.header is None:
        floats = (column.iloc[:2000] for column in table.columns if column.dtype.kind == "f")
        measured = sum((some % 1 > 0).any() for some in floats)
        return table if measured > 1 else _with_vectors(table)
    wanted, points = table.options.point, points_in(table)
    found = moving(table, points) if wanted is None else matching(wanted, points)
    if not found or (wanted is None and all(map(is_vague, found)) and table.hinting("position")):
        table = _with_vectors(table)
        points = points_in(table)
    if wanted is not None:
        return table if matching(wanted, points) else _rows_of(table, wanted)
    return table if table.options.columns else centred(table, points)


def with_lost_rows(table: Table, position: list[int]) -> Table:
    """With nothing but measurements, a lost sample leaves a blank line. The longer steps across
    such lines tell them from those that mean nothing.
    """
    lines, others = table.rows, set(range(len(table.columns))).difference(position)
    if table.parts or lines[-1] - lines[0] < len(lines) or not all(map(table.measures, others)):
        return table
    sizes = steps.lengths(np.array(list(map(table.numbers, position))).T)
    apart, around = np.diff(lines), np.pad(sizes, 1, constant_values=np.nan)
    beside, blank = np.fmax(around[:-2], around[2:]), apart > 1
    fitting = blank & (sizes > beside * np.sqrt(apart)) & (sizes < 2 * beside * apart)
    chance = np.mean(~blank & (sizes > beside * np.sqrt(2)))
    shown = (apart - 1) @ fitting
    if 2 * shown <= (apart - 1).sum() or chance**shown > 1e-4:
        return table
    every = np.arange(lines[0], lines[-1] + 1)
    columns = [c.set_axis(lines).reindex(every).reset_index(drop=True) for c in table.columns]
    return replace(table, columns=columns, rows=every)


def _with_vectors(table: Table) -> Table:
    """Their entries come after the other columns, which keep their positions."""
    vectors = list(map(entries_in, table.columns))
    named = zip(table.header or (), vectors, strict=False)
    titles = [f"{title}[{n}]" for title, entries in named for n in range(len(entries))]
    columns = [*table.columns, *chain.from_iterable(vectors)]
    return replace(table, header=table.header and table.header + titles, columns=columns)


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
            f"the first being {labels[codes[rows[0]]]!r} in row {table.rows[rows[0]]}",
            rows[0],
        )
