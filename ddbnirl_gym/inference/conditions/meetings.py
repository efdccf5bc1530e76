"""Coming close to a target whose place is observed. That seldom means getting into its cell."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.conditions.clauses import matches
from ddbnirl_gym.problem.spaces.conditions import NEAR, Clause, Conjunction
from ddbnirl_gym.problem.spaces.features import Features

_CELLS, _OF_THE_USUAL_GAP = 1.5, 0.25
"""Within either of these, two features are near."""

_MOST_PAIRS, _MOST_COORDINATES = 8, 3


class _Pair(NamedTuple):
    """Two continuous features, the wider of their cells, and how many apart they are at each end.

    Attributes:
        miss: The usual one of those, over what counts as near.
        telling: Whether one of them stands still, or they met in several places. Two that move
            would also be near at any one goal that happens to lie on the diagonal.
    """

    names: tuple[str, ...]
    shortness: float
    cell: float
    apart: np.ndarray
    miss: float
    telling: bool

    def within(self, cells: float) -> Clause:
        return Clause(self.names[0], NEAR, (round((cells + 0.5) * self.cell, 12), self.names[1]))


def meetings(
    features: Features, moving: Collection[str], ends: np.ndarray
) -> dict[Conjunction, float]:
    """Of two or three coordinates, as close as at one of the `ends`; with their shortness."""
    pairs, found = _near_pairs(features, moving, ends), {}
    for size in range(2, _MOST_COORDINATES + 1):
        for some in itertools.combinations(pairs, size):
            names = {name for pair in some for name in pair.names}
            if len(names) == 2 * size and any(pair.telling for pair in some):
                apart = np.round(np.max([pair.apart for pair in some], axis=0))
                for cells in np.unique(apart).tolist():
                    shortness = min(pair.shortness for pair in some) * np.mean(apart == cells)
                    found[tuple(pair.within(cells) for pair in some)] = shortness
    return found


def _near_pairs(features: Features, moving: Collection[str], ends: np.ndarray) -> list[_Pair]:
    pairs = []
    for match, shortness in matches({k: f for k, f in features.items() if f.ordered}).items():
        if not (movers := sum(name in moving for name in match.names)):
            continue
        one, other = (features[name] for name in match.names)
        apart = one.gaps_to(other) / (cell := max(one.spacing, other.spacing))
        near = max(_CELLS, _OF_THE_USUAL_GAP * np.nanmedian(apart))
        miss = np.median(apart[ends]) / near
        if miss < 1:
            telling = movers == 1 or np.ptp(one.codes[ends]) > near
            pairs.append(_Pair(match.names, shortness, cell, apart[ends], miss, telling))
    closest = np.argsort([pair.miss for pair in pairs], kind="stable")[:_MOST_PAIRS]
    return [pairs[at] for at in sorted(closest)]
