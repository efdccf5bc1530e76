"""Columns that have a clock's name and hold something else: a step's length, a duration, a label.

Rows would be sorted by them, and the paths scrambled.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import filterfalse, islice

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, dates, names
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles import calendar, steps
from ddbnirl_gym.io.roles.boundaries import stated_in
from ddbnirl_gym.io.roles.grouping import Grouping, Rows
from ddbnirl_gym.io.roles.identity import identified
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual

_GLANCE, _ENOUGH, _SHORTEST_STAGE = 2000, 8, 20
_LAGS = range(1, 13)
"""A clock that jitters, or those of individuals that take turns, rise over so many rows."""

_OF_TWO_MEANINGS = ("step", "sample", "epoch")
"""These may also number the stages of a task, the specimens, or the rounds of training."""

PathIn = Callable[[Table], np.ndarray]
"""Gives the positions `(rows, coordinates)` in a table, or its state numbers `(rows,)`."""


def with_false_clocks_marked(table: Table, path_in: PathIn) -> Table:
    if table.options.time is not None:
        return table
    hinted = [
        at for at in table.hinting("time") if names.plain(table.label(at)) in _OF_TWO_MEANINGS
    ]
    for column in table.named("time") or hinted:
        if what := _other_than_time(table, column, path_in):
            table.note(
                f"column {table.label(column)} {what}, and is taken for no clock; "
                f"{flag('time')} chooses"
            )
            marked = replace(table, misnamed=table.misnamed | {column})
            return with_false_clocks_marked(marked, path_in)
    return table


def _other_than_time(table: Table, column: int, path_in: PathIn) -> str | None:
    name, series = (table.header or [])[column], table.columns[column]
    if series.dtype.kind == "O" and _holds_words(series, names.is_counter(name)):
        return "holds words"
    if dates.looks_like_dates(series):
        return None
    values = table.with_column(column, series.iloc[:_GLANCE]).numbers_if_any(column)
    if values is None or dates.unit_by_size(np.nanmax(values)):
        return None
    if _wavers(values) and _is_measured(table.only(slice(_GLANCE)), column, path_in):
        return "goes up and down"
    if names.plain(name) in _OF_TWO_MEANINGS and _is_a_label(table, column, path_in):
        return "stands still while the path goes on"
    return None


def _holds_words(series: pd.Series, counter: bool) -> bool:
    """Under the name of a counter, also those with digits, such as the names of pictures."""
    word = re.compile(r"[^\W\d].*" if counter else r"\D+")
    known = list(islice(filterfalse(cells.is_no_number, cells.first_cells(series)), _ENOUGH))
    return len(known) == _ENOUGH and all(
        word.fullmatch(cell) and not cells.is_boxed_number(cell) for cell in known
    )


def _wavers(values: np.ndarray) -> bool:
    for lag in _LAGS:
        later, earlier = values[lag:], values[:-lag]
        fewer, more = sorted((np.count_nonzero(later > earlier), np.count_nonzero(later < earlier)))
        if fewer < max(_ENOUGH, more / 3):
            return False
    return True


def _is_measured(table: Table, column: int, path_in: PathIn) -> bool:
    """Whether it counts in odd fractions, or sorting by it scrambles the episodes."""
    values = table.numbers(column)
    if column in calendar.parts_in(table).values():
        return False
    if names.is_counter(table.label(column)) and np.nanmax(values % 1) > 0:
        spacing = np.diff(np.unique(values))
        if usual(spacing, 0.75) > 2 * usual(spacing, 0.25):
            return True
    rows, given = _episodes(table, column, path := path_in(table))
    if given.backs.sum() < _ENOUGH or not _wavers(given.times):
        return False
    entries = path.reshape(len(path), -1)
    as_given, as_sorted = _moves(entries, given), _moves(entries, rows.by_time(given))
    # Rows that were sorted by the state or a coordinate run smoothly along it, so others must tell.
    along = as_given[1] - as_given[0]
    one_way = (along > 0).any(axis=0) != (along < 0).any(axis=0)
    telling = ~one_way | (one_way.sum() > 1)
    disorder = _usual_length if path.ndim == 2 else _kinds_of_moves
    smooth, scrambled = (disorder(*each[..., telling]) for each in (as_given, as_sorted))
    return smooth * (1.3 + 4 / len(along) ** 0.5) < scrambled


def _is_a_label(table: Table, column: int, path_in: PathIn) -> bool:
    """Whether each value lasts long and never comes back, and its rows are of one mover."""
    if (values := table.numbers_if_any(column)) is None:
        return False
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    lasting = 1 < len(starts) <= len(values) / _SHORTEST_STAGE
    if not lasting or len(set(values[starts])) < len(starts):
        return False
    path = path_in(table)
    if path.ndim < 2 or steps.keeps_jumping(path, starts):
        return False
    return _episodes(table, column, path)[1].repeats.mean() > 0.9


def _episodes(table: Table, column: int, path: np.ndarray) -> tuple[Rows, Grouping]:
    """As they would be found if the column were the clock."""
    rows = Rows(table, table.numbers(column), path if path.ndim == 2 else None)
    stated = rows.grouped(stated_in(table))
    return rows, identified(rows, stated, [column]) if table.options.episode is None else stated


def _moves(path: np.ndarray, episodes: Grouping) -> np.ndarray:
    """Where each begins, and where it ends."""
    pairs = np.array([episodes.order[:-1], episodes.order[1:]])
    return path[np.delete(pairs, episodes.starts[1:] - 1, axis=1)]


def _usual_length(begins: np.ndarray, ends: np.ndarray) -> float:
    return usual(np.linalg.norm(ends - begins, axis=1), 0.5)


def _kinds_of_moves(begins: np.ndarray, ends: np.ndarray) -> float:
    return len(set(map(bytes, np.hstack([begins, ends]))))
