"""Clocks that come round to their start while the recording goes on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddbnirl_gym.io.dates import DAY
from ddbnirl_gym.io.roles.grouping import Grouping
from ddbnirl_gym.io.roles.identity import seams

_DIALS = np.outer([3600, DAY / 2, DAY, 7 * DAY], [1, 1e3])
"""An hour, as where a spreadsheet kept only minutes and seconds, or summer time ends; a clock
without AM and PM; a day; a GPS week. In seconds and in milliseconds."""

_COUNTERS = np.outer([2**16, 2**32], [1, 1e-3, 1e-6])
"""As they are, and turned into seconds. Smaller ones could be the length of an episode."""

_PERIODS = np.append(_DIALS, _COUNTERS)


def counted_on(grouping: Grouping, backs: np.ndarray) -> tuple[Grouping, float] | None:
    """And the period, if the time falls by one at all its `backs`, with no pause and no jump."""
    for period in _fitting(grouping.intervals, backs[:100]):
        turns = np.append(0, grouping.backs.cumsum())
        turns -= turns[grouping.starts].repeat(np.diff(grouping.starts, append=len(turns)))
        whole = replace(grouping, times=grouping.times + period * turns)
        _, smooth = seams(whole, replace(whole, starts=np.union1d(whole.starts, backs + 1)))
        if smooth.all() and not whole.backs.any():
            return whole, period
    return None


def _fitting(intervals: np.ndarray, backs: np.ndarray) -> Iterator[float]:
    """Periods that leave little of each fall, or as much as the steps beside it take.

    Beside a row that is out of its place, one step takes longer.
    """
    beside = intervals.take([backs - 1, backs + 1], mode="clip")
    for period in _PERIODS[-intervals[backs].min() < _PERIODS]:
        left = period + intervals[backs]
        if ((left < period / 20) | (np.abs(beside - left) < left / 4).all(axis=0)).all():
            yield period
