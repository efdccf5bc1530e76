"""NumPy's arrays in the forms that pandas works with."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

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
