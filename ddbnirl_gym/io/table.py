"""Columns from any source, with errors that say where a value came from."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.messages import listed
from ddbnirl_gym.io.options import Column, Options, flag
from ddbnirl_gym.io.shapes import Shapes, Terms

_WHOLE = re.compile(r"(\d+([.,]0+)?|\d(\.\d+)?[eE]\+\d\d)?")


class MissingColumnError(ValueError):
    """A table lacks what was looked for."""


class Parts(NamedTuple):
    """Episodes that came apart, and now lie end to end. `of_row` gives the part of each row."""

    of_row: np.ndarray
    names: Sequence[str]
    sources: Sequence[str]


@dataclass
class Table:
    """One file, sheet, frame or array.

    Attributes:
        source: The file, for messages.
        name: The episode's name, if the table turns out to be a single one.
        header: The column names; or None, if columns have only their positions.
        columns: One pandas series each, of text or of numbers.
        rows: The row of the source that each entry stands in.
        above: By column, the upper levels of its name.
        units: By column, what a row of units says.
        matrix: How many of the first columns come from one array, and have no names of their own.
        decimal_marks: Those that the first rows of a text use beyond doubt.
        usual_decimal: What the delimiter suggests, where the numbers themselves do not tell.
        prefix: Keeps the episodes of several files apart.
        optional: Whether it is one of several in a file, and may hold something else than paths.
        constant: The columns that hold one number or none, here and in all other tables; and those
            of points that stand still in every episode.
        misnamed: The columns that get no role by their names, as their values belie those.
    """

    source: str
    name: str
    header: list[str] | None
    columns: list[pd.Series]
    rows: Any
    options: Options
    above: dict[int, tuple[str, ...]] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    matrix: int = 0
    decimal_marks: frozenset[str] = frozenset()
    usual_decimal: str | None = None
    prefix: str = ""
    optional: bool = False
    parts: Parts | None = None
    constant: frozenset[int] = frozenset()
    misnamed: frozenset[int] = frozenset()

    def with_rows(self) -> "Table":
        if not len(self.rows):
            raise MissingColumnError(f"{self.source} has no rows of data")
        return self

    def only(self, rows: np.ndarray | slice) -> "Table":
        columns = [column[rows].reset_index(drop=True) for column in self.columns]
        parts = self.parts and self.parts._replace(of_row=self.parts.of_row[rows])
        return replace(self, columns=columns, rows=self.rows[rows], parts=parts)

    def sources(self, positions: Any) -> list[str]:
        """Of some rows, for messages."""
        if self.parts is None:
            return [self.source] * len(positions)
        return [self.parts.sources[part] for part in self.parts.of_row[positions].tolist()]

    def measures(self, column: int) -> bool:
        """Whether it is no clock, counter or label."""
        return is_measured(self.header[column] if self.header else "", self.columns[column])

    def with_column(self, column: int, values: pd.Series) -> "Table":
        return replace(self, columns=[*self.columns[:column], values, *self.columns[column + 1 :]])

    def label(self, column: int) -> str:
        """With its upper levels, from the first that tells the column from another."""
        if not self.header:
            return str(column)
        name = self.header[column]
        namesakes = [self.above.get(at, ()) for at, each in enumerate(self.header) if each == name]
        unlike = [len(set(level)) > 1 for level in zip(*namesakes, strict=False)]
        shared = [*unlike, True].index(True)
        return " ".join([*self.above.get(column, ())[shared:], name]) or str(column)

    def unit(self, column: int) -> str:
        stated = self.units.get(column, "").strip("()[] ").casefold()
        return names.unit(self.header[column] if self.header else "") or stated

    def time_unit(self, column: int) -> str | None:
        name = self.header[column] if self.header else ""
        return names.time_unit(self.unit(column)) or names.time_unit(name)

    def hinting(self, role: str) -> list[int]:
        return [
            at
            for at, name in enumerate(self.header or [])
            if at >= self.matrix and at not in self.misnamed and names.hints(name, role)
        ]

    def note(self, text: str, position: Any = None) -> None:
        """With the `position` of the row that it names, if any."""
        whole = self.source.removesuffix(", episode 0")
        source = self.sources([position])[0] if self.parts and position is not None else whole
        warnings.warn(f"{source}: {text}", stacklevel=2)

    def error(
        self, position: Any, column: int, problem: str, option: str | None = None
    ) -> ValueError:
        cure = f"; settle it with {flag(option)}" if option else ""
        place = f"{self.sources([position])[0]}, row {self.rows[position]}"
        return ValueError(f"{place}, column {self.label(column)}: {problem}{cure}")

    def find(self, role: str, but: Sequence[int] = ()) -> int | None:
        """The column that the user chose for a role, or else the one with its plain name."""
        chosen = getattr(self.options, role, None)
        if chosen is not None:
            return None if chosen == "none" else self.column(chosen, role)
        return self._only(found, role) if (found := self.named(role, but)) else None

    def named(self, role: str, but: Sequence[int] = ()) -> list[int]:
        """The columns whose plain names fit a role best."""
        left_out = self.misnamed.union(but)
        if role in ("time", "episode"):
            left_out |= names.entries_among(self.header or [])
        header = ["" if at in left_out else name for at, name in enumerate(self.header or [])]
        return names.candidates(role, header)

    def column(self, chosen: Column, role: str) -> int:
        """By its name, with or without the upper levels, or by its position."""
        header = self.header or []
        whole = [" ".join([*self.above.get(at, ()), name]) for at, name in enumerate(header)]
        short = map(self.label, range(len(header))) if self.above else ()
        plain = names.plain
        for key, titles in ((str, header), (plain, header), (plain, whole), (plain, short)):
            if found := [at for at, title in enumerate(titles) if key(title) == key(chosen)]:
                return self._only(found, role)
        if str(chosen).isdecimal() and int(chosen) < len(self.columns):
            return int(chosen)
        raise self.missing_column(f"column {chosen}", "name one of these, or give its position")

    def missing_column(self, what: str, cure: str) -> MissingColumnError:
        has = f"0 to {len(self.columns) - 1}, with no header" if self.columns else "none of numbers"
        if self.header:
            has = listed([self.label(at) for at in range(len(self.header))])
        return MissingColumnError(
            f"{self.source}: found no {what} among the columns ({has}); {cure}"
        )

    def missing_position(self, cure: str) -> MissingColumnError:
        numeric = (at for at in range(len(self.columns)) if self.numbers_if_any(at) is not None)
        if len(list(islice(numeric, 2))) < 2:
            cure = (
                "each coordinate needs a column of bare numbers; if the columns are misread, give "
                f"{flag('delimiter')} or {flag('header_row')}"
            )
        return self.missing_column("x and y of a position", cure)

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a value is missing."""
        if pd.api.types.is_numeric_dtype(self.columns[column]):
            return self.columns[column].to_numpy(np.float64, na_value=np.nan)
        shapes = Shapes(self.columns[column])
        decimal = self.decimal(shapes.examples)
        return self.sums(column, shapes, lambda cell: [(cells.numeral(cell, decimal), 1)])

    def sums(self, column: int, shapes: Shapes, terms_of: Callable[[str], Terms]) -> np.ndarray:
        try:
            return shapes.sums(terms_of)
        except cells.CellError as error:
            raise self.error(error.position, column, str(error), error.option) from None

    def numbers_if_any(self, column: int) -> np.ndarray | None:
        """For a column that nobody asked for, and that must not stop the reading."""
        try:
            values = self.numbers(column)
        except ValueError:
            return None
        if not (known := np.isfinite(values)).any():
            return None
        return values if known.all() else np.where(known, values, np.nan)

    def indices(self, column: int) -> np.ndarray:
        """Whole numbers from 0, as floats; NaN where a value is missing."""
        values = self.numbers(column)
        wrong = np.flatnonzero((values < 0) | np.isinf(values) | (np.floor(values) < values))
        if wrong.size:
            raise self.error(wrong[0], column, f"{values[wrong[0]]:g} is not a whole number from 0")
        return values

    def complete(self, column: int, values: np.ndarray) -> np.ndarray:
        if np.isnan(values).any():
            raise self.error(np.isnan(values).argmax(), column, "the value is missing")
        return values

    def labels(self, column: int, rows: Any = slice(None)) -> tuple[np.ndarray, list[str]]:
        """A code for each row, by first appearance, and their names. A missing one is ''."""
        values = self.columns[column].array[rows]
        # Only for a plain array does pandas take the hint that there are few labels. At a wrapped
        # one, 2.1.0 also warns.
        if type(values) is pd.arrays.NumpyExtensionArray:
            values = np.asarray(values)
        runs = _runs(values)
        codes, distinct = pd.factorize(
            values if runs is None else values[runs], use_na_sentinel=False, size_hint=1024
        )
        merged, texts = _spelled(distinct)
        codes = merged.astype(np.min_scalar_type(len(texts)))[codes]
        return codes if runs is None else codes.repeat(np.diff(runs, append=len(values))), texts

    def _only(self, found: list[int], role: str) -> int:
        if len(found) > 1:
            both = " and ".join(f"{at} ({self.label(at)})" for at in found[:9])
            cure = f"choose with {flag(role)}" if hasattr(self.options, role) else "rename one"
            what = "position" if role == "columns" else role
            raise ValueError(
                f"{self.source}, header: columns {both} could each be the {what}; {cure}"
            )
        return found[0]

    def decimal(self, text: pd.Series) -> str | None:
        """From the option, else from these numbers, else from those of all columns."""
        if self.options.decimal:
            return self.options.decimal
        commas = text.str.contains(",").any()
        if self.usual_decimal != "," and not commas:
            return "."
        marks = cells.decimal_marks(text) or set(self.decimal_marks).union(
            *(cells.decimal_marks(Shapes(c).examples) for c in self.columns if c.dtype.kind == "O")
        )
        if len(marks) == 1:
            return marks.pop()
        return self.usual_decimal if commas and not marks else None


def is_measured(name: str, values: Any) -> bool:
    return values.dtype.kind == "f" and not any(
        names.suggests(name, role) for role in ("time", "episode")
    )


def _spelled(labels: Any) -> tuple[np.ndarray, list[str]]:
    """A code for each, and the texts. Two spellings of one label get one code."""
    if labels.dtype == np.int64:
        return np.arange(len(labels)), list(map(str, labels.tolist()))
    texts = [
        "" if t.casefold() in ("nan", "na", "n/a", "#n/a") else normalize("NFC", t)
        for t in cells.texts_of(labels)
    ]
    if all(map(_WHOLE.fullmatch, texts)):  # Some may have been written as floats.
        texts = [t if t.isdigit() or not t else f"{float(t.replace(',', '.')):.16g}" for t in texts]
    codes, distinct = pd.factorize(np.array(texts, object))
    return codes, distinct.tolist()


def _runs(values: Any) -> np.ndarray | None:
    """Where each stretch of equal values begins, if there are many values and few stretches."""
    if len(values) < 10_000 or len(pd.unique(values[:100])) > 10 or pd.isna(values).any():
        return None
    return np.append(0, np.flatnonzero(np.asarray(values[1:] != values[:-1], bool)) + 1)
