"""The times of day in a long column of dates as text.

Rows that differ in nothing else are of one *kind*. A recording has a few kinds for each day, and
only one row of each needs a parser that knows every layout.
"""

import itertools
import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ddbnirl_gym.io.letters import ZERO, by_size, mask
from ddbnirl_gym.kernels.threads import in_parts

NO_KIND = -1

_TIME = re.compile(
    rb"(?:^\d??|[ T])(?P<hours>\d\d?):[0-5]\d(?P<seconds>:[0-5]\d(?:[.,:]\d{1,9})?)?"
    rb"(?![\d:]|[.,]\d)"
)
_FIRST_HOUR = np.array([0, *[1] * 11, 12, *[13] * 11, *range(24, 100)], np.uint8)
"""From each of these, hours count on alike whether or not AM or PM follows."""


def split_off_times(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time of day in nanoseconds, and its kind."""
    ticks, kinds = np.zeros(len(column), np.int64), np.full(len(column), NO_KIND, np.int32)
    numbers: dict[tuple[int, ...], int] = defaultdict(itertools.count().__next__)

    def split(part: slice) -> None:
        for rows, text in by_size(column.iloc[part]):
            while found := _TIME.search(text[:1].tobytes()):
                fits, times, rest = _split_alike(text, found)
                own = slice(None) if fits.all() else fits
                ticks[part][rows[own]] = times[own]
                kinds[part][rows[own]] = _numbered(rest, numbers)[own]
                rows, text = rows[~fits], text[np.flatnonzero(~fits)]

    in_parts(split, len(column))
    return ticks, kinds


def _split_alike(
    text: np.ndarray, found: re.Match[bytes]
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Whether each row has its time where the first has; that time; and the rest, word by word."""
    fits, ticks = np.ones(len(text), bool), np.zeros(len(text), np.int64)
    outside, digits = np.ones(text.shape[1], bool), -len(found["hours"])
    for at in range(found.start(), found.end() + 1):
        if at < found.start("hours") or not chr(text[0, at]).isdigit():
            fits &= text[:, at] == text[0, at]
            continue
        if digits == 0:
            first_hours = _FIRST_HOUR.take(ticks, mode="clip")
        values, base = text[:, at] - ZERO, 6 if digits in (0, 2) else 10
        fits &= values < base
        ticks *= base
        ticks += values
        outside[at], digits = False, digits + 1
    ticks *= 10 ** (13 - digits) if found["seconds"] else 60 * 10**9
    words = zip(text.view(np.uint64).T, mask(outside), strict=True)
    return fits, ticks, [*(word & kept for word, kept in words), first_hours]


def _numbered(columns: list[np.ndarray], numbers: dict[tuple[int, ...], int]) -> np.ndarray:
    """The number of each row's values, which most rows share with the one before."""
    heads = np.flatnonzero(np.append(True, np.any([c[1:] != c[:-1] for c in columns], axis=0)))
    keys = zip(*(column[heads].tolist() for column in columns), strict=True)
    found = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(heads))
    return found.repeat(np.diff(heads, append=len(columns[0])))
