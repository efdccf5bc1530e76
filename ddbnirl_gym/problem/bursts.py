"""Clocks that stand still for several samples: coarse ones, and stamps of arrivals in bursts."""

import numpy as np

_ROWS_TO_JUDGE_BY, _FEWEST_BURSTS, _LONGEST_BURST = 10_000, 10, 200
_UNLIKE = 5.0
"""An interval this much shorter than the mean lies within a burst. One this much longer than is
usual between bursts is a pause.
"""


def evened(times: np.ndarray, points: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Those of episodes that are laid end to end, with each burst spread over the wait for it."""
    inner = np.setdiff1d(np.arange(min(len(times) - 1, _ROWS_TO_JUDGE_BY)), starts - 1, True)
    if not (intervals := times[inner + 1] - times[inner]).any():
        return times
    mean = intervals.clip(max=np.quantile(intervals, 1 - 1 / _LONGEST_BURST)).mean()
    waits = intervals > mean / _UNLIKE
    if waits.mean() > 0.7:
        return times
    if intervals[~waits].any() and not _hide_nothing(waits, points[inner + 1] - points[inner]):
        return times
    since, pause = np.diff(times, prepend=-np.inf), _UNLIKE * np.median(intervals[waits])
    since[starts] = np.inf
    first = np.flatnonzero(since > mean / _UNLIKE)
    last, opens = np.append(first[1:], len(times)) - 1, since[first] > pause
    sizes, closes = last + 1 - first, np.append(opens[1:], True)
    # The bursts at either end of a stretch may be cut short, so they go on at the usual rate.
    mean = intervals[intervals <= pause].mean()
    spacing = np.where(opens | closes, mean, np.diff(times[last], prepend=0) / sizes)
    origin = np.where(opens, times[last] - sizes * mean, np.roll(times[last], 1))
    counted = np.arange(1, len(times) + 1) - first.repeat(sizes)
    return origin.repeat(sizes) + counted * spacing.repeat(sizes)


def _hide_nothing(waits: np.ndarray, moves: np.ndarray) -> bool:
    """Whether the mover gets about as far in a long interval as in a short one."""
    sizes = np.linalg.norm(moves, axis=1)
    between, within = (sizes[some & np.isfinite(sizes)] for some in (waits, ~waits))
    if min(len(between), len(within)) < _FEWEST_BURSTS:
        return False
    return bool(within.mean() / 1.5 < between.mean() < 1.5 * within.mean())
