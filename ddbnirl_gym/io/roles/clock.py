"""Finding the clock of a table, and reading it."""

import contextlib
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddbnirl_gym.io import dates, names
from ddbnirl_gym.io.cells import CellError, first_cell, quietly
from ddbnirl_gym.io.options import PER_SECOND, flag
from ddbnirl_gym.io.roles import calendar
from ddbnirl_gym.io.roles.boundaries import stated_in
from ddbnirl_gym.io.roles.fractions import fractions_in
from ddbnirl_gym.io.roles.grouping import Rows
from ddbnirl_gym.io.table import Parts, Table
from ddbnirl_gym.problem.tracking import usual

_TICKS = (6.3e17, 6.6e17)
"""This century in .NET's tenths of a microsecond since the year 1. As nanoseconds, it is 1990."""

_FEWEST_STEPS, _SLACK = 10, 2
"""Clocks agree if no step differs by more than so many ticks of the coarsest."""


class Clock(NamedTuple):
    """The `times` are NaN where they are missing. Their `unit` is s, ms, us, or unknown."""

    columns: list[int]
    times: np.ndarray
    unit: str | None = None

    def label(self, table: Table) -> str:
        return " + ".join(map(table.label, self.columns))


def plain_clock(table: Table) -> Clock | None:
    """The column that the user chose, or that has a plain name, with its numbers as they are."""
    column = _plainly_named(table, [])
    return None if column is None else _read(table, column)


def shows_an_instant(table: Table, column: int) -> bool:
    """Whether it is a clock by its values alone: times of day, or a rising count since 1970."""
    series = table.columns[column]
    if series.dtype.kind not in "fiu":
        return series.dtype.kind == "M" or bool(re.search(r"\d:\d\d", first_cell(series)))
    some = finite(series.iloc[:1000])
    rising = len(some) > 3 and np.mean(np.diff(some) >= 0) > 0.9 and some.max() > some.min()
    return bool(rising and dates.unit_by_size(some.min()) and np.ptp(some) < some.min() / 10)


def without_strays(clock: Clock, unseen: np.ndarray, parts: Parts | None) -> Clock:
    """Padding, or a receiver with no fix, may give a row a time long before all the true ones."""
    if not unseen.any():
        return clock
    times = clock.times.copy()
    edges = np.flatnonzero(np.diff(parts.of_row) if parts else []) + 1
    for own, lost in zip(np.split(times, edges), np.split(unseen, edges), strict=True):
        if lost.any() and (true := own[~lost & np.isfinite(own)]).size:
            stray = lost & (own < true.min() - 10 * (np.ptp(true) or np.inf))
            stray[: lost.argmin()] = False
            own[stray] = np.nan
    return clock._replace(times=times)


def find_clock(table: Table, position: list[int], shown: int | None) -> Clock | None:
    """Under any name, and in seconds where its unit is known.

    Beside a plain x and y, a plain clock in milliseconds or microseconds keeps its unit, as
    programs count on that.
    """
    options, header = table.options, table.header or []
    fractions, clock = fractions_in(table), None
    no_clocks = list(fractions.values())
    named = _plainly_named(table, no_clocks)
    plain = None if named is None else _with_its_date(table, named)
    only_days = named is not None and options.time is None and names.plain(header[named]) == "date"
    unfilled = table.constant.difference(fractions, calendar.parts_in(table).values())
    unset = options.time is None and named in unfilled
    if options.time != "none" and (plain is None or only_days or unset):
        taken = position + no_clocks
        clock = _likeliest(table, taken) if shown is None else _with_its_date(table, shown)
    if plain and (clock is None or not table.hinting("time")):
        timed = only_days and follows_a_day(table, after := plain.columns[0] + 1)
        clock = _with_its_date(table, after) if timed else plain
    if options.time is None and (whole := _in_parts(table, clock, fractions)):
        return whole
    if clock is None:
        return None
    clock = _with_its_fraction(table, clock, fractions)
    plain_axes = options.columns is not None or position[:1] == names.candidates("x", header)
    unit = options.time_unit or clock.unit
    if unit in (None, "s") or (
        clock is plain and plain_axes and unit != "ns" and not options.time_unit
    ):
        return clock._replace(unit=unit)
    raw = table.columns[clock.columns[0]]
    ticks = raw.to_numpy() if raw.dtype == np.int64 and raw.min() > 0 else clock.times
    # Nanoseconds since 1970 have more digits than a float.
    origin = np.nanmin(ticks) if np.nanmin(ticks) > dates.RECENT[0] * PER_SECOND[unit or "s"] else 0
    return Clock(clock.columns, (ticks - origin) / PER_SECOND[unit or "s"], "s")


def _plainly_named(table: Table, but: list[int]) -> int | None:
    """Of several that tell the same time: the finest, one that starts again, one in seconds."""
    found = table.named("time", but)
    if table.options.time is None and found[1:]:
        with contextlib.suppress(ValueError), quietly():  # It is then refused as ambiguous.
            clocks = [_read(table, at) for at in found]
            if _agree(np.diff([clock.times for clock in clocks])):
                return max(clocks, key=_worth).columns[0]
    return table.find("time", but)


def _agree(steps: np.ndarray) -> bool:
    """Whether clocks with these steps keep one pace, wherever none of them falls."""
    rising = steps[:, (steps >= 0).all(axis=0)]
    if rising.shape[1] < max(_FEWEST_STEPS, 0.75 * steps.shape[1]):
        return False
    shares = rising / rising.sum(axis=1, keepdims=True)
    return bool(np.ptp(shares, axis=0).max() < _SLACK * max(usual(each, 0.5) for each in shares))


def _worth(clock: Clock) -> tuple[float, bool, bool]:
    steps = np.diff(times := clock.times)
    again = (times[1:][steps < 0] <= np.nanmin(times) + usual(steps, 0.5)).any()
    return round(np.log((steps > 0).sum() + (steps < 0).sum()), 1), bool(again), clock.unit == "s"


def _read(table: Table, column: int) -> Clock:
    if dates.looks_like_dates(table.columns[column]):
        return Clock([column], _seconds(table, column), "s")
    times = table.numbers(column)
    if np.isinf(times).any():
        raise table.error(np.isinf(times).argmax(), column, "the value is infinite")
    unit = table.time_unit(column)
    counter = table.header and column not in table.hinting("time")
    if (
        not (unit or table.options.time_unit or counter)
        and (seconds := calendar.unpacked(times)) is not None
    ):
        table.note(
            f"the digits of {table.label(column)} are taken for a date or a time of day; "
            f"with {flag('time_unit')} they are one number"
        )
        return Clock([column], seconds, "s")
    since_1970 = dates.unit_by_size(abs(np.nanmax(times[:1000], initial=0)))
    unset = times <= 0 if since_1970 else np.False_
    if unset.any() and np.nanmin(times[~unset]) > 0.9 * np.nanmax(times):
        times = np.where(unset, np.nan, times)
    if not (unit or table.options.time_unit) and _TICKS[0] < np.fmin.reduce(times) < _TICKS[1]:
        return Clock([column], (times - np.nanmin(times)) / 1e7, "s")
    return Clock([column], times, unit or since_1970)


def _with_its_date(table: Table, column: int) -> Clock:
    """That is, if the column holds times of day, and others hold several dates."""
    if not dates.is_time_of_day(table.columns[column]):
        return _read(table, column)
    if (split := calendar.days_in(table)) and split[1].nunique() > 1:
        parts, days = split
        joined = _seconds(table.with_column(parts[-1], days), column, parts[-1])
        return Clock([*parts, column], joined, "s")
    named = [at for at, name in enumerate(table.header or []) if "date" in names.words(name)]
    for at in named or [column - 1] * follows_a_day(table, column):
        if at != column and len(table.labels(at)[1]) > 1:
            return Clock([at, column], _seconds(table, column, at), "s")
    return _read(table, column)


def follows_a_day(table: Table, column: int) -> bool:
    """Whether it holds times of day, and the column before it dates, whatever their names."""
    return (
        0 < column < len(table.columns)
        and dates.is_a_day(table.columns[column - 1])
        and dates.is_time_of_day(table.columns[column])
        and not (table.header and is_interval(table, column))
    )


def _seconds(table: Table, column: int, day: int | None = None) -> np.ndarray:
    days = None if day is None else table.columns[day]
    try:
        return dates.seconds(table.columns[column], table.options.date_order, days)
    except CellError as error:
        at = column if day is None else day
        raise table.error(error.position, at, str(error), error.option) from None


def _likeliest(table: Table, taken: list[int]) -> Clock | None:
    """Of the columns that are named like a clock and run like one, the finest."""
    for role in ("time", "frame"):
        running = []
        for column in table.hinting(role):
            dated = dates.looks_like_dates(table.columns[column])
            if column in taken or is_interval(table, column):
                continue
            if dated or table.numbers_if_any(column) is not None:
                steps = np.diff((clock := _read(table, column)).times)
                ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
                orderly = max(ups, downs) > 3 * min(ups, downs)
                if (orderly or (dated and ups + downs)) and _runs(table, clock, ups + downs):
                    running.append((orderly, round(np.log(ups + downs), 1), -column, clock))
        if running:
            best = max(running)[-1]
            timed = dates.is_time_of_day(table.columns[best.columns[0]])
            return _with_its_date(table, best.columns[0]) if timed else best
    return None


def _runs(table: Table, clock: Clock, changes: int) -> bool:
    """Whether it moves within some episode, unlike the time at which each began."""
    if 2 * changes >= len(table.rows):
        return True
    episodes = Rows(table, clock.times, None).grouped(stated_in(table))
    return bool((np.abs(episodes.intervals) > 0).any())


def _in_parts(table: Table, found: Clock | None, fractions: dict[int, int]) -> Clock | None:
    """If a part was `found` to be a clock or has a fraction; or else if it moves in most rows."""
    columns, parts = calendar.parts_in(table), {}
    if found and found.columns[-1] not in columns.values():
        return None
    for part, at in columns.items():
        if part == "day" and dates.looks_like_dates(table.columns[at]):
            parts = {part: _read(table, at).times / dates.DAY}
        elif (values := table.numbers_if_any(at)) is not None:
            parts[part] = values
        else:
            return None
    times = calendar.seconds_of(parts) if len(parts) > 1 else None
    proven = found or columns.get("second") in fractions
    if times is None or not (proven or 2 * np.count_nonzero(np.diff(times)) >= len(times)):
        return None
    return _with_its_fraction(table, Clock([columns[p] for p in parts], times, "s"), fractions)


def _with_its_fraction(table: Table, clock: Clock, fractions: dict[int, int]) -> Clock:
    if (column := fractions.get(clock.columns[-1])) is None:
        return clock
    fraction = table.numbers(column) / PER_SECOND[table.time_unit(column) or "s"]
    return Clock([*clock.columns, column], clock.times - np.nanmin(clock.times) + fraction, "s")


def is_interval(table: Table, column: int) -> bool:
    """Or any other column that speaks of time and is no clock."""
    name = (table.header or [])[column]
    return names.hints(name, "interval") or names.hints(name, "no position")


def finite(series: pd.Series) -> np.ndarray:
    values = series.to_numpy(np.float64, na_value=np.nan)
    return values[np.isfinite(values)]
