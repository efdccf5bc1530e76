"""Whole seconds whose fraction stands in a column of its own."""

import contextlib

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, dates, names
from ddbnirl_gym.io.options import PER_SECOND
from ddbnirl_gym.io.roles import calendar
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual

_ROWS_TO_JUDGE_BY = 10_000
_FIELDS = ("nsec", "nsecs", "nanosec", "usec", "usecs")
"""As in C and ROS. Beside seconds of the same stem they need no proof, so rows may be few."""


def fractions_in(table: Table) -> dict[int, int]:
    """Their columns, by those of their whole seconds."""
    wholes = set(table.hinting("time")).difference(table.hinting("interval"))
    wholes |= {at for part, at in calendar.parts_in(table).items() if part == "second"}
    if table.options.time not in (None, "none"):
        wholes = {table.column(table.options.time, "time")}
    found: dict[int, int] = {}
    for at in range(table.matrix, len(table.header or [])) if wholes else ():
        rate = PER_SECOND[table.time_unit(at) or "s"]
        if rate == 1 or not 0 <= np.fmax.reduce(part := _first_rows(table, at) / rate) < 1:
            continue
        for whole in wholes.difference([at], found):
            seconds = _first_rows(table, whole)
            if not (seconds % 1 > 0).any() and (
                _are_fields(table, whole, at, seconds) or _runs_on(seconds, part)
            ):
                found[whole] = at
    return found


def _first_rows(table: Table, column: int) -> np.ndarray:
    """NaN at a fault, which is named if the column is used."""
    some = table.columns[column].iloc[:_ROWS_TO_JUDGE_BY]
    if dates.looks_like_dates(some):
        with contextlib.suppress(cells.CellError):
            return dates.seconds(some, table.options.date_order)
    values = pd.to_numeric(some, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isinf(values), np.nan, values)


def _are_fields(table: Table, whole: int, fraction: int, seconds: np.ndarray) -> bool:
    own, other = (names.words((table.header or [])[at]) for at in (whole, fraction))
    alike = own[:-1] == other[:-1] and "".join(other[-1:]) in _FIELDS
    unit = table.time_unit(whole) or dates.unit_by_size(np.fmax.reduce(seconds))
    return alike and (unit == "s" or dates.looks_like_dates(table.columns[whole]))


def _runs_on(seconds: np.ndarray, part: np.ndarray) -> bool:
    """Whether the sum rises within each second, and by about as much into the next one.

    A latency does not rise, and the clock of a short trial jumps.
    """
    turns = np.diff(seconds)
    steps = turns + np.diff(part)
    within = steps[turns == 0]
    if (within > 0).sum() < 3 + 10 * (within < 0).sum():
        return False
    return usual(steps[turns > 0], 0.5, np.inf) < 3 * usual(within, 0.5)
