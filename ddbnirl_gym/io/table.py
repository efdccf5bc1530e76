"""Columns from any source, with errors that say where a value came from."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, roles
from ddbnirl_gym.io.options import Options, flag

_SUMMARIES = ("total", "totals", "sum", "mean", "average")


@dataclass
class Table:
    """One file, frame or array.

    Attributes:
        source: The file, for messages.
        name: The episode's name, if the table turns out to be a single one.
        header: The column names; or None, if columns have only their positions.
        columns: One pandas series each, of text or of numbers.
        rows: The row of the source that each entry stands in.
        usual_decimal: What the delimiter suggests, where the numbers themselves do not tell.
        prefix: Keeps the episodes of several files apart.
    """

    source: str
    name: str
    header: list[str] | None
    columns: list[pd.Series]
    rows: np.ndarray
    options: Options
    usual_decimal: str | None = None
    prefix: str = ""

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, source: str, name: str, options: Options) -> "Table":
        if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
            names = [level or "date" for level in frame.index.names]
            frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
            frame = frame.loc[:, ~(frame.columns.duplicated() & frame.columns.isin(names))]
        frame = frame.reset_index(drop=True).dropna(how="all")
        header = None if isinstance(frame.columns, pd.RangeIndex) else list(map(str, frame.columns))
        columns = [_text_or_numbers(frame.iloc[:, at]) for at in range(frame.shape[1])]
        return cls(source, name, header, columns, frame.index.to_numpy(), options)

    def label(self, column: int) -> str:
        return self.header[column] if self.header else str(column)

    def error(
        self, position: Any, column: int, problem: str, option: str | None = None
    ) -> ValueError:
        cure = f"; settle it with {flag(option)}" if option else ""
        place = f"{self.source}, row {self.rows[position]}, column {self.label(column)}"
        return ValueError(f"{place}: {problem}{cure}")

    def find(self, role: str) -> int | None:
        """The column that the user chose for a role, or else the one whose name fits it."""
        chosen, option = self.options.chosen(role), "columns" if role in "xy" else role
        if chosen == "none":
            return None
        found = roles.candidates(role, self.header or []) if chosen is None else self._named(chosen)
        if len(found) > 1:
            both = " and ".join(f"{at} ({self.label(at)})" for at in found)
            cure = f"choose with {flag(option)}" if hasattr(self.options, option) else "rename one"
            raise ValueError(
                f"{self.source}, header: columns {both} could each be the {role}; {cure}"
            )
        return found[0] if found else None

    def missing_column(self, what: str, cure: str) -> ValueError:
        has = (
            ", ".join(self.header)
            if self.header
            else f"0 to {len(self.columns) - 1}, with no header"
        )
        return ValueError(f"{self.source}: found no {what} among the columns ({has}); {cure}")

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a value is missing."""
        series = self.columns[column]
        try:
            if pd.api.types.is_numeric_dtype(series):
                values = series.to_numpy(np.float64, na_value=np.nan)
            else:
                values = cells.parse_numbers(series.astype(str), self._decimal(series.astype(str)))
        except cells.CellError as error:
            raise self.error(error.position, column, str(error), error.option) from None
        if np.isinf(values).any():
            raise self.error(np.isinf(values).argmax(), column, "the value is infinite")
        return values

    def indices(self, column: int) -> np.ndarray:
        """Whole numbers from 0, as floats; NaN where a value is missing."""
        values = self.numbers(column)
        wrong = np.flatnonzero((values < 0) | (values % 1 > 0))
        if wrong.size:
            raise self.error(wrong[0], column, f"{values[wrong[0]]:g} is not a whole number from 0")
        return values

    def complete(self, column: int, values: np.ndarray) -> np.ndarray:
        if np.isnan(values).any():
            raise self.error(np.isnan(values).argmax(), column, "the value is missing")
        return values

    def episodes(self) -> list[tuple[str, np.ndarray, np.ndarray | None]]:
        """Each episode's name, its positions in order of time, and its times if there are any."""
        if not len(self.rows):
            raise ValueError(f"{self.source} has no rows of data")
        by, clock = self.find("episode"), self.find("time")
        times = None if clock is None else self.complete(clock, self._times(clock))
        names = (
            pd.Series([self.name] * len(self.rows)) if by is None else self.prefix + self._names(by)
        )
        episodes = []
        for name, positions in names.groupby(names, sort=False).indices.items():
            if times is not None and clock is not None:
                positions = self._in_order(positions, times, clock, str(name), by is not None)
            if len(positions) == 1 and by is not None and roles.plain(name) in _SUMMARIES:
                raise self.error(positions[0], by, f"{name!r} looks like a summary; delete the row")
            episodes.append((str(name), positions, None if times is None else times[positions]))
        if lone := [
            name for name, positions, _ in episodes if len(positions) == 1 and by is not None
        ]:
            note = f"episodes of a single row: {len(lone)}, the first being {lone[0]}"
            warnings.warn(f"{self.source}: {note}", stacklevel=2)
        return sorted(episodes, key=lambda episode: episode[1].min())

    def _named(self, chosen: str | int) -> list[int]:
        header = self.header or []
        for key in (str, roles.plain):
            found = [at for at, name in enumerate(header) if key(name) == key(chosen)]
            if found:
                return found
        if str(chosen).isdecimal() and int(chosen) < len(self.columns):
            return [int(chosen)]
        raise self.missing_column(f"column {chosen}", "name one of these, or give its position")

    def _decimal(self, series: pd.Series) -> str | None:
        """From the option, else from this column's numbers, else from the others'."""
        if self.options.decimal:
            return self.options.decimal
        if self.usual_decimal != "," and not series.str.contains(",").any():
            return "."
        marks = cells.decimal_marks(series)
        if not marks:
            marks = marks.union(*(cells.decimal_marks(other.astype(str)) for other in self.columns))
        if len(marks) == 1:
            return marks.pop()
        return self.usual_decimal if not marks and series.str.contains(",").any() else None

    def _times(self, column: int) -> np.ndarray:
        series = self.columns[column]
        if series.dtype.kind in "mM":
            return cells.seconds_since_first(series)
        if pd.api.types.is_numeric_dtype(series) or not cells.looks_like_dates(series):
            return self.numbers(column)
        try:
            return cells.parse_times(series, self.options.date_order)
        except cells.CellError as error:
            raise self.error(error.position, column, str(error), error.option) from None

    def _names(self, column: int) -> pd.Series:
        names = self.columns[column].astype(object).where(self.columns[column].notna(), "").map(str)
        missing = names.str.casefold().isin(("", "nan", "na", "n/a", "#n/a"))
        if missing.any():
            raise self.error(missing.argmax(), column, "the episode is missing; fill it in")
        distinct = names.unique()
        if all(re.fullmatch(r"\d+([.,]0+)?|\d(\.\d+)?[eE]\+\d\d", name) for name in distinct):
            # Only whole numbers, some of which were written as floats.
            whole = {
                n: n if n.isdigit() else f"{float(n.replace(',', '.')):.15g}" for n in distinct
            }
            return names.map(whole)
        return names

    def _in_order(
        self, positions: np.ndarray, times: np.ndarray, clock: int, name: str, named: bool
    ) -> np.ndarray:
        back = np.flatnonzero(np.diff(times[positions]) < 0)
        if not back.size:
            return positions
        newest_first = len(back) == len(positions) - 1
        if len(np.unique(times[positions])) < len(positions) or not (named or newest_first):
            problem = (
                "the time goes back, as if another episode began; give each episode a file of its "
                f"own, or a name in a column that you choose with {flag('episode')}"
            )
            raise self.error(positions[back[0] + 1], clock, problem)
        warnings.warn(
            f"{self.source}: the rows of episode {name} were sorted by time", stacklevel=2
        )
        return positions[np.argsort(times[positions])]


def _text_or_numbers(series: pd.Series) -> pd.Series:
    series = series.reset_index(drop=True).infer_objects()
    if pd.api.types.is_numeric_dtype(series) or series.dtype.kind in "mM":
        return series
    return series.astype(object).where(series.notna(), "").map(lambda cell: str(cell).strip())
