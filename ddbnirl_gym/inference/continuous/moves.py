"""The kernels that cut paths into segments, and give each a subgoal.

Lengths are in steps. A segment of n steps that ends at e has the likelihood

    exp(−κ · detour − λ · bending) / Z(κ, λ, n),

where the detour is its length less its chord. That is Σ (1 − cos) of the angles between its steps
and the direction to e, so with λ = 0 it is the paper's likelihood in free space, and β = 2κ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.continuous.places import Places, choose, density, visit, weigh
from ddbnirl_gym.inference.draws import accept, below, jump, prior_gain
from ddbnirl_gym.kernels.jit import kernel, step

NAMES = ("beta", "inertia", "switching", "slowing", "novelty")
BETA, INERTIA, SWITCHING, SLOWING, NOVELTY = range(5)
"""Positions in `Chain.values`: log β, log λ, a switch's log odds and what a stop adds, log α."""

PRIOR_CENTRES = np.array([math.log(12), math.log(10), -4.0, 17.0, 0.0])
PRIOR_SPREADS = np.array([1.2, 1.2, 2.0, 3.0, 1.0])

LEVELS = 20
"""`Evidence.slowing` is a whole number up to this."""

HALT = 9.0
"""What a full stop adds to the log weight of an end. Each visit pays for its position, and only a
turn would earn that back, so stops on a straight line would be passed over.
"""


class Evidence(NamedTuple):
    """Waypoints, centred and in steps.

    Attributes:
        variance: Of the place where a segment ends there, about its subgoal.
        by_level: How many waypoints between the ends of episodes have each level of `slowing`.
        free, floors, ceilings: Which of the `NAMES` are inferred, and where their priors end.
    """

    points: np.ndarray
    arc: np.ndarray
    bend: np.ndarray
    slowing: np.ndarray
    variance: np.ndarray
    starts: np.ndarray
    by_level: np.ndarray
    free: np.ndarray
    floors: np.ndarray
    ceilings: np.ndarray


class Chain(NamedTuple):
    """`ends` holds the slot of the segment that ends at each waypoint, or −1."""

    ends: np.ndarray
    values: np.ndarray
    places: Places


class _Totals(NamedTuple):
    """All that the parameters see of a segmentation."""

    detour: float
    bending: float
    steps: int
    segments: int
    switches: int
    slowing: float
    subgoals: int


@kernel
def advance(rng: Generator, data: Evidence, chain: Chain, rounds: int, trace: np.ndarray) -> None:
    """`trace` gets the log-likelihood of the paths, and the number of subgoals."""
    for _ in range(rounds):
        for episode in range(len(data.starts) - 1):
            _recut(rng, data, chain, data.starts[episode], data.starts[episode + 1] - 1)
            _shift(rng, data, chain, data.starts[episode], data.starts[episode + 1] - 1)
        totals = _totals(data, chain)
        _redraw_parameters(rng, data, chain, totals)
        trace[0], trace[1] = _log_likelihood(data, chain.values, totals), totals.subgoals


@kernel
def seat(rng: Generator, data: Evidence, chain: Chain, afresh: bool) -> None:
    """Count the visits that `ends` holds, and if `afresh`, draw their slots one after another."""
    for at in range(len(chain.ends)):
        if chain.ends[at] >= 0:
            if afresh:
                weigh(chain.places, data.points[at], data.variance[at], 0.1)
                chain.ends[at] = choose(rng, chain.places)
            visit(chain.places, chain.ends[at], data.points[at], data.variance[at], 1)


@step
def _recut(rng: Generator, data: Evidence, chain: Chain, first: int, last: int) -> None:
    """At each waypoint, draw whether a segment ends there, and at which subgoal."""
    ends, values, places = chain
    kappa, inertia = math.exp(values[BETA]) / 2, math.exp(values[INERTIA])
    novelty, opening = math.exp(values[NOVELTY]), _opening(data, kappa, inertia)
    before = after = first
    for at in range(first + 1, last + 1):
        point, variance = data.points[at], data.variance[at]
        if ends[at] >= 0:
            visit(places, ends[at], point, variance, -1)
        ends[at], needed = -1, 0.0
        if at < last:
            after = max(after, at + 1)
            while ends[after] < 0:
                after += 1
            gain = opening + _worth(data, values, kappa, inertia, before, at, after)
            gain -= _segment(data, kappa, before, after)
            needed = (1 / (1 - rng.random()) - 1) * math.exp(-gain)
            # No subgoal can give a visit more than this density, so most draws end here.
            if needed * math.sqrt(2 * math.pi * variance) ** len(point) > 1:
                continue
        if weigh(places, point, variance, novelty) > needed or at == last:
            ends[at], before = choose(rng, places), at
            visit(places, ends[at], point, variance, 1)


@step
def _shift(rng: Generator, data: Evidence, chain: Chain, first: int, last: int) -> None:
    """Offer each inner end a waypoint nearby."""
    ends, values, places = chain
    kappa, inertia = math.exp(values[BETA]) / 2, math.exp(values[INERTIA])
    before = at = first
    for after in range(first + 1, last + 1):
        if ends[after] < 0:
            continue
        there = at + below(rng, 7) - 3
        if at > first and before < there < after and there != at:
            slot = ends[at]
            visit(places, slot, data.points[at], data.variance[at], -1)
            gain = _worth(data, values, kappa, inertia, before, there, after)
            gain -= _worth(data, values, kappa, inertia, before, at, after)
            gain += math.log(density(places, slot, data.points[there], data.variance[there]))
            gain -= math.log(density(places, slot, data.points[at], data.variance[at]))
            if accept(rng, gain):
                ends[at], ends[there], at = -1, slot, there
            visit(places, slot, data.points[at], data.variance[at], 1)
        before, at = at, after


@step
def _worth(
    data: Evidence,
    values: np.ndarray,
    kappa: float,
    inertia: float,
    before: int,
    at: int,
    after: int,
) -> float:
    """Of a switch: its log odds, the halt, the turn that it excuses, and the segments around."""
    depth = data.slowing[at] / LEVELS
    odds = values[SWITCHING] + values[SLOWING] * depth + HALT * depth**4
    both = _segment(data, kappa, before, at) + _segment(data, kappa, at, after)
    return odds + inertia * data.bend[at] + both


@step
def _segment(data: Evidence, kappa: float, start: int, end: int) -> float:
    """The terms that depend on its ends. A longer one has more ways to miss its end."""
    sideways = data.points.shape[1] - 1
    return kappa * _chord(data, start, end) + sideways / 2 * math.log(end - start)


@step
def _chord(data: Evidence, start: int, end: int) -> float:
    squared = 0.0
    for axis in range(data.points.shape[1]):
        squared += (data.points[end, axis] - data.points[start, axis]) ** 2
    return math.sqrt(squared)


@step
def _stiffness(kappa: float, inertia: float) -> float:
    """The precision of a step's direction given the one before, for small angles."""
    return kappa / 2 + inertia + math.sqrt(kappa * kappa / 4 + kappa * inertia)


@step
def _peak(data: Evidence, precision: float) -> float:
    """The log density of a von Mises–Fisher direction at its mode, to a good approximation."""
    return (data.points.shape[1] - 1) / 2 * math.log((precision + 0.3) / (2 * math.pi))


@step
def _opening(data: Evidence, kappa: float, inertia: float) -> float:
    """What a new segment adds to −log Z: its first step has no inertia, and its end is given."""
    stiffness = _stiffness(kappa, inertia)
    return _peak(data, stiffness - inertia) - _peak(data, stiffness) - _peak(data, kappa)


@step
def _totals(data: Evidence, chain: Chain) -> _Totals:
    detour = bending = slowing = 0.0
    for episode in range(len(data.starts) - 1):
        before, last = data.starts[episode], data.starts[episode + 1] - 1
        for at in range(before + 1, last + 1):
            if chain.ends[at] < 0:
                bending += data.bend[at]
            else:
                detour += data.arc[at] - data.arc[before] - _chord(data, before, at)
                slowing += data.slowing[at] * (at < last)
                before = at
    subgoals = 0
    for visits in chain.places.visits:
        subgoals += visits > 0
    episodes, segments = len(data.starts) - 1, chain.places.counts[0]
    steps, switches = len(chain.ends) - episodes, segments - episodes
    return _Totals(detour, bending, steps, segments, switches, slowing / LEVELS, subgoals)


@step
def _log_likelihood(data: Evidence, values: np.ndarray, totals: _Totals) -> float:
    kappa, inertia = math.exp(values[BETA]) / 2, math.exp(values[INERTIA])
    normalizer = totals.steps * _peak(data, _stiffness(kappa, inertia))
    normalizer += totals.segments * _opening(data, kappa, inertia)
    return normalizer - kappa * totals.detour - inertia * totals.bending


@step
def _log_prior(data: Evidence, values: np.ndarray, totals: _Totals) -> float:
    """Of the switches and of the partition, as far as the parameters matter."""
    novelty = math.exp(values[NOVELTY])
    total = totals.switches * values[SWITCHING] + totals.slowing * values[SLOWING]
    for level in range(LEVELS + 1):
        odds = math.exp(values[SWITCHING] + values[SLOWING] * level / LEVELS)
        total -= data.by_level[level] * math.log(1 + odds)
    total += math.lgamma(novelty) - math.lgamma(novelty + totals.segments)
    return total + totals.subgoals * values[NOVELTY]


@step
def _redraw_parameters(rng: Generator, data: Evidence, chain: Chain, totals: _Totals) -> None:
    """Many switches pin down their log odds at the usual `depth` of a dip, which leaves `SLOWING`
    and `SWITCHING` a ridge. So a move of the first lifts the second by what keeps those odds.
    """
    values, depth = chain.values, totals.slowing / max(totals.switches, 1)
    now = _log_likelihood(data, values, totals) + _log_prior(data, values, totals)
    for attempt in range(6 * len(values)):
        which = attempt % len(values)
        if not data.free[which]:
            continue
        old, base, shift, lift = values[which], values[SWITCHING], jump(rng), 0.0
        if which != SLOWING:
            shift /= totals.steps ** (rng.random() * 0.7)
        elif data.free[SWITCHING]:
            lift = -shift * depth * (1.0 if attempt % 2 else rng.random() ** 2)
        values[which] += shift
        values[SWITCHING] += lift
        new = _log_likelihood(data, values, totals) + _log_prior(data, values, totals)
        gain = new - now + prior_gain(old, shift, PRIOR_CENTRES[which], PRIOR_SPREADS[which])
        gain += prior_gain(base, lift, PRIOR_CENTRES[SWITCHING], PRIOR_SPREADS[SWITCHING])
        if data.floors[which] < values[which] < data.ceilings[which] and accept(rng, gain):
            now = new
        else:
            values[which], values[SWITCHING] = old, base
