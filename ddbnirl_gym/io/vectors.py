"""Vectors as text, such as `[1. 2.]`, `tensor([1., 2.])`, `1.0,2.0` or `POINT (1 2)`."""

import re
import statistics
from itertools import islice

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells
from ddbnirl_gym.io.letters import Letters
from ddbnirl_gym.kernels.threads import in_parts

VECTOR = np.ndarray | list | tuple
WIDEST_VECTOR = 256

_OPENING = re.compile(r"[\w.]* ?(?:Z ?)?[(\[]|-?\d+\.\d+, ?-?\d+\.\d")
_LIST = re.compile(r" *(?:[A-Za-z][\w.]*\()?[(\[]")
_INNERMOST = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WRAPPING = re.compile(r"(?<![\w.])[A-Za-z][\w.]* ?(?:Z ?)?\(|,\s*\w+=[^,)]*|[()\[\]]")
_IN_WORDS = bytes(letter not in b" \t\r\n()[],;" for letter in range(256))


def entries_in(column: pd.Series) -> list[pd.Series]:
    """A column of text for each, if the first cells are vectors.

    A cell of another length stays whole in each, and is refused if that column is used.
    """
    first = _typical(column) if column.dtype.kind == "O" else ""
    entries, spaced = _entries(first)
    if not (1 < (width := len(entries)) <= WIDEST_VECTOR and any(map(cells.is_number, entries))):
        return []
    words = _words(Letters.of(pd.Series([first], dtype=object)), spaced).column().tolist()

    def split(part: slice) -> pd.DataFrame:
        frame = _like_the_first(Letters.of(column.iloc[part]), spaced, words, entries)
        odd = np.delete(np.arange(len(column.iloc[part])), frame.index)
        if not odd.size:
            return frame
        codes, texts = pd.factorize(cells.as_text(column.iloc[part].iloc[odd]))
        rows = [each if len(each := _entries(c)[0]) == width else [c] * width for c in texts]
        others = pd.DataFrame(np.array(rows, object)[codes], odd).astype(frame.dtypes)
        return pd.concat([frame, others]).sort_index()

    whole = pd.concat(in_parts(split, len(column)), ignore_index=True)
    return [entry for _, entry in whole.items()]


def array_in(cell: str) -> np.ndarray:
    """Of a list, or a list of lists. It is of text unless all are numbers, and empty if no list."""
    inner = _INNERMOST.findall(cell) if _LIST.match(cell) else []
    rows = [_entries(each)[0] for each in inner if each.strip()]
    try:
        values = np.array(rows, float)
    except ValueError:
        values = np.array(rows if len(set(map(len, rows))) == 1 else inner)
    return values.ravel() if 1 in values.shape else values


def _typical(column: pd.Series) -> str:
    """The first vector of the usual length, so that a fault before it is named as that."""
    some = list(islice(cells.first_cells(column), 5))
    widths = [len(_entries(cell)[0]) if _OPENING.match(cell) else 0 for cell in some]
    width = statistics.mode(widths or [0])
    return some[widths.index(width)] if width else ""


def _entries(cell: str) -> tuple[list[str], bool]:
    """And whether spaces or semicolons part them, so that a comma within one is a decimal comma."""
    bare = _WRAPPING.sub("", cell).strip()
    spaced = re.split(r"\s*;\s*|\s*,\s+|\s+", bare)
    return (spaced, True) if spaced[1:] else (bare.split(","), False)


def _words(text: Letters, spaced: bool) -> Letters:
    """The entries of all cells, and such words around them as `array`."""
    inside = np.frombuffer(bytearray(text.every).translate(_IN_WORDS), bool)
    if spaced:
        inside[:-1] |= (text.every[:-1] == ord(",")) & inside[1:]
    apart = np.ones(len(inside) + 1, bool)
    apart[1:-1] = ~(inside[1:] & inside[:-1])
    apart[text.starts] = True
    starts, lasts = np.flatnonzero(inside & apart[:-1]), np.flatnonzero(inside & apart[1:])
    return text._replace(starts=starts, sizes=lasts + 1 - starts)


def _like_the_first(
    text: Letters, spaced: bool, first: list[str], entries: list[str]
) -> pd.DataFrame:
    """The entries of the cells that have them where the `first` cell has, among its words."""
    words, places = _words(text, spaced), [at for at, w in enumerate(first) if w in entries]
    if [first[at] for at in places] != entries:
        return pd.DataFrame(columns=range(len(entries)), index=np.arange(0))
    heads = words.starts.searchsorted(text.starts)
    rows = np.flatnonzero(np.diff(heads, append=len(words.starts)) == len(first))
    for at in set(range(len(first))).difference(places):
        rows = rows[(words.column(heads[rows] + at) == first[at]).to_numpy(bool)]
    return pd.DataFrame(
        {n: words.column(heads[rows] + at) for n, at in enumerate(places)}
    ).set_axis(rows)
