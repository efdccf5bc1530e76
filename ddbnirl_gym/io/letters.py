"""A column of text as arrays of bytes, for work on a million cells at once."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

ZERO = np.uint8(ord("0"))
_LONGEST = 64


class Letters(NamedTuple):
    """Cells as stretches of `every` letter in UTF-8. The `dtype` is their column's, if in Arrow."""

    every: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray
    dtype: Any = None

    @classmethod
    def of(cls, column: pd.Series, longest: int | None = None) -> "Letters":
        """Python's strings are cut to the `longest`, as one of them may stand in every row."""
        if getattr(column.dtype, "storage", None) == "pyarrow":
            text = column.array.__arrow_array__().combine_chunks().cast("large_string")
            _, offsets, content = (text := text.fill_null("")).buffers()
            bounds = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
            every = np.frombuffer(content or b"", np.uint8)[bounds[0] : bounds[-1]]
            return cls(every, bounds[:-1] - bounds[0], np.diff(bounds), column.dtype)
        cells = [str(cell)[:longest].encode(errors="replace") for cell in column.tolist()]
        sizes = np.fromiter(map(len, cells), np.int64, len(cells))
        return cls(np.frombuffer(b"".join(cells), np.uint8), sizes.cumsum() - sizes, sizes)

    def column(self, rows: Any = slice(None)) -> pd.Series:
        """Of these cells, in their order."""
        bounds = np.repeat(self.starts[rows], 2)
        bounds[1::2] += self.sizes[rows]
        if self.dtype is None or not bounds.size:
            every, spans = self.every.tobytes(), bounds.reshape(-1, 2).T.tolist()
            texts = [every[begin:end].decode() for begin, end in zip(*spans, strict=True)]
            return pd.Series(texts, dtype=self.dtype or object)
        import pyarrow

        buffers = map(pyarrow.py_buffer, (bounds, self.every))
        with_gaps = pyarrow.LargeStringArray.from_buffers(len(bounds) - 1, *buffers)
        return pd.Series(with_gaps.take(np.arange(0, len(bounds), 2)), dtype=self.dtype)


def by_size(column: pd.Series) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows of each size, and their letters, with zeros after them up to a whole word."""
    every, starts, sizes, _ = Letters.of(column, _LONGEST)
    every = np.append(every, np.zeros(_LONGEST, np.uint8))
    for size in np.flatnonzero(np.bincount(sizes)[:_LONGEST]).tolist():
        rows, width = np.flatnonzero(sizes == size), size // 8 * 8 + 8
        from_each: np.ndarray = np.ndarray(len(every) - width + 1, f"V{width}", every, strides=1)
        text = from_each[starts[rows]].view(np.uint8).reshape(-1, width)
        text.view(np.uint64)[:, -1] &= mask(np.arange(8) < size % 8)
        yield rows, text


def mask(kept: np.ndarray) -> np.ndarray:
    """A word for eight letters, with all bits set in those that are kept."""
    return (kept * np.uint8(255)).view(np.uint64)
