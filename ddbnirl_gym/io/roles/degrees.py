"""Longitudes and latitudes as signed decimal degrees, however they were written."""

import re
from functools import partial

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.shapes import Shapes, Terms
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.geography import Projection

_PER_DEGREE = {
    **dict.fromkeys(("rad", "radian", "radians"), np.pi / 180),
    **dict.fromkeys(("semicircle", "semicircles"), 2**31 / 180),
    **{f"e{power}": 10.0**power for power in (5, 6, 7)},
}
_ENOUGH = 10_000
_TRUE_WITHIN = 1_500_000
_SEXAGESIMAL = re.compile(
    r"[-−]?(\d+)[°º: ]+(\d+(?:[.,]\d+)?)(?:['′’: ]+(\d+(?:[.,]\d+)?))?['′’\"″” ]*"
)


def in_degrees(table: Table, columns: list[int]) -> np.ndarray:
    """`(rows, columns)`, of which the first two are the longitude and the latitude."""
    values, lettered = zip(*map(partial(_signed, table), columns, ("EW", "NS")), strict=True)
    degrees = np.array([*values, *map(table.numbers, columns[2:])]).T
    scales = np.array([_PER_DEGREE.get(_unit(table, column) or "", 1) for column in columns[:2]])
    if scales.min() < 1 or (scales.max() > 1 and _mostly_off(degrees)):  # E5 may be a name.
        degrees[:, :2] /= scales
    elif all(lettered) and _mostly_off(degrees) and not (np.abs(degrees[:, :2]) % 100 >= 60).any():
        # As receivers send them, with 4723.4 for 47 degrees and 23.4 minutes.
        whole = np.trunc(degrees[:, :2] / 100)
        degrees[:, :2] = whole + (degrees[:, :2] - 100 * whole) / 60
    return degrees


def on_the_globe(degrees: np.ndarray) -> np.ndarray:
    """Receivers that have no fix report such places as 181° east and 91° north."""
    return np.where(off[:, None], np.nan, degrees) if (off := _is_off(degrees)).any() else degrees


def projection_for(parts: list[np.ndarray], table: Table, columns: list[int]) -> Projection:
    """For the degrees of several tables. One `table` and its `columns` are for messages."""
    for stride in (1 + sum(map(len, parts)) // _ENOUGH, 1):  # Fixes may be few among blank rows.
        some = np.vstack([part[::stride, :2] for part in parts])
        some = some[np.isfinite(some).all(axis=1) & some.any(axis=1)]
        if len(some) > _ENOUGH / 100:
            break
    possible = some[~_is_off(some)]
    both = f"columns {table.label(columns[0])} and {table.label(columns[1])}"
    if not len(some):
        raise ValueError(f"{table.source}: {both} hold no position at all")
    if len(possible) <= len(some) / 2:
        raise ValueError(
            f"{table.source}: {both} are no longitudes and latitudes in degrees; "
            f"{flag('geographic')} gives their order, or with no takes the numbers as they are; "
            "if they have another unit, name it in the header, as in lat_e7 for degrees times "
            "10^7 or lat_semicircles, or convert them"
        )
    # Nothing but sea lies this close to where the equator meets the prime meridian.
    small = (np.abs(possible) <= (np.pi, np.pi / 2)).all()
    if small and not (_unit(table, columns[0]) or table.options.geographic):
        table.note(f"{both} may be radians; if so, name that in the header, as in lat_rad")
    projection = Projection.around(possible)
    reach = np.quantile(np.hypot(*projection.to_metres(possible).T), 0.99, method="lower")
    if reach > _TRUE_WITHIN:
        table.note(
            f"the paths reach {reach / 1000:,.0f} km from their middle, where no flat map keeps "
            "lengths to 1%; give each region a file of its own"
        )
    return projection


def _unit(table: Table, column: int) -> str | None:
    """The last word of its name or its unit. To `words`, e7 is two."""
    said = [
        names.words(text) for text in (table.unit(column).removeprefix("deg"), table.label(column))
    ]
    endings = ("".join(words[-count:]) for words in said for count in (1, 2))
    return next((unit for unit in endings if unit in _PER_DEGREE), None)


def _signed(table: Table, column: int, letters: str) -> tuple[np.ndarray, bool]:
    """The second of the `letters` means a minus, in the cell or in a column beside it.

    Also says whether there are such letters.
    """
    beside = (at for at in (column + 1, column - 1) if 0 <= at < len(table.columns))
    marked = [at for at in beside if _are_letters(table.columns[at], letters)]
    if table.columns[column].dtype.kind == "O":
        values, lettered = _of_text(table, column, letters)
    else:
        values, lettered = table.numbers(column), False
    if not marked:
        return values, lettered
    codes, texts = table.labels(marked[0])
    found = [_at_the_ends(text, letters) for text in texts]
    negative = np.array([letters[1] in each for each in found])[codes]
    return np.where(negative, -np.abs(values), values), any(found)


def _at_the_ends(cell: str, letters: str) -> set[str]:
    return {*cell[:1], *cell[-1:]} & set(letters)


def _are_letters(column: pd.Series, letters: str) -> bool:
    return set() < set(cells.texts_of(column.iloc[:300])) - {""} <= set(letters)


def _of_text(table: Table, column: int, letters: str) -> tuple[np.ndarray, bool]:
    shapes, around = Shapes(table.columns[column]), f"{letters}°º "
    examples = shapes.examples[~cells.is_missing(shapes.examples)]
    bare = examples.str.strip(around)
    decimal = table.decimal(bare[~bare.str.fullmatch(_SEXAGESIMAL)])

    def terms(cell: str) -> Terms:
        text = "" if cell.casefold() in cells.MISSING else cell.strip(around)
        if split := _SEXAGESIMAL.fullmatch(text):
            parts = [part.replace(",", ".") for part in split.groups() if part]
        else:
            parts = [text := cells.numeral(text, decimal)]
        negative = text.startswith(("-", "−")) or letters[1] in _at_the_ends(cell, letters)
        return [(part.lstrip("-"), (-1) ** negative / 60**k) for k, part in enumerate(parts)]

    return table.sums(column, shapes, terms), any(_at_the_ends(c, letters) for c in examples)


def _mostly_off(degrees: np.ndarray) -> bool:
    return bool(2 * _is_off(degrees).sum() > np.isfinite(degrees[:, 0]).sum())


def _is_off(degrees: np.ndarray) -> np.ndarray:
    east, north = degrees.T[:2]
    # A track that crosses the date line may go on counting.
    return (east < -540) | (east > 540) | (north < -90) | (north > 90)
