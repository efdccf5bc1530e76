"""Clocks that come round to their start while the recording goes on."""

from dataclasses import replace

import numpy as np

from ddbnirl_gym.io.dates import DAY, looks_like_dates
from ddbnirl_gym.io.roles.clock import Clock
from ddbnirl_gym.io.roles.grouping import Grouping
from ddbnirl_gym.io.roles.identity import seams
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual

_HOUR = 3600
_FEWEST_STEPS = 20
"""In a period. With fewer, two rows that changed places could fall by one."""

_COUNTERS = np.array([2**16, 2**32])
"""A smaller one could be the length of an episode."""


def counted_on(
    table: Table, clock: Clock, grouping: Grouping, backs: np.ndarray
) -> Grouping | None:
    """If it falls by one period at each of its `backs`, and the path runs on."""
    dated = looks_like_dates(table.columns[clock.columns[0]])
    some, step = backs[:100], usual(grouping.intervals, 0.5, np.inf)  # The seams judge the others.
    periods = _periods(dated, clock.unit)
    left = periods + grouping.intervals[some, None]
    periods = periods[((left > 0) & (np.maximum(left, step) < periods / _FEWEST_STEPS)).all(axis=0)]
    for period in [_HOUR] if dated and _repeats_an_hour(grouping, some, step) else periods:
        turns = np.append(0, grouping.backs.cumsum())
        turns -= turns[grouping.starts].repeat(np.diff(grouping.starts, append=len(turns)))
        whole = replace(grouping, times=grouping.times + period * turns)
        _, smooth = seams(whole, replace(whole, starts=np.union1d(whole.starts, backs + 1)))
        if smooth.all() and not whole.backs.any():
            return whole
    return None


def _periods(dated: bool, unit: str | None) -> np.ndarray:
    """A text may lack its hours, or AM and PM. A number may count within a day or a GPS week."""
    if dated:
        return np.array([_HOUR, DAY / 2])
    if unit == "s":  # It may have been counted in milliseconds or microseconds.
        return np.append([DAY, 7 * DAY], np.outer(_COUNTERS, [1e-3, 1e-6]))
    return np.append(np.outer([DAY, 7 * DAY], [1, 1000]), _COUNTERS)


def _repeats_an_hour(grouping: Grouping, backs: np.ndarray, step: float) -> bool:
    """Whether steady fixes pass through it twice, at other places, as when summer time ends.

    Rows that are out of order pass through it once, and copied ones at the same places.
    """
    again, before = backs + 1, (backs + 1 - round(_HOUR / step)).clip(0)
    misses = (
        grouping.intervals[backs] + _HOUR - step,
        grouping.times[again] - grouping.times[before],
    )
    moved = (grouping.points[again] != grouping.points[before]).any(axis=1)
    return bool((np.abs(misses) < step / 10).all() and moved.all())
