"""From continuous paths to steps in eight directions (section 5.3 of the paper)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording

STANDSTILL = 0.1
"""Steps shorter than this many cells have no direction, and are dropped."""


class Steps(NamedTuple):
    """Those of one episode: the sample at which each starts, and its direction."""

    sample: np.ndarray
    action: np.ndarray


def round_cell_size(size: float) -> float:
    """The next of 1, 2 and 5 times a power of ten."""
    if not size > 0:
        raise ValueError("the recording does not move")
    power = np.floor(np.log10(size))
    return next(s for s in (float(f"{digit}e{power:.0f}") for digit in (1, 2, 5, 10)) if s >= size)


def find_steps(recording: Recording, cell_size: float, every: int) -> list[Steps]:
    """Downsample, and take the nearest of eight directions for each step that moves."""
    episodes = []
    for starts, moves in _Unbroken.of(recording, cell_size).moves(every):
        moving = np.hypot(*moves.T) >= STANDSTILL * cell_size
        eighths = np.arctan2(moves[moving, 0], moves[moving, 1]) / (np.pi / 4)
        episodes.append(Steps(starts[moving], np.round(eighths).astype(np.int64) % 8))
    return episodes


def choose_downsampling(recording: Recording, cell_size: float) -> int:
    """Keep every n-th sample, with n such that a step covers about one cell while moving.

    The median is weighted by length, so standing still does not count however long it lasts.
    """
    unbroken = _Unbroken.of(recording, cell_size)

    def typical_step(every: int) -> float:
        moves = np.concatenate([moves for _, moves in unbroken.moves(every)])
        lengths = np.sort(np.hypot(*moves.T))
        covered = lengths.cumsum()
        return lengths[np.searchsorted(covered, covered[-1] / 2)] if len(lengths) else np.inf

    longest = max(1, max(map(len, recording.points)) // 4)
    options = np.unique(np.geomspace(1, longest, 8 * longest.bit_length()).round()).astype(int)
    return int(next((every for every in options if typical_step(every) >= cell_size), longest))


class _Unbroken(NamedTuple):
    """For each episode, its points, its times, and its tracked samples from gap to gap."""

    episodes: list[tuple[np.ndarray, np.ndarray, list[np.ndarray]]]
    interval: float

    @classmethod
    def of(cls, recording: Recording, cell_size: float) -> "_Unbroken":
        cuts: list[list[int]] = [[] for _ in recording.points]
        for episode, before, after in tracking.find_gaps(recording):
            points = recording.points[episode]
            # A gap over which the hand moved less than a cell hides nothing that a step could show.
            if np.hypot(*(points[after] - points[before])) >= cell_size:
                cuts[episode].append(after)
        seen, clocks = tracking.tracked_samples(recording), tracking.clocks(recording)
        pieces = [np.split(own, own.searchsorted(at)) for own, at in zip(seen, cuts, strict=True)]
        episodes = list(zip(recording.points, clocks, pieces, strict=True))
        return cls(episodes, tracking.sampling_interval(clocks))

    def moves(self, every: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Per episode, the first sample and the displacement of each step. None jumps a gap."""
        for points, times, pieces in self.episodes:
            kept = [piece[_on_the_beat(times[piece], self.interval, every)] for piece in pieces]
            starts, ends = (np.concatenate([k[at] for k in kept]) for at in (np.s_[:-1], np.s_[1:]))
            yield starts, points[ends] - points[starts]


def _on_the_beat(times: np.ndarray, interval: float, every: int) -> np.ndarray:
    """Every n-th sample; or if they are unevenly spaced, those nearest to every n-th interval."""
    spacing = np.diff(times)
    if every == 1 or not spacing.all() or (np.abs(spacing / interval - 1) < 0.25).all():
        return np.arange(0, len(times), every)
    beats = np.floor((times - times[0] + interval / 2) / (every * interval))
    return np.unique(beats, return_index=True)[1]
