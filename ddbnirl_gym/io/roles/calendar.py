"""A time in parts, from year to second, which have a column or some digits each."""

import itertools

import numpy as np
import pandas as pd

from ddbnirl_gym.io import dates, names
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual

_PARTS = {
    "year": "year yr yyyy",
    "month": "month mon mo",
    "day": "day dy dd date",
    "yday": "doy yday jday dayofyear yearday julianday juliandate julian ordinalday",
    "hour": "hour hours hr hh",
    "minute": "minute minutes min",
    "second": "second seconds sec secs ss",
    "millisecond": "millisecond milliseconds msec ms",
}
_DATES = (("year", "month", "day"), ("year", "yday"))
_TIME = ("hour", "minute", "second", "millisecond")
_SECONDS = dict(
    zip(("day", "yday", *_TIME), (dates.DAY, dates.DAY, 3600, 60, 1, 0.001), strict=True)
)
_MOST = dict(zip(("month", *_SECONDS), (12, 31, 366, 24, 60, 61, 1000), strict=True))
_DATED = (1.97e13, 2.1e13)
"""As yyyymmddhhmmss."""


def parts_in(table: Table) -> dict[str, int]:
    """The columns of the longest run of parts with none left out, if there are two or more."""
    columns = {names.plain(name): at for at, name in enumerate(table.header or [])}
    found = {
        part: columns[name]
        for part, said in _PARTS.items()
        for name in reversed(said.split())
        if name in columns
    }
    runs = [
        {part: found[part] for part in run}
        for date in _DATES
        for there, run in itertools.groupby(date + _TIME, found.__contains__)
        if there
    ]
    return max((run for run in runs if len(run) > 1), key=len, default={})


def days_in(table: Table) -> tuple[list[int], pd.Series] | None:
    """The columns of a whole date in parts, and its days as dates that are as far apart."""
    columns = {part: at for part, at in parts_in(table).items() if part not in _TIME}
    parts = {p: v for p, at in columns.items() if (v := table.numbers_if_any(at)) is not None}
    if tuple(parts) not in _DATES or (seconds := seconds_of(parts)) is None:
        return None
    return list(columns.values()), pd.Series(pd.to_datetime(seconds, unit="s", errors="coerce"))


def unpacked(digits: np.ndarray) -> np.ndarray | None:
    """The seconds, if the numbers begin with a date, or go on from 59 to 100 as hhmmss does."""
    if (digits[:10_000] % 100 >= 60).any():
        return None
    latest = np.fmax.reduce(digits)
    for zeros in (1e2, 1e4):  # A date may end with the minute or the hour.
        if _DATED[0] < latest * zeros < _DATED[1]:
            digits, latest = digits * zeros, latest * zeros
    some = digits[:10_000]
    steps, turns = np.diff(some), np.diff(some // 100)
    stride, over = usual(steps[turns == 0], 0.5), usual(steps[turns == 1], 0.5, np.inf)
    if not (_DATED[0] < latest < _DATED[1] or 0 < over - 40 < 1.5 * stride < 30):
        return None
    parts = {"year": digits // 1e10, "month": digits // 1e8 % 100, "day": digits // 1e6 % 100}
    parts = {} if latest < 1e6 else parts | {"year": parts["year"] + 2000 * (latest < 1e12)}
    clock = {"hour": digits // 1e4 % 100, "minute": digits // 100 % 100, "second": digits % 100}
    return seconds_of(parts | clock)


def seconds_of(parts: dict[str, np.ndarray]) -> np.ndarray | None:
    """Since the earliest; None if these are no parts of one time, but say the same in two units."""
    first, *_, last = parts
    for part, values in parts.items():
        if part != last and (np.floor(values) < values).any():
            return None
        if part != first and ((values < 0) | (values > _MOST[part])).any():
            return None
    times = np.zeros(len(parts[first]))
    if first in ("year", "month"):
        year, month = parts.get("year", 2000), parts.get("month", 1)
        codes, months = pd.factorize(np.asarray(12 * (year - 1970) + month - 1))
        days = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
        times = np.append(days.astype(np.int64) * float(dates.DAY), np.nan)[codes]
    times = times + sum(parts[part] * _SECONDS[part] for part in _SECONDS if part in parts)
    if np.isnan(times).all():
        return None
    times = dates.past_midnight(times) if first == "hour" else times
    return times - np.nanmin(times)
