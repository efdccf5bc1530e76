"""Tables in which each row is a whole episode, with lists for cells, or the text of lists."""

import warnings
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import as_array, has_entries
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.vectors import array_in
from ddbnirl_gym.problem import wording

_ROWS_TO_JUDGE_BY, _LONGEST_STATE = 20, 3


def episodes_in_rows(
    named: Iterable[tuple[Any, pd.Series]], source: str, options: Options, continuous: bool
) -> dict[str, list[np.ndarray]]:
    """The columns of lists, if each row holds a whole episode and not the vectors of one sample."""
    columns = {str(title): column for title, column in named}
    firsts = {title: first for title, c in columns.items() if len(first := _first_list(c))}
    lists, plain = list(firsts), [title for title in columns if title not in firsts]
    if not (paths := _paths_among(firsts, plain, continuous)):
        return {}
    length = len(firsts[paths[0]])
    timed = any(len(firsts[title]) == length for title in lists if names.suggests(title, "time"))
    if _are_of_one_sample(plain, timed, options):
        return {}
    leading = list(map(_array, columns[paths[0]]))
    sizes = np.array(list(map(len, leading)))
    ragged = (sizes[sizes > 0] != length).any()
    long = length > (len(sizes) if continuous else _LONGEST_STATE)
    labels = (columns[plain[at]] for at in names.candidates("episode", plain))
    if not (timed or ragged or (long and all(label.is_unique for label in labels))):
        return {}
    _require_whole(columns[paths[0]], f"{source}, column {paths[0]}")
    empty = f", but for {wording.count(int((sizes == 0).sum()), 'row')} with no sample"
    warnings.warn(
        f"{source}: each row is taken for a whole episode{empty * (not sizes.all())}", stacklevel=2
    )
    arrays = {title: map(_array, columns[title]) for title in lists} | {paths[0]: iter(leading)}
    return {title: list(compress(each, sizes)) for title, each in arrays.items()}


def _require_whole(column: pd.Series, place: str) -> None:
    for number, cell in enumerate(column):
        if isinstance(cell, str) and "..." in cell:
            raise ValueError(
                f"{place}: the lists were shortened with '...' when they were written; "
                "write each array's tolist() instead"
            )
        if isinstance(cell, str) and cell.count("[") != cell.count("]"):
            raise ValueError(
                f"{place}: the list of episode {number} is cut off, as spreadsheets do to a long "
                "cell; give the file as it was recorded"
            )


def _paths_among(firsts: dict[str, np.ndarray], plain: list[str], continuous: bool) -> list[str]:
    lists = list(firsts)
    if not continuous:
        return [lists[at] for at in names.candidates("state", lists)]
    named = list(filter(names.says_where, lists + plain))
    nested = [title for title in lists if has_entries(firsts[title][0])]
    return names.first_axes(lists) + [t for t in nested if t in named or not (named or lists[1:])]


def _are_of_one_sample(plain: list[str], timed: bool, options: Options) -> bool:
    """Beside lists that are `timed`, a time is the episode's start, and a named point its own."""
    chosen = {names.plain(each) for each in (*(options.columns or ()), options.state) if each}
    named = any(names.candidates(role, plain) for role in ("action", "x" if timed else "time"))
    places = not timed and names.first_axes(plain)
    return bool(named or places or chosen.intersection(map(names.plain, plain)))


def _first_list(column: pd.Series) -> np.ndarray:
    """Rows without a movement may come before it."""
    some = map(_array, column.array[:_ROWS_TO_JUDGE_BY] if column.dtype.kind == "O" else ())
    return next((each for each in some if len(each) > 1), np.zeros(0))


def _array(cell: Any) -> np.ndarray:
    """Arrow's lists of lists come as arrays of arrays."""
    if isinstance(cell, str):
        return array_in(cell)
    return as_array(list(cell) if has_entries(cell) else [])
