"""The minutes and seconds in a long column of times as text.

From most rows to the next nothing else changes, so few rows need a parser that knows every layout.
"""

import re

import numpy as np
import pandas as pd

_MINUTES = re.compile(rb"(?<=\d:)(?<!\d{4}:)\d\d:\d\d(?:[.,]\d{1,9})?")
_LONGEST = 48
_NANOSECONDS = (600 * 10**9, 60 * 10**9, *(10**power for power in range(10, -1, -1)))
"""Of each digit."""


def past_the_hour(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Nanoseconds for each row, and whether that is all in which it differs from the one before."""
    ticks, alike = np.zeros(len(column), np.int64), np.zeros(len(column), bool)
    try:
        text = np.ascontiguousarray(_as_bytes(column).T)
    except ValueError:  # Also for letters beyond ASCII.
        return ticks, alike
    if not (found := _MINUTES.search(longest := text[:, text[-1].argmax()].tobytes())):
        return ticks, alike
    worth, fits, alike[1:] = iter(_NANOSECONDS), np.ones(len(column), bool), True
    for at, letters in enumerate(text):
        if not found.start() <= at < found.end():
            alike[1:] &= letters[1:] == letters[:-1]
        elif chr(longest[at]).isdigit():
            place = at - found.start()
            digits = (letters - np.uint8(ord("0"))) * ((letters > 0) | (place < 6))
            fits &= digits <= (5 if place in (0, 3) else 9)
            ticks += digits * np.array([next(worth)])
        else:
            fits &= letters == longest[at]
    alike[1:] &= fits[1:] & fits[:-1]
    return ticks * fits, alike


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
