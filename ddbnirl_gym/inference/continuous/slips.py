"""Positions that the tracker got wrong for a moment."""

import numpy as np
import scipy

from ddbnirl_gym.inference.continuous.travel import distances

_SPIKE = 4.0
"""How many times as rough as the way around it a spike is."""

_LEAP = 2.0
"""How many times as fast as the mover a leap is."""

_LONGEST_SLIP = 12


def spikes(path: np.ndarray) -> np.ndarray:
    """Single samples that lie far off a way which goes on as if they were not there."""
    if len(path) < 5:
        return np.zeros(len(path), bool)
    moves = np.diff(path, axis=0)
    before, into, out, after = moves[:-3], moves[1:-2], moves[2:-1], moves[3:]
    off, turn, surge = (
        np.linalg.norm(each, axis=1)
        for each in (into - out, after - before, into + out - before - after)
    )
    return np.pad(off > _SPIKE * (turn + surge / 2 + np.median(off)), 2)


def slips(path: np.ndarray, ticks: np.ndarray, pace: float) -> np.ndarray:
    """A few samples between a leap and one back, and repeats of a position that end in a leap.

    Args:
        path: The positions.
        ticks: How many usual intervals each move took, and at least one.
        pace: The usual distance in one. For a mover that gets about by leaps, it is theirs.
    """
    lengths, slipped = distances(path), np.zeros(len(path), bool)
    speed = np.maximum(scipy.ndimage.median_filter(lengths / ticks, 5, mode="mirror"), pace)
    leaps = np.flatnonzero(lengths > _LEAP * speed * ticks)
    out, back = np.hstack([[leaps[:-n], leaps[n:]] for n in (1, 2, 3)])
    size, clock = np.minimum(lengths[out], lengths[back]), ticks.cumsum()
    reach = (clock[back] - clock[out]) * np.maximum(speed[out], speed[back])
    returns = np.linalg.norm(path[back + 1] - path[out], axis=1) < size / 2 + reach
    astray = returns & (2 * size > reach) & (back - out <= _LONGEST_SLIP)
    moving = np.append(-1, np.flatnonzero(lengths))
    held_from = moving[moving.searchsorted(leaps) - 1] + 1
    # Where most leaps are one-way, they are the mover's own, and some come back by chance.
    paired = np.union1d(out[astray], back[astray])
    astray &= lengths[paired].sum() > lengths[np.setdiff1d(leaps[held_from == leaps], paired)].sum()
    for before, last in zip([*out[astray], *held_from], [*back[astray], *leaps], strict=True):
        slipped[before + 1 : last + 1] = True
    return slipped
