"""One unbroken path as waypoints about a step apart, with its stops and corners.

Evidence then goes by the distance travelled, whatever the rate and however long the pauses.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Its parts load on first use. `signal` would cost every picture a second.

from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.travel import by_distance, distances, progress

_FINE = 6
"""Corners and stops are looked for at this many points per step."""

_CORNER, _STOP = 1 - np.cos(np.radians(15)), 0.5
"""From which bend and which slowing a point gets a waypoint of its own."""

_RAMP = 2.5

_LOOK_AROUND = 20_001
RESTING, _FULL_DIP, _SWIFT = 0.07, 0.3, 0.7
"""Shares of the usual speed: that of rest, and those from which a dip and a turn count in full."""


class Stretch(NamedTuple):
    """Waypoints.

    Attributes:
        slowing: From 0 to 1, how deep a minimum of the speed each is.
        arrival, departure: The samples at which the mover got there and went on, as fractions.
        bend: One minus the cosine of the turn there; less on the slow way to or from a stop.
    """

    points: np.ndarray
    slowing: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    bend: np.ndarray


def waypoints_along(points: np.ndarray, times: np.ndarray, scales: Scales) -> Stretch:
    """At least two, of which the first and the last are its ends."""
    smooth, last = smoothed(points, scales.width), len(points) - 1
    at = _evenly_spaced(smooth, scales)
    if at is None:
        return Stretch(
            smooth[[0, last]], np.zeros(2), np.zeros(2), np.array([0.0, last]), np.zeros(2)
        )
    speed = _speed(smooth, smoothed(times[:, None], scales.width)[:, 0])
    at, slowing = _with_stops(at, speed)
    chosen, marked = _spaced(fine := _between(smooth, at), slowing)
    arrival, departure = at[chosen], at[chosen]
    stops = slowing[chosen] > _STOP
    stops[0], stops[-1] = False, speed[int(at[-_FINE:][0]) :].min() < 1 - _STOP
    for number in np.flatnonzero(stops):
        first, final = at[(chosen[number] + np.array([-_FINE, _FINE])).clip(0, len(at) - 1)]
        arrival[number], departure[number] = _rest(speed, int(first), int(np.ceil(final)))
    departure = np.maximum.accumulate(np.append(departure[:-1], last))
    # Between stops and corners, a tremor finer than a step says nothing.
    steady = smoothed(fine, _FINE * 0.7)[chosen]
    moves, slowing, at = (
        np.diff(np.where(marked, fine[chosen], steady), axis=0),
        slowing[chosen],
        at[chosen],
    )
    momentum = np.minimum(_between(speed[:, None], at)[:, 0] / _SWIFT, 1) ** 2
    bend = np.pad(_bends(moves[:-1], moves[1:]), 1) * np.where(slowing > _STOP, 1, momentum)
    places = np.where(
        marked, _tips(smoothed(points, scales.light_width), at, moves, scales.width), steady
    )
    return Stretch(places, slowing, np.minimum(arrival, departure), departure, bend)


def _bends(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """One minus the cosine between moves; 0 where one has no direction."""
    sizes = np.linalg.norm(before, axis=-1) * np.linalg.norm(after, axis=-1)
    return (sizes - np.sum(before * after, axis=-1)) / np.maximum(sizes, 1e-300)


def _tips(points: np.ndarray, at: np.ndarray, moves: np.ndarray, width: float) -> np.ndarray:
    """For each waypoint, the sample near it that lies furthest out in its turn."""
    headings = moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1e-300)
    outward, reach = (
        np.pad(headings[:-1] - headings[1:], ((1, 1), (0, 0))),
        1 + int(min(width, 20) / 2),
    )
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs))
    near = points[(np.round(at + 1e-6).astype(int)[:, None] + shifts).clip(0, len(points) - 1)]
    out = np.einsum("wsa,wa->ws", near - near[:, :1], outward) / (np.ptp(points, axis=0).sum() or 1)
    return near[np.arange(len(at)), out.round(12).argmax(axis=1)]


def _between(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(at, np.arange(len(values)), axis) for axis in values.T])


def smoothed(values: np.ndarray, width: float) -> np.ndarray:
    """The path is taken to go straight on past its ends, so that these stay as they are."""
    if len(values) < 4 or width < 0.3:
        return np.ascontiguousarray(values)
    room, fitted = int(4 * width) + 1, min(len(values), max(2, int(3 * width)))
    along = np.arange(fitted) - (fitted - 1) / 2
    beyond = (np.arange(-room, 0) + along[0])[:, None]
    head, tail = (
        part.mean(axis=0) + beyond * (along @ part) / (along @ along)
        for part in (values[:fitted], values[: -fitted - 1 : -1])
    )
    padded = np.concatenate([head, values, tail[::-1]])
    return np.ascontiguousarray(scipy.ndimage.gaussian_filter1d(padded, width, axis=0)[room:-room])


def _evenly_spaced(smooth: np.ndarray, scales: Scales) -> np.ndarray | None:
    """`_FINE` points for each step of the way, as fractional samples. None if there is no way."""
    kept = progress(smooth, max(scales.step / _FINE, 5 * scales.jitter))
    samples = np.flatnonzero(np.append(kept[:-1], True))
    arc = np.append(0, distances(smooth[samples]).cumsum())
    if arc[-1] <= 1e-9 * scales.step:
        return None
    at = np.interp(
        np.linspace(0, arc[-1], 2 + int(_FINE * arc[-1] / scales.step + 1e-6)), arc, samples
    )
    return np.append(at[:-1], len(smooth) - 1)


def _speed(points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """At each sample, over the usual one. A clock that stands still is taken to tick evenly."""
    ticks = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    intervals = np.gradient(np.interp(np.arange(len(times)), ticks, times[ticks]))
    moves = np.linalg.norm(np.gradient(points, axis=0), axis=1)
    speed = moves / np.where(intervals > 0, intervals, intervals.mean() or 1)
    return (speed / (by_distance(speed, moves) or 1)).round(9)


def _with_stops(at: np.ndarray, speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move the nearest point to each minimum of the speed, and say how deep that is: the share
    that it gives up of the lower peak beside it.
    """
    stops, found = scipy.signal.find_peaks(-speed, prominence=0.1, wlen=_LOOK_AROUND)
    dips = found["prominences"]
    depths = dips / (dips + speed[stops]) * np.minimum(dips / _FULL_DIP, 1)
    nearest = np.round(np.interp(stops, at, np.arange(len(at))) + 1e-6).astype(int)
    slowing, at = np.zeros(len(at)), at.copy()
    np.maximum.at(slowing, nearest, depths)
    moved = (depths == slowing[nearest]) & (nearest > 0) & (nearest < len(at) - 1)
    at[nearest[moved]] = stops[moved]
    return at, slowing


def _rest(speed: np.ndarray, first: int, last: int) -> tuple[float, float]:
    """When a stop between these samples begins and ends.

    A threshold would be crossed at the whim of the noise, so each sample counts by how still it is.
    A gentle start has begun well before it shows, so its slope is followed back.
    """
    zone = speed[first : last + 1] - speed[first : last + 1].min()
    still = _stillness(zone)
    middle, half = first + still @ np.arange(len(zone)) / still.sum(), still.sum() / 2
    for_good = np.minimum.accumulate(zone[::-1])  # A stir that dies down again is no start.
    moving, swift = (first - 0.5 + _stillness(for_good / n).sum() for n in (1, 3))
    return max(middle - half, first), min(max(moving - _RAMP * (swift - moving), middle), last)


def _stillness(speed: np.ndarray) -> np.ndarray:
    return 1 / (1 + (speed / RESTING) ** 4)


def _spaced(fine: np.ndarray, slowing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stops and corners, and even steps between them; and a column that marks the former."""
    every, last = np.arange(len(fine)), len(fine) - 1
    before, after = (fine[(every + shift).clip(0, last)] for shift in (-_FINE, _FINE))
    claim = _bends(fine - before, after - fine)
    claim = np.where(slowing > _STOP, 2 + slowing, claim + slowing / 100).round(9)
    claim[[0, last]] = 9
    peaks, _ = scipy.signal.find_peaks(np.pad(claim, 1), height=_CORNER, distance=_FINE * 2 // 3)
    anchors = np.union1d(peaks - 1, [0, last])
    counts = np.append(0, np.maximum(np.round(np.diff(anchors) / _FINE + 1e-3), 1).cumsum())
    chosen = np.round(np.interp(np.arange(counts[-1] + 1), counts, anchors) + 1e-6).astype(int)
    return chosen, np.isin(chosen, anchors)[:, None]
