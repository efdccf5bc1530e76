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
    "hour": "hour hours hr hh",
    "minute": "minute minutes min",
    "second": "second seconds sec secs ss",
    "millisecond": "millisecond milliseconds msec ms",
}
_SECONDS = {"day": dates.DAY, "hour": 3600, "minute": 60, "second": 1, "millisecond": 0.001}
_MOST = {"month": 12, "day": 31, "hour": 24, "minute": 60, "second": 61, "millisecond": 1000}
_DATED = (1.97e13, 2.1e13)
"""As yyyymmddhhmmss."""


def parts_in(table: Table) -> dict[str, int]:
    """The columns of the longest run of parts with none left out, if there are two or more."""
    columns = {names.plain(name): at for at, name in enumerate(table.header or [])}
    found = [
        (part, next((columns[name] for name in said.split() if name in columns), -1))
        for part, said in _PARTS.items()
    ]
    runs = [dict(run) for there, run in itertools.groupby(found, lambda p: p[1] >= 0) if there]
    return max((run for run in runs if len(run) > 1), key=len, default={})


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
    if "month" in parts:
        codes, months = pd.factorize(12 * (parts.get("year", 2000) - 1970) + parts["month"] - 1)
        days = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
        times = np.append(days.astype(np.int64) * float(dates.DAY), np.nan)[codes]
    times = times + sum(parts[part] * _SECONDS[part] for part in _SECONDS if part in parts)
    if np.isnan(times).all():
        return None
    times = dates.past_midnight(times) if first == "hour" else times
    return times - np.nanmin(times)
