"""Numbers and times, however they were typed."""

import re
import warnings

import numpy as np
import pandas as pd

_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "<na>", "nat")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ \u00a0\u202f]*([eE][-+]?\d+)?")
_CLOCK = r"(?:\d+:)?\d+:\d\d(?:\.\d+)?"


class CellError(ValueError):
    """Says what is wrong with the cell at `position`; the table adds where that is."""

    def __init__(self, position: int, problem: str, option: str | None = None) -> None:
        super().__init__(problem)
        self.position, self.option = int(position), option


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_missing(cells: pd.Series) -> np.ndarray:
    return cells.str.casefold().isin(_MISSING).to_numpy(bool)


def decimal_marks(cells: pd.Series) -> set[str]:
    """The marks that some cell uses in a way that cannot be a thousands separator."""
    marks = set()
    for mark in ".,":
        last = cells[cells.str.fullmatch(rf"[-+−]?[\d.,]*\{mark}\d*([eE][-+]?\d+)?")]
        if not last.str.fullmatch(_grouped(mark)).all():
            marks.add(mark)
    return marks


def parse_numbers(cells: pd.Series, decimal: str | None) -> np.ndarray:
    """NaN where a value is missing. With no `decimal`, a point is one and a comma is in doubt."""
    missing = is_missing(cells)
    if decimal != "," and not cells.str.contains("[,_]").any():
        try:
            return np.array(cells.mask(missing, "nan").tolist(), dtype=np.float64)
        except ValueError:
            pass  # Some cell needs a closer look.
    values = np.full(len(cells), np.nan)
    for position in np.flatnonzero(~missing).tolist():
        values[position] = _parse_number(cells.iat[position], position, decimal)
    return values


def _parse_number(cell: str, position: int, decimal: str | None) -> float:
    text = re.sub(r"(?<=\d)['’ \u00a0\u202f](?=\d{3})", "", cell.replace("−", "-").lstrip("'"))
    separator = "." if decimal == "," else ","
    if separator in text and is_number(text):
        if decimal is None or not re.fullmatch(_grouped(separator), text.split(decimal)[0]):
            raise CellError(
                position, f"it is unclear what {separator!r} means in {cell!r}", "decimal"
            )
        text = text.replace(separator, "")
    try:
        return float(text.replace(",", ".") if is_number(text) else "?")
    except ValueError:
        raise CellError(position, f"{cell!r} is not a number") from None


def _grouped(mark: str) -> str:
    return rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+"


def looks_like_dates(cells: pd.Series) -> bool:
    present = cells[~is_missing(cells)]
    return bool(
        len(present) and re.search(r"\d[-/:]\d|\d\.\d+\.\d{4}|[A-Za-z]{3}.*\d", present.iat[0])
    )


def parse_times(cells: pd.Series, date_order: str | None) -> np.ndarray:
    """Clock times or dates, as seconds since the first."""
    cells = cells.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    if cells.str.fullmatch(_CLOCK).all():
        clocks = [sum(float(n) * 60**k for k, n in enumerate(c.split(":")[::-1])) for c in cells]
        return np.round(np.subtract(clocks, clocks[0]), 9)
    if cells.str.match(r"\d{4}[-/.]").all():
        orders = ["ISO8601", "mdy"]
        readings = [
            next((r for r in (_dates(cells, o) for o in orders) if not np.isnan(r).any()), None)
        ]
    else:
        readings = [
            _dates(cells, order) for order in ([date_order] if date_order else ["mdy", "dmy"])
        ]
    whole = [reading for reading in readings if reading is not None and not np.isnan(reading).any()]
    if not whole:
        position = np.isnan(_dates(cells, date_order or "mdy")).argmax()
        raise CellError(position, f"{cells.iat[position]!r} is not a time or a date")
    differing = np.flatnonzero(whole[0] != whole[-1])
    if differing.size:
        cell = cells.iat[differing[0]]
        raise CellError(differing[0], f"{cell!r} may begin with the day or the month", "date_order")
    return whole[0]


def _dates(cells: pd.Series, order: str) -> np.ndarray:
    """NaN where a cell is no date in that order."""
    if order != "ISO8601":
        # pandas falls back on the other order cell by cell, which would mix the two in silence.
        month = r"^\d\d?[-/.](\d\d?)[-/.]" if order == "dmy" else r"^(\d\d?)[-/.]\d\d?[-/.]"
        cells = cells.mask(cells.str.extract(month)[0].astype(float) > 12, "")
    layout = order if order == "ISO8601" else "mixed"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            cells, format=layout, dayfirst=order == "dmy", utc=True, errors="coerce"
        )
    return seconds_since_first(dates)


def seconds_since_first(dates: pd.Series) -> np.ndarray:
    return ((dates - dates.min()) / pd.Timedelta(seconds=1)).to_numpy(np.float64, na_value=np.nan)
