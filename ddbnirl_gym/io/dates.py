"""Dates and times of day, however they were typed, as seconds since the first."""

import contextlib
import re
import reprlib
from functools import partial

import numpy as np
import pandas as pd

from ddbnirl_gym.io.cells import MISSING, CellError, as_text, first_cell, is_missing, quietly
from ddbnirl_gym.io.options import PER_SECOND
from ddbnirl_gym.io.shapes import Shapes, Terms
from ddbnirl_gym.io.times_of_day import NO_KIND, split_off_times
from ddbnirl_gym.kernels.threads import in_parts

_CLOCK = re.compile(r"(?:\d+:)?\d+:\d\d(?:\.\d+)?")
_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)[:;](\d\d)")
_FRACTION = re.compile(r"(?<=:\d\d)(,(?=\d)|:(?=\d{3}))")
_ISO = r"\d{4}-\d\d-\d\d[T ]?[\d:.]*(Z|[-+][\d:]+)?"
_STAMP = re.compile(
    r"^(\d{4})[-_]?(\d\d)[-_]?(\d\d)[-_ T](\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)(?:_(?=\d))?"
)
"""As in the names of files, with other marks than colons or with none."""

DAY = 86_400
RECENT = (3e8, 4e9)
"""In seconds since 1970, the years in which a recording may have been made."""

_EXACT = 1e6
"""Up to this many seconds, a float holds their nanoseconds."""


def looks_like_dates(column: pd.Series) -> bool:
    pattern = r"\d[-/:]\d|\d\.\d+\.\d{4}|[A-Za-z]{3}.*\d\d.*\d\d|" + _STAMP.pattern
    return column.dtype.kind in "mM" or bool(
        column.dtype.kind == "O" and re.search(pattern, first_cell(column))
    )


def is_time_of_day(column: pd.Series) -> bool:
    return bool(re.match(r"\d+:\d\d", first_cell(column)))


def is_a_day(column: pd.Series) -> bool:
    if pd.api.types.is_datetime64_dtype(column):
        return column.equals(column.dt.normalize())
    return bool(re.fullmatch(r"\d+[-/.]\w+[-/.]\d+", first_cell(column)))


def unit_by_size(time: float) -> str | None:
    """Of a recent time since 1970."""
    fitting = (u for u, rate in PER_SECOND.items() if RECENT[0] < time / rate < RECENT[1])
    return next(fitting, None)


def seconds(column: pd.Series, date_order: str | None, days: pd.Series | None = None) -> np.ndarray:
    """NaN where a cell is missing. With `days`, the column holds times within these."""
    if column.dtype.kind in "mM":
        return _since_first(column)
    if re.fullmatch(_ISO, first_cell(column)) and not column.hasnans:
        times = _iso(column)
        if not np.isnan(times).any():
            return times
    if days is None and _TIMECODE.fullmatch(first_cell(column)):
        return _of_timecodes(column)
    dayless = days is None and is_time_of_day(column)
    if dayless:
        with contextlib.suppress(CellError):
            times = past_midnight(Shapes(column).sums(_clock_terms))
            return np.round(times - times[np.isnan(times).argmin()], 9)
    ticks, kinds = split_off_times(column)
    alike = (kinds[1:] == kinds[:-1]) & (kinds[1:] != NO_KIND) & (ticks[1:] >= ticks[:-1])
    if days is not None:
        alike &= (days == days.shift()).to_numpy(bool, na_value=False)[1:]
    rows = np.append(0, np.flatnonzero(~alike) + 1)
    known = _by_example(column, days, date_order, rows, ticks, kinds)
    known -= np.fmin.reduce(known)
    sizes = np.diff(rows, append=len(column))
    if dayless:
        ends = known + (ticks[rows + sizes - 1] - ticks[rows]) / PER_SECOND["ns"]
        known = past_midnight(np.column_stack([known, ends]).ravel())[::2]
    # In whole ticks, one instant gives one number, whichever row it counts from.
    rate = PER_SECOND["ns" if np.fmax.reduce(known) < _EXACT else "us"]
    ticks //= PER_SECOND["ns"] // rate
    ticks += (np.round(np.nan_to_num(known) * rate).astype(np.int64) - ticks[rows]).repeat(sizes)
    times = ticks / rate
    times[np.isnan(known).repeat(sizes)] = np.nan
    return times


def _clock_terms(cell: str) -> Terms:
    """Of minutes and seconds, with or without hours before them."""
    if cell.casefold() in MISSING:
        return [("nan", 1)]
    if not _CLOCK.fullmatch(clock := _FRACTION.sub(".", cell)):
        raise CellError(0, f"{reprlib.repr(cell)} is more than a clock")
    return list(zip(parts := clock.split(":"), (3600, 60, 1)[-len(parts) :], strict=True))


def _of_timecodes(column: pd.Series) -> np.ndarray:
    """Hours, minutes, seconds and frames, the highest of which tells their rate."""

    def terms(weights: tuple[int, ...], cell: str) -> Terms:
        if cell.casefold() in MISSING:
            return [("nan", 1)]
        if not (found := _TIMECODE.fullmatch(cell)):
            raise CellError(0, f"{reprlib.repr(cell)} is not a timecode")
        return list(zip(found.groups(), weights, strict=True))

    shapes = Shapes(column)
    whole, frames = (shapes.sums(partial(terms, w)) for w in ((3600, 60, 1, 0), (0, 0, 0, 1)))
    times = past_midnight(whole + frames / (np.nanmax(frames) + 1))
    return times - np.nanmin(times)


def _by_example(
    column: pd.Series,
    days: pd.Series | None,
    date_order: str | None,
    rows: np.ndarray,
    ticks: np.ndarray,
    kinds: np.ndarray,
) -> np.ndarray:
    """The seconds of some rows, of which the first of each kind and day is parsed."""
    keys = np.where(kinds[rows] == NO_KIND, -1 - rows, kinds[rows])
    if days is not None:
        keys = keys * len(rows) + pd.factorize(days.iloc[rows], use_na_sentinel=False)[0]
    codes = pd.factorize(keys)[0]
    examples = rows[np.unique(codes, return_index=True)[1]]
    cells = column.iloc[examples]
    try:
        known = _each_once(
            cells if days is None else _joined(days.iloc[examples], cells), date_order
        )
    except CellError as error:
        raise CellError(examples[error.position], str(error), error.option) from None
    return known[codes] + (ticks[rows] - ticks[examples][codes]) / PER_SECOND["ns"]


def _joined(days: pd.Series, times: pd.Series) -> pd.Series:
    day, time = as_text(days).str.replace(r"[ T]00:00:00$", "", regex=True), as_text(times)
    return (day + " " + time).mask((day == "") | (time == ""))


def _each_once(cells: pd.Series, date_order: str | None) -> np.ndarray:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    text = as_text(pd.Series(distinct))
    times, there = np.full(len(text), np.nan), np.flatnonzero(~is_missing(text))
    try:
        times[there] = _parse(text.iloc[there].reset_index(drop=True), date_order)
    except CellError as error:
        position = (codes == there[error.position]).argmax()
        raise CellError(position, str(error), error.option) from None
    return times[codes]


def _parse(cells: pd.Series, date_order: str | None) -> np.ndarray:
    if any(_STAMP.match(cell) and not re.search(r"[ T]\d\d:", cell) for cell in cells[:1]):
        cells = cells.str.replace(_STAMP, _with_colons, regex=True)
    cells = cells.str.replace(_FRACTION, ".", regex=True)
    if cells.str.match(r"-?\d+ days?\b").any():  # How pandas and Python print a duration.
        return _complete(cells, _since_first(pd.to_timedelta(cells, errors="coerce")))
    year_first = cells.str.match(r"\d{4}[-/.]").all()
    orders = ["mdy"] if year_first else [date_order] if date_order else ["mdy", "dmy"]
    readings = [_in_order(cells, order) for order in orders]
    whole = [reading for reading in readings if not np.isnan(reading).any()]
    if not whole:
        return _complete(cells, max(readings, key=lambda reading: np.isnan(reading).argmax()))
    differing = np.flatnonzero(whole[0] != whole[-1])
    if differing.size:
        cell = cells.iat[differing[0]]
        raise CellError(differing[0], f"{cell!r} may begin with the day or the month", "date_order")
    return whole[0]


def _with_colons(stamp: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}".format(*stamp.groups()) + "." * stamp[0].endswith("_")


def _complete(cells: pd.Series, times: np.ndarray) -> np.ndarray:
    for position in np.flatnonzero(np.isnan(times)).tolist():
        raise CellError(position, f"{reprlib.repr(cells.iat[position])} is not a time or a date")
    return times


def _in_order(cells: pd.Series, order: str) -> np.ndarray:
    """NaN where a cell is no date in that order."""
    # pandas falls back on the other order cell by cell, which would mix the two in silence.
    month = r"^\d\d?[-/.](\d\d?)[-/.]" if order == "dmy" else r"^(\d\d?)[-/.]\d\d?[-/.]"
    impossible = cells.str.extract(month)[0].astype(float) > 12
    if impossible.any():
        return np.where(impossible, np.nan, 0.0)
    # pandas takes the layout from the first cell, but of a twelve-hour clock only before noon.
    first = cells[:1].str.replace(r"\d\d?(:[\d:.]+ ?)[AP]M", r"10\1AM", regex=True)
    dates = _parsed(pd.concat([first, cells]), None, order)[1:]
    return _since_first(_parsed(cells, "mixed", order) if dates.isna().any() else dates)


def _iso(column: pd.Series) -> np.ndarray:
    """Where pandas keeps its text in Arrow, that library is ten times as fast."""
    if getattr(column.dtype, "storage", None) == "pyarrow":
        zone = ", tz=UTC" * bool(re.search(r"(Z|:\d\d[.\d]*[-+][\d:]+)$", first_cell(column)))
        ticks = np.empty(len(column), np.int64)

        def convert(part: slice) -> None:
            stamps = column.array[part].astype(f"timestamp[ns{zone}][pyarrow]")
            ticks[part] = stamps.astype("int64[pyarrow]")

        with contextlib.suppress(ValueError):
            in_parts(convert, len(column))
            return np.subtract(ticks, ticks.min(), out=ticks) / PER_SECOND["ns"]
    return _since_first(_parsed(column, "ISO8601"))


def _parsed(cells: pd.Series, layout: str | None, order: str = "mdy") -> pd.Series:
    with quietly():
        return pd.to_datetime(
            cells, format=layout, dayfirst=order == "dmy", utc=True, errors="coerce", cache=False
        )


def _since_first(dates: pd.Series) -> np.ndarray:
    return ((dates - dates.min()) / pd.Timedelta(seconds=1)).to_numpy(np.float64, na_value=np.nan)


def past_midnight(times: np.ndarray) -> np.ndarray:
    """A time that falls by nearly a day goes on in the next one."""
    known = ~blank if (blank := np.isnan(times)).any() else slice(None)
    steps = np.diff(times[known])
    turns = np.flatnonzero(np.abs(steps) > 0.95 * DAY)
    days = np.append(0, np.round(-steps[turns] / DAY / 1.9).cumsum())
    times[known] += np.repeat(DAY * days, np.diff(turns, prepend=-1, append=len(steps)))
    return times
