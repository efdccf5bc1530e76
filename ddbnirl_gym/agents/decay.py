"""Score functions that files can hold."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.links.neighbours import Decay


class RadialDecay(NamedTuple):
    """The paper's f."""

    scale: float
    floor: float

    def __call__(self, distances: np.ndarray) -> np.ndarray:
        return (1 - self.floor) * np.exp(-((distances / self.scale) ** 2)) + self.floor


class TabulatedDecay(NamedTuple):
    """A function without its code, linear between ascending distances. The last is infinite."""

    distances: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, decay: Decay, in_use: np.ndarray) -> "TabulatedDecay":
        """Exact at the distances `in_use`, and at small whole numbers."""
        if isinstance(decay, cls):
            return decay
        grid = np.concatenate([np.arange(2048.0), np.geomspace(1e-6, 1e9, 4096), [np.inf]])
        with np.errstate(all="ignore"):
            scores = [np.broadcast_to(decay(part), part.shape) for part in (in_use, grid[None])]
        distances, first = np.unique(np.append(in_use, grid), return_index=True)
        return cls(distances, np.append(*scores)[first])

    def __call__(self, distances: np.ndarray) -> np.ndarray:
        finite = np.interp(distances, self.distances[:-1], self.scores[:-1])
        return np.where(np.isinf(distances), self.scores[-1], finite)
