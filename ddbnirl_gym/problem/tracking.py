"""Where a recording was tracked, how often, and where not."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.problem.recording import Recording

_LONG_PAUSE = 5.0
"""An interval this many times the usual one is a gap in the tracking."""


class Gap(NamedTuple):
    """The tracking stops after the sample `before` and is back at the sample `after`."""

    episode: int
    before: int
    after: int


def span(recording: Recording) -> np.ndarray:
    return np.ptp(np.vstack(tracked(recording)), axis=0)


def tracked(recording: Recording) -> list[np.ndarray]:
    return [points[~np.isnan(points).any(axis=1)] for points in recording.points]


def _intervals(recording: Recording) -> tuple[np.ndarray, float]:
    """The times between samples, and the longest that is no gap."""
    intervals = np.concatenate([np.diff(times) for times in recording.times])
    usual = np.quantile(intervals[intervals > 0], 0.75) if intervals.any() else 1.0
    return intervals, _LONG_PAUSE * float(usual)


def sampling_interval(recording: Recording) -> float:
    """A mean, because a coarse clock gives several samples the same time."""
    intervals, longest = _intervals(recording)
    return float(intervals[intervals <= longest].mean()) if intervals.any() else 1.0


def find_gaps(recording: Recording) -> list[Gap]:
    """Where positions are missing, or where the clock skips."""
    gaps, longest = [], _intervals(recording)[1]
    for episode, (points, times) in enumerate(zip(recording.points, recording.times, strict=True)):
        seen = np.flatnonzero(~np.isnan(points).any(axis=1))
        broken = (np.diff(seen) > 1) | (np.diff(times[seen]) > longest)
        gaps += [Gap(episode, seen[at], seen[at + 1]) for at in np.flatnonzero(broken)]
    return gaps


def unbroken_paths(recording: Recording) -> list[np.ndarray]:
    """The points with a NaN in every gap, so that a line through them breaks there."""
    gaps = find_gaps(recording)
    return [
        np.insert(points, [gap.after for gap in gaps if gap.episode == episode], np.nan, axis=0)
        for episode, points in enumerate(recording.points)
    ]
