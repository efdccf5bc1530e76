"""The minutes and seconds in a long column of times as text.

From most rows to the next nothing else changes, so few rows need a parser that knows every layout.
"""

import re

import numpy as np
import pandas as pd

_MINUTES = re.compile(rb"(?<=\d:)(?<!\d{4}:)\d\d:\d\d(?:[.,]\d{1,9})?")
_LONGEST = 48


def past_the_hour(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Nanoseconds for each row, and whether it is like the one before but for no fewer of them."""
    ticks, alike = np.zeros(len(column), np.int64), np.zeros(len(column), bool)
    try:
        text = np.ascontiguousarray(_as_bytes(column).T)
    except ValueError:  # Also for letters beyond ASCII.
        return ticks, alike
    if not (found := _MINUTES.search(longest := text[:, text[-1].argmax()].tobytes())):
        return ticks, alike
    fits, alike[1:], digits = np.ones(len(column), bool), True, 0
    for at, letters in enumerate(text):
        if not found.start() <= at < found.end():
            alike[1:] &= letters[1:] == letters[:-1]
        elif chr(longest[at]).isdigit():
            values, base = letters - np.uint8(ord("0")), 6 if digits in (0, 2) else 10
            values *= (letters > 0) | (digits < 4)  # A fraction may end early.
            fits &= values < base
            ticks *= base
            ticks += values
            digits += 1
        else:
            fits &= letters == longest[at]
    ticks *= 10 ** (13 - digits)
    alike[1:] &= fits[1:] & fits[:-1] & (ticks[1:] >= ticks[:-1])
    return ticks, alike


def _as_bytes(column: pd.Series) -> np.ndarray:
    """`(rows, letters)`, with zeros after the end of a short cell. Arrow has them so already."""
    if getattr(column.dtype, "storage", None) == "pyarrow" and not column.hasnans:
        text = column.array.__arrow_array__().combine_chunks().cast("large_string")
        bounds = np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, 8 * text.offset)
        if (np.diff(bounds) == bounds[1] - bounds[0]).all() and bounds[1] > bounds[0]:
            letters = np.frombuffer(text.buffers()[2], np.uint8)
            return letters[bounds[0] : bounds[-1]].reshape(len(text), -1)
    cells = np.asarray(column, object).astype(f"S{_LONGEST}")
    letters = cells.view(np.uint8).reshape(len(column), -1)
    if letters[:, -1].any():
        raise ValueError("a cell is too long for a time")
    return letters[:, : max(1, np.char.str_len(cells).max())]
