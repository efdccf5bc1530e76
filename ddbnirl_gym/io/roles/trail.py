"""Paths as they run once some of their samples are left out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.problem.tracking import usual

LONGEST_EXCURSION = 30


@dataclass(frozen=True)
class Picked:
    """`values[rows]`, on demand, for where only a few are ever looked up."""

    values: Any
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, some: Any) -> Any:
        return self.values[self.rows[some]]


@dataclass(frozen=True, eq=False)
class Trail:
    """The samples that are left. `lengths` are NaN from one episode to the next."""

    samples: np.ndarray
    points: Any
    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(
        cls, points: np.ndarray, starts: np.ndarray, lengths: np.ndarray, lost: np.ndarray
    ) -> "Trail":
        """Only the steps across lost samples are measured anew."""
        if not lost.any():
            return cls(np.arange(len(lost), dtype=np.int32), points, starts, lengths)
        samples = np.flatnonzero(~lost)
        left, lengths = Picked(points, samples), lengths.take(samples[:-1])
        across = np.flatnonzero(lost[1:].take(samples[:-1]))
        lengths[across] = np.linalg.norm(left[across + 1] - left[across], axis=1)
        starts = np.unique(samples.searchsorted(starts))
        starts = starts[starts < len(samples)]
        lengths[starts[1:] - 1] = np.nan
        return cls(samples, left, starts, lengths)

    @cached_property
    def usual(self) -> float:
        return usual(self.lengths)

    def lengths_at(self, steps: np.ndarray) -> np.ndarray:
        """NaN before the first sample and after the last."""
        inside = (steps >= 0) & (steps < len(self.lengths))
        return np.where(inside, self.lengths.take(steps, mode="clip"), np.nan)

    def continues(self, steps: np.ndarray) -> np.ndarray:
        """Whether a neighbour of each step goes much the same way, as in a real fast movement."""
        size, move = self.lengths[steps], self.points[steps + 1] - self.points[steps]
        continued = np.zeros(len(steps), bool)
        for other in (steps - 1, steps + 1):
            length, other = self.lengths_at(other), other.clip(0, len(self.lengths) - 1)
            overlap = np.einsum("ij,ij->i", move, self.points[other + 1] - self.points[other])
            continued |= (length > size / 5) & (overlap > size * length / 2)
        return continued

    def returns(self, out: np.ndarray, back: np.ndarray) -> np.ndarray:
        """Whether each step `back` ends about where the mover could have got without both."""
        away = np.linalg.norm(self.points[back + 1] - self.points[out], axis=1)
        lag = np.minimum(back - out, LONGEST_EXCURSION)
        reach = self._reach[lag - 1] * (back - out) / lag
        return away < np.minimum(self.lengths[out], self.lengths[back]) / 3 + reach

    @cached_property
    def _reach(self) -> np.ndarray:
        """How far it gets in one step, in two, and so on. One that dithers does not get far."""
        some = np.arange(0, len(self.points), 1 + len(self.points) // 2000)
        lags = np.arange(1, LONGEST_EXCURSION + 1)
        later = self.points[(some + lags[:, None]).clip(max=len(self.points) - 1)]
        far = np.quantile(np.linalg.norm(later - self.points[some], axis=-1), 0.9, axis=1)
        return np.minimum(far, lags * self.usual)
