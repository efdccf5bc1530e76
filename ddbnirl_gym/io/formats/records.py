"""NumPy's arrays in the forms that pandas works with."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import has_entries
from ddbnirl_gym.io.vectors import WIDEST_VECTOR


def native(values: Any) -> Any:
    """In this machine's byte order, with text for bytes, and NaN for what is masked."""
    if not isinstance(values, np.ndarray):
        return values
    if np.ma.is_masked(values) and values.dtype.kind in "fiu":
        return np.ma.filled(values.astype(np.float64), np.nan)
    kind = values.dtype.kind
    if kind == "S" or (kind == "O" and all(isinstance(each, bytes) for each in values.flat)):
        try:
            return values.astype(bytes).astype(str)
        except UnicodeDecodeError:
            return np.char.decode(values.astype(bytes), "utf-8", "backslashreplace")
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def has_fields(values: Any) -> bool:
    return isinstance(values, np.ndarray) and bool(values.dtype.names)


def series_of(values: Any) -> pd.Series:
    return pd.Series(values.tolist() if has_fields(values) else native(values))


def frame_of(records: np.ndarray | pd.DataFrame) -> pd.DataFrame:
    """Fields within a field get dotted names, and one of vectors gives a column for each entry."""
    if isinstance(records, pd.DataFrame):
        return records
    return pd.DataFrame(dict(_fields(records.ravel(), "")))


def _fields(records: np.ndarray, prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name in records.dtype.names or ():
        field = records[name]
        entries = field.reshape(len(field), np.prod(field.shape[1:], dtype=int)).T
        for n, entry in enumerate(entries if len(entries) <= WIDEST_VECTOR else []):
            title = prefix + name + f"[{n}]" * (len(entries) > 1)
            yield from (
                _fields(entry, f"{title}.") if has_fields(entry) else [(title, native(entry))]
            )


def episodes_in_rows(frame: pd.DataFrame, continuous: bool) -> dict[str, list[np.ndarray]]:
    """The columns of lists, if each row holds a whole episode and not the vectors of one sample."""
    firsts = dict(zip(map(str, frame.columns), frame.head(1).to_numpy(object).flat, strict=False))
    lists = [title for title, cell in firsts.items() if has_entries(cell)]
    plain = [title for title in firsts if title not in lists]
    if continuous:
        named = [t for t in lists if names.hints(t, "position") or names.hints(t, "state")]
        paths = names.first_axes(lists) + [t for t in named if has_entries(firsts[t][0])]
    else:
        paths = [lists[at] for at in names.candidates("state", lists)]
    of_a_step = names.candidates("time", plain) or names.candidates("action", plain)
    if not paths or of_a_step or names.first_axes(plain):
        return {}
    columns, length = frame.rename(columns=str)[lists], len(firsts[paths[0]])
    timed = any(len(firsts[lists[at]]) == length for at in names.candidates("time", lists))
    ragged = any(len(cell) != length for cell in columns[paths[0]] if has_entries(cell))
    if not (timed or ragged or length > (len(frame) if continuous else 1)):
        return {}
    return {title: list(map(_array, cells)) for title, cells in columns.items()}


def _array(cell: Any) -> np.ndarray:
    """Arrow's lists of lists come as arrays of arrays."""
    return np.array(list(cell) if has_entries(cell) else [])
