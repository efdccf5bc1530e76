"""Named features of the states, in which conditions are put."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_FLOATS = (float, np.floating)
_RESTLESS, _MOST_COORDINATES, _MOST_CODES = 1 / 3, 3, 16
_PART_WEIGHT = 0.3
"""A condition on one entry of an array is this much less likely than one on the whole."""


class Feature(NamedTuple):
    """Attributes:
    label: Its name in a condition. Several features may share one.
    codes: `(S,)` positions in `values`, or −1 where it has none.
    values: Whole numbers, tuples of them or texts; or ascending floats, which have thresholds.
    weight: The prior weight of all conditions on its value together.
    variety: Over how many values that weight is spread.
    paired: Whether it may be compared with other features.
    fleeting: Whether it changes by the mere moving about.
    """

    label: str
    codes: np.ndarray
    values: list[Any]
    weight: float
    variety: int
    paired: bool = True
    fleeting: bool = False

    @property
    def ordered(self) -> bool:
        return bool(self.values) and isinstance(self.values[0], float)

    @property
    def numeric(self) -> bool:
        return bool(self.values) and type(self.values[0]) in (int, float)

    @property
    def spacing(self) -> float:
        """The usual step between its ordered values, if it has several."""
        return float(np.median(np.diff(self.values)))

    def gaps_to(self, other: "Feature", states: Any = slice(None)) -> np.ndarray:
        """Between two ordered features, in some states. NaN where either has no value."""
        ours, theirs = (np.append(f.values, np.nan)[f.codes[states]] for f in (self, other))
        return np.abs(ours - theirs)

    def codes_in(self, other: "Feature") -> np.ndarray:
        """For each of its codes, with −1 last, that of the same value in the other, or else −2."""
        position = {value: code for code, value in enumerate(other.values)}
        return np.array([*(position.get(value, -2) for value in self.values), -2])


Features = dict[str, Feature]


def from_column(name: str, column: Any, continuous: bool = False) -> Features:
    """The features of a value per state: itself, and if it is an array, each of its entries."""
    try:
        array = np.asarray(column)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        texts, codes = np.unique([str(value) for value in column], return_inverse=True)
        return {name: Feature(name, codes, texts.tolist(), 1.0, len(texts))}
    if array.dtype.kind == "f" and not continuous and (array == np.floor(array)).all():
        array = array.astype(np.int64)
    rows = array.reshape(len(array), -1)
    if rows.shape[1] == 1:
        return {name: _of_numbers(name, rows[:, 0], 1.0)}
    names = [f"{name}{list(index)}" for index in np.ndindex(array.shape[1:])]
    parts = {n: _of_numbers(n, part, _PART_WEIGHT) for n, part in zip(names, rows.T, strict=True)}
    if array.dtype.kind == "f" and continuous:
        return parts
    return {name: _of_numbers(name, rows, 1.0)} | parts | _of_a_map(name, array)


def from_descriptions(descriptions: Sequence[Any], continuous: bool = False) -> Features:
    """From what a user's function says of each state."""
    for described in descriptions:
        if not isinstance(described, Mapping) or not described:
            raise ValueError(
                f"features must give a dictionary of named values, not {described!r:.60}"
            )
    features: Features = {}
    for name in {name: None for described in descriptions for name in described}:
        column = [described.get(name) for described in descriptions]
        features |= from_column(str(name), column, continuous and isinstance(column[0], _FLOATS))
    return features


def steady(features: Features, states: np.ndarray, successors: np.ndarray) -> Features:
    """Those that change in some moves, but seldom: they tell how far a task has got, not where."""
    rates = {key: np.mean(f.codes[states] != f.codes[successors]) for key, f in features.items()}
    return {
        key: feature
        for key, feature in features.items()
        if 0 < rates[key] < _RESTLESS and not (feature.fleeting or feature.ordered)
    }


def unlikeness(
    ours: Features, rows: np.ndarray, theirs: Features, columns: np.ndarray, main: Any = ()
) -> Any:
    """Between states of two MDPs. A feature adds 1 if it differs, or numbers their relative gap.

    Those in `main` count ten times.
    """
    total = np.zeros((len(rows), len(columns)), np.float32)
    for key in sorted(ours.keys() & theirs.keys()):
        one, other, weight = ours[key], theirs[key], 10 if key in main else 1
        if one.values and other.values and key not in main and _are_alike_numbers(one, other):
            here, there = (
                np.array(f.values, np.float32).reshape(len(f.values), -1) for f in (one, other)
            )
            for left, right in zip(here.T, there.T, strict=True):
                gap = np.abs(left[one.codes[rows], None] - right[other.codes[columns]])
                total += gap / (np.ptp(np.append(left, right)) or 1)
        else:
            left = np.where(one.codes[rows] < 0, -1, one.codes_in(other)[one.codes[rows]])
            total += weight * (left[:, None] != other.codes[columns])
    return total


def _are_alike_numbers(one: Feature, other: Feature) -> bool:
    ours, theirs = (np.asarray(feature.values[0]) for feature in (one, other))
    numbers = ours.dtype.kind in "biuf" and theirs.dtype.kind in "biuf"
    return numbers and ours.shape == theirs.shape and ours.size <= _MOST_COORDINATES


def _of_a_map(name: str, array: np.ndarray) -> Features:
    """An array with several axes may hold layers, and may show things by their codes."""
    if array.ndim < 3:
        return {}
    features, rows, axis = Features(), array.reshape(len(array), -1), np.argmin(array.shape[1:])
    for index, layer in enumerate(np.moveaxis(array, 1 + axis, 0)):
        label = f"{name}[{':, ' * int(axis)}{index}]"
        features[label] = _of_numbers(label, layer.reshape(len(array), -1), _PART_WEIGHT**0.5)
    codes = np.unique(rows)
    for code in codes[codes != 0].tolist() if len(codes) <= _MOST_CODES else ():
        counts = (found := rows == code).sum(axis=1)
        label = f"number of {code}s in {name}"
        features[label] = _of_numbers(label, counts, 1.0)
        if counts.max() == 1:
            cells = np.column_stack(np.unravel_index(found.argmax(axis=1), array.shape[1:]))
            place = _of_numbers(label := f"place of {code} in {name}", cells, 1.0)
            features[label] = place._replace(codes=np.where(counts, place.codes, -1))
    return features


def _of_numbers(name: str, array: np.ndarray, weight: float) -> Feature:
    unique, codes = np.unique(array, axis=0, return_inverse=True)
    values = list(map(tuple, unique.tolist())) if array.ndim == 2 else unique.tolist()
    return Feature(name, codes.ravel(), values, weight, len(values))
