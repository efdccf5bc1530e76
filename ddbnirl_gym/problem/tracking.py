"""Where a recording was tracked, how often, and where not."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.problem.bursts import evened
from ddbnirl_gym.problem.recording import Recording, is_lost

_LONG_PAUSE = 5.0
"""An interval this many times the usual one is a gap in the tracking."""

ON_TIME = 1.5
"""Within this many times the usual interval between two positions, none is missing."""


class Gap(NamedTuple):
    """The tracking stops after the sample `before` and is back at the sample `after`."""

    episode: int
    before: int
    after: int


def span(recording: Recording) -> np.ndarray:
    return np.ptp(np.vstack(tracked(recording)), axis=0)


def tracked(recording: Recording) -> list[np.ndarray]:
    return [points[~is_lost(points)] for points in recording.points]


def tracked_samples(recording: Recording) -> list[np.ndarray]:
    return [np.flatnonzero(~is_lost(points)) for points in recording.points]


def tracked_times(recording: Recording) -> list[np.ndarray]:
    return [t[~is_lost(p)] for p, t in zip(recording.points, clocks(recording), strict=True)]


def clocks(recording: Recording) -> list[np.ndarray]:
    """The times, `evened` out."""
    starts, times = starts_of(recording), np.concatenate(recording.times)
    return np.split(evened(times, np.vstack(recording.points), starts), starts[1:])


def usual(values: np.ndarray, share: float = 0.75, default: float = 0.0) -> float:
    """A quantile of the positive values. Of very many, a sample tells it well enough."""
    some = values[:: 1 + len(values) // 20_011]
    positive = some[some > 0] if (some > 0).sum() > 100 else values[values > 0]
    return float(np.quantile(positive, share)) if positive.size else default


def sampling_interval(episodes: list[np.ndarray]) -> float:
    """A mean, because a coarse clock gives several samples the same time."""
    intervals = np.concatenate([np.diff(times) for times in episodes])
    longest = _LONG_PAUSE * usual(intervals)
    return float(intervals[intervals <= longest].mean()) if intervals.any() else 1.0


def gaps_in(lost: np.ndarray, times: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """`(gaps, 2)` the samples on either side of each, for episodes that are laid end to end.

    Where the next position nearly always comes on time, the blank rows are other sensors'.
    """
    intervals = np.diff(times)
    intervals[starts[1:] - 1] = 0
    broken = (intervals > _LONG_PAUSE * usual(intervals)) | lost[1:] | lost[:-1]
    steps = np.flatnonzero(broken)
    before, after = steps[~lost[steps]], steps[~lost[steps + 1]] + 1
    after = after[after > before.min(initial=len(lost))]
    pairs = np.column_stack([before[: len(after)], after])
    pairs = pairs[np.equal(*starts.searchsorted(pairs, "right").T)]
    if len(pairs) < 5:
        return pairs
    head = slice(pairs[:100, 1].max() + 1)
    due = ON_TIME * usual(np.diff(times[head][~lost[head]]), 0.5)
    late = np.diff(times[pairs])[:, 0] >= due
    return pairs[late] if late.mean() < 0.2 else pairs


def starts_of(recording: Recording) -> np.ndarray:
    return np.cumsum([0, *map(len, recording.points[:-1])])


def find_gaps(recording: Recording) -> list[Gap]:
    """Where positions are missing, or where the clock skips."""
    starts = starts_of(recording)
    pairs = gaps_in(is_lost(np.vstack(recording.points)), np.concatenate(clocks(recording)), starts)
    episodes = starts.searchsorted(pairs[:, 0], "right") - 1
    return list(map(Gap, episodes.tolist(), *(pairs - starts[episodes, None]).T.tolist()))


def unbroken_paths(recording: Recording) -> list[np.ndarray]:
    """The tracked points with a NaN in every gap, so that a line through them breaks only there."""
    breaks: list[list[int]] = [[] for _ in recording.points]
    for gap in find_gaps(recording):
        breaks[gap.episode].append(gap.after)
    seen = tracked_samples(recording)
    return [
        np.insert(points[samples], samples.searchsorted(at), np.nan, axis=0)
        for points, samples, at in zip(recording.points, seen, breaks, strict=True)
    ]
