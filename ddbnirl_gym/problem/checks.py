"""Checks of arguments, with errors that name the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, ends: str = "[]"
) -> float:
    """A finite number in an interval whose `ends` are open, `()`, or closed, `[]`."""
    inside = (
        isinstance(value, Real)
        and math.isfinite(value)
        and low <= float(value) <= high
        and not (ends[0] == "(" and value == low)
        and not (ends[1] == ")" and value == high)
    )
    if not inside:
        interval = f"{ends[0]}{low:g}, {high:g}{')' if math.isinf(high) else ends[1]}"
        raise ValueError(f"{name} must be a number in {interval}, not {value!r}")
    return float(value)


def count(name: str, value: Any, low: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < low:
        raise ValueError(f"{name} must be a whole number of at least {low}, not {value!r}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}")
    return value


def floats(name: str, values: Any) -> np.ndarray:
    """A float64 copy of `values`."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a regular array of numbers ({error})") from None


def indices(
    what: str, values: Any, size: int | None = None, *, place: str = "entry", signed: bool = False
) -> np.ndarray:
    """A flat int64 array of whole numbers in `range(size)`. Errors read `{place} 7: {what} …`."""
    array = floats(f"each {what}", values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"{place} 0: expected one {what} number per entry, got an array of shape {array.shape}"
        )
    limit = 2**53 if size is None else size
    inside = (array >= -limit * signed) & (array < limit)
    wrong = np.flatnonzero(~(inside & (array == np.floor(array))))
    if wrong.size:
        allowed = "a whole number" + " from 0" * (not signed)
        allowed += "" if size is None else f" to {size - 1}"
        raise ValueError(f"{place} {wrong[0]}: {what} {array[wrong[0]]:.15g} is not {allowed}")
    return array.astype(np.int64)


def in_range(what: str, values: Any, size: int, place: str) -> np.ndarray:
    """As `indices`, but an array that is right already is not copied."""
    ready = isinstance(values, np.ndarray) and values.dtype == np.int64 and values.ndim == 1
    if ready and values.view(np.uint64).max(initial=0) < size:
        return values
    return indices(what, values, size, place=place)


def weights(name: str, values: Any, size: int) -> np.ndarray:
    """One non-negative weight per state, scaled to sum to 1."""
    array = floats(name, values)
    if array.shape != (size,):
        raise ValueError(f"{name} needs {size} weights, one per state; its shape is {array.shape}")
    wrong = np.flatnonzero(~(np.isfinite(array) & (array >= 0)))
    if wrong.size:
        raise ValueError(f"{name} of state {wrong[0]} is {array[wrong[0]]}; it must be 0 or more")
    if not array.any():
        raise ValueError(f"{name} gives no weight to any state")
    return array / array.sum()


def ordered_times(times: np.ndarray, place: str) -> None:
    if not times.size or (math.isfinite(times[-1] - times[0]) and (times[1:] >= times[:-1]).all()):
        return
    wrong = np.flatnonzero(~np.isfinite(times) | (np.diff(times, prepend=-np.inf) < 0))
    if wrong.size:
        raise ValueError(
            f"{place} {wrong[0]}: time {times[wrong[0]]:g} is not a number "
            "or lies before the previous one"
        )
