"""The numbers in a long column of text.

Cells that differ in nothing but their digits have one *shape*. A column has a few dozen, and only
one cell of each needs a parser that knows every way to write a number.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ddbnirl_gym.io.cells import CellError, texts_of
from ddbnirl_gym.io.letters import ZERO, by_size, mask
from ddbnirl_gym.kernels.threads import in_parts, in_threads

Terms = list[tuple[str, float]]
"""Numerals that `float` reads, each with its weight. Their digits are the cell's, in order."""

_Group = tuple[np.ndarray, np.ndarray]
"""The rows of one shape, and their digits, place by place."""

_MOST_OF_A_SIZE = 64
_FEWEST_ALIKE = 16
_DIGIT = re.compile("[0-9]")
_EXACT = re.compile(r"[-+]?(?:\.?[0-9]){1,15}")


class Shapes:
    """`examples` holds, by position, a cell of each common shape and all cells of the others."""

    def __init__(self, column: pd.Series) -> None:
        self._size, own = len(column), np.ones(len(column), bool)

        def group(part: slice) -> tuple[list[_Group], list[str]]:
            cells = column.iloc[part]
            groups = [alike for rows, text in by_size(cells) for alike in _alike(rows, text)]
            for rows, _ in groups:
                rows += part.start
                own[rows[1:]] = False
            return groups, texts_of(cells.array[own[part]])

        found = in_parts(group, len(column))
        self._parts = [groups for groups, _ in found]
        examples = [text for _, texts in found for text in texts]
        self.examples = pd.Series(examples, np.flatnonzero(own), object)

    def sums(self, terms_of: Callable[[str], Terms]) -> np.ndarray:
        """Of each cell's terms. The first cell that `terms_of` refuses is a `CellError`."""
        values, terms = np.empty(self._size), {}
        for row, cell in self.examples.items():
            try:
                terms[row] = terms_of(cell)
            except CellError as error:
                raise CellError(row, str(error), error.option) from None
            values[row] = sum(float(numeral) * weight for numeral, weight in terms[row])

        def fill(groups: list[_Group]) -> None:
            for rows, digits in groups:
                total, begin = np.zeros(len(rows)), 0
                for numeral, weight in terms[rows[0]]:
                    end = begin + len(_DIGIT.findall(numeral))
                    total += _with_digits(numeral, digits[begin:end]) * weight
                    begin = end
                values[rows] = total

        list(in_threads(fill, self._parts))
        return values


def _alike(rows: np.ndarray, text: np.ndarray) -> Iterator[_Group]:
    is_digit = text - ZERO < 10
    others, left = (text.view(np.uint64) | mask(is_digit)).T.copy(), np.ones(len(rows), bool)
    for _ in range(_MOST_OF_A_SIZE):
        if np.count_nonzero(left) < _FEWEST_ALIKE:
            break
        places = np.flatnonzero(is_digit[first := left.argmax()])
        places = places[places > text[first].tobytes().find(b"(")]  # As in np.float64(0.5).
        fits = (others == others[:, first, None]).all(axis=0)
        for at in places[:1]:  # 1,234 may be thousands, and 0,234 cannot.
            fits &= (text[:, at] == ZERO) == (text[first, at] == ZERO)
        left &= ~fits
        if len(found := np.flatnonzero(fits)) >= _FEWEST_ALIKE:
            yield rows[found], text.take(found, axis=0).T[places] - ZERO


def _with_digits(numeral: str, digits: np.ndarray) -> np.ndarray | float:
    """What `float` gives, to the last bit, with each column of `digits` for the numeral's own."""
    if not len(digits):
        return float(numeral)
    if _EXACT.fullmatch(numeral):
        whole = digits[0].astype(np.float64)
        for digit in digits[1:]:
            whole *= 10
            whole += digit
        return whole / float(f"{'-' * (numeral[0] == '-')}1e{len(numeral.partition('.')[2])}")
    text = np.full(digits.shape[1], numeral)
    places = [digit.start() for digit in _DIGIT.finditer(numeral)]
    text.view(np.uint32).reshape(len(text), -1)[:, places] = digits.T + ZERO
    return np.fromiter(map(float, text.tolist()), np.float64, len(text))
