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
_NO_NUMBER = re.compile(
    r"[.?]|\\n|missing|undefined|\+nan|-?nan\(\w*\)|-?1\.#(qnan|ind)0*|#[a-z/0]+[!?]"
)
"""Missing only where a number is expected, as a label may read like this."""

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ \u00a0\u202f]*([eE][-+]?\d+)?")
_BOXED = re.compile(
    r"(?:(?:tensor|[aA]rray|np\.(?:float|u?int)\d+)\(|(?=\[))"
    r"\[*\s*([^\s,()\[\]]+)\s*\]*(?:, \w+=.*)?[)\]]"
)
"""As Python prints a single number of NumPy, PyTorch or JAX, or a list of one."""

_GAP = r"(?<=\d)['’ \u00a0\u202f](?=\d{3})"
_PLAIN = re.compile(r"[-+]?\d*(\.\d*)?([eE][-+]?\d+)?")


class CellError(ValueError):
    """Says what is wrong with the cell at `position`; the table adds where that is."""

    def __init__(self, position: int, problem: str, option: str | None = None) -> None:
        super().__init__(problem)
        self.position, self.option = int(position), option


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_boxed_number(text: str) -> bool:
    return bool((boxed := _BOXED.fullmatch(text)) and is_number(boxed[1]))


def is_no_number(text: str) -> bool:
    """Whether it says that a number is missing."""
    return text.casefold() in MISSING or bool(_NO_NUMBER.fullmatch(text.casefold()))


def as_text(column: pd.Series) -> pd.Series:
    """Without the spaces around each cell. A missing one is empty."""
    return pd.Series(texts_of(column), dtype=object)


def texts_of(column: Any) -> list[str]:
    values = np.asarray(column, object)
    return [str(cell).strip() for cell in np.where(pd.isna(values), "", values)]


def first_cells(column: pd.Series) -> Iterator[str]:
    """Some of those that are not missing."""
    known = column.dropna() if column.array[:1].isna().any() else column
    some = (str(cell).strip() for cell in known.array[:300])
    return (cell for cell in some if cell.casefold() not in MISSING)


def first_cell(column: pd.Series) -> str:
    return next(first_cells(column), "")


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
    marks, cells = set(), cells[cells != "."]
    for mark in ".,":
        last = cells[cells.str.fullmatch(rf"[-+−]?(?:[\d.,]|{_GAP})*\{mark}\d*([eE][-+]?\d+)?")]
        if not last.str.fullmatch(_grouped(mark)).all():
            marks.add(mark)
    return marks


def numeral(cell: str, decimal: str | None) -> str:
    """As `float` reads it. With no `decimal`, a point is one and a comma is in doubt."""
    if boxed := _BOXED.fullmatch(cell):
        cell, decimal = boxed[1], "."
    if is_no_number(cell):
        return "nan"
    if cell.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
        return "inf"
    text = re.sub(_GAP, "", cell.replace("−", "-").lstrip("'"))
    separator = "." if decimal == "," else ","
    if separator in text and is_number(text) and not re.search(r"\..*,(.*\.|$)|,.*\..*,", text):
        if decimal is None or not re.fullmatch(_grouped(separator), text.split(decimal)[0]):
            raise CellError(0, f"it is unclear what {separator!r} means in {cell!r}", "decimal")
        text = text.replace(separator, "")
    if not (is_number(text) and _PLAIN.fullmatch(text := text.replace(",", "."))):
        raise CellError(0, f"{reprlib.repr(cell)} is not a number")
    return text


def _grouped(mark: str) -> str:
    return rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+"
