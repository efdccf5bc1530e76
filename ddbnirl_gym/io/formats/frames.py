"""A pandas frame as a table."""

from collections.abc import Iterable
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.table import Table, is_measured
from ddbnirl_gym.io.vectors import VECTOR, WIDEST_VECTOR


def table_of(frame: pd.DataFrame, source: str, name: str, options: Options) -> Table:
    """A telling index becomes a column, and a column of vectors one for each entry."""
    titles = names.axes_last(list(map(_levels_of, frame.columns)))
    named = [(title, frame.iloc[:, at]) for at, title in enumerate(titles)]
    if indexed := any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        titles, taken = [(str(n or "date"),) for n in frame.index.names], dict(named)
        index = [(t, frame.index.get_level_values(at)) for at, t in enumerate(titles)]
        named = [(t, pd.Series(values)) for t, values in index if t not in taken] + named
    headless = isinstance(frame.columns, pd.RangeIndex) and len(named) == frame.shape[1]
    rows = rows_to_keep(frame.notna().to_numpy().T, [(t[-1], column) for t, column in named])
    named += [] if indexed or headless else _unnamed_levels(frame.index)
    parts = [
        part
        for title, series in named
        for part in _spread(title, series.iloc[rows].reset_index(drop=True).infer_objects())
    ]
    header = None if headless else [title[-1] for title, _ in parts]
    above = {at: title[:-1] for at, (title, _) in enumerate(parts) if title[:-1]}
    return Table(source, name, header, [series for _, series in parts], rows, options, above)


def rows_to_keep(known: np.ndarray, columns: Iterable[tuple[str, Any]]) -> np.ndarray:
    """Those in which some column is `known`; among measurements, a blank row is a lost sample."""
    rows = np.flatnonzero(known.any(axis=0))
    lost = rows.size and rows[-1] - rows[0] >= rows.size and all(starmap(is_measured, columns))
    return np.arange(rows[0], rows[-1] + 1) if lost else rows


def _levels_of(title: Any) -> tuple[str, ...]:
    levels = map(str, title if isinstance(title, tuple) else [title])
    return tuple(level for level in levels if level) or ("",)


def _unnamed_levels(index: pd.Index) -> list[tuple[tuple[str, ...], pd.Series]]:
    """Unless they merely name the rows. Joined frames repeat their numbers, or have keys above."""
    if index.nlevels == 1 and index.dtype.kind != "m" and index.is_unique:
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    return [((f"index {at}",), pd.Series(level)) for at, level in enumerate(levels)]


def _spread(title: tuple[str, ...], series: pd.Series) -> list[tuple[tuple[str, ...], pd.Series]]:
    first = series.dropna().head(1).tolist() if series.dtype == object else []
    if not first or not isinstance(first[0], VECTOR):
        return [(title, series)]
    blank = np.full(np.shape(first[0])[:1], np.nan)
    try:
        vectors = np.array([v if isinstance(v, VECTOR) else blank for v in series.tolist()], float)
    except (TypeError, ValueError):
        return []
    if vectors.ndim != 2 or vectors.shape[1] > WIDEST_VECTOR:
        return []
    if vectors.shape[1] == 1:
        return [(title, pd.Series(vectors[:, 0]))]
    return [((*title[:-1], f"{title[-1]}[{n}]"), pd.Series(v)) for n, v in enumerate(vectors.T)]
