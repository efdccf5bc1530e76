"""Numbers, however they were typed."""

import contextlib
import re
import reprlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "<na>", "nat")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ \u00a0\u202f]*([eE][-+]?\d+)?")


class CellError(ValueError):
    """Says what is wrong with the cell at `position`; the table adds where that is."""

    def __init__(self, position: int, problem: str, option: str | None = None) -> None:
        super().__init__(problem)
        self.position, self.option = int(position), option


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def as_text(column: pd.Series) -> pd.Series:
    """Without the spaces around each cell. A missing one is empty."""
    return pd.Series(texts_of(column), dtype=object)


def texts_of(column: Any) -> list[str]:
    values = np.asarray(column, object)
    return [str(cell).strip() for cell in np.where(pd.isna(values), "", values)]


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For pandas' advice to programmers, which would mean nothing to the user."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def is_missing(cells: pd.Series) -> np.ndarray:
    return cells.str.casefold().isin(MISSING).to_numpy(bool)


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
    if cell.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
        return np.inf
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
        raise CellError(position, f"{reprlib.repr(cell)} is not a number") from None


def _grouped(mark: str) -> str:
    return rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+"
