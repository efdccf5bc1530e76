"""Steps too long for the mover, and the excursions that lie between them."""

import numpy as np

from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.trail import LONGEST_EXCURSION, Trail
from ddbnirl_gym.problem.tracking import usual

_JUMP = 10.0
"""How many times as long as three in four of the steps a jump is."""

_TELLING = 1000
"""How many samples show how far a mover may go in one step."""

_UNSEEN = 0.15
"""How many jumps a mover is given credit for who shows no other."""

_MOST_AT_AN_END = 3
_RETURNS_BY_CHANCE, _STRAYS_BY_CHANCE = 1e-5, 1e-4
"""How rare an excursion must be. One in doubt is kept, with a note, as it may be a real movement.

A return of n samples must be n² times as rare, so that all lengths together add little to that.
"""


def find_jumps(times: np.ndarray, path: Trail, max_speed: float | None) -> np.ndarray:
    """Steps that are far too long, and that no neighbour continues as in a real fast movement."""
    long = np.flatnonzero(path.lengths > (_JUMP * path.usual / 2 if max_speed is None else 0))
    if not long.size:
        return long
    tick = usual(np.diff(times), 0.5, 1.0)
    taken = times[path.samples[long + 1]] - times[path.samples[long]]
    if max_speed is not None:
        return long[path.lengths[long] > max_speed * np.where(taken > 0, taken, tick)]
    size, continued = path.lengths[long], path.continues(long)
    # Where a tracker flails about, a few steps follow each other by chance.
    burst = np.cumsum(np.diff(long, prepend=long[0]) > 1)
    continued &= (np.bincount(burst, continued) > np.bincount(burst) / 2)[burst]
    often_fast = continued.sum() >= max(10, len(path.lengths) / 100)
    limit = max(_JUMP * path.usual, 2 * usual(size[continued], 0.9) * often_fast)
    limit = np.maximum(limit * np.maximum(taken / tick, 1) ** 0.5, 0.05 * steps.extent(path.points))
    return long[~continued & (size > limit)]


def astray(path: Trail, jumps: np.ndarray, by_chance: bool) -> np.ndarray:
    """The samples on excursions, but for those that the mover may have made `by_chance`."""
    spans = _excursions(path, jumps)
    while by_chance and spans.size and len(own := spans[~_beyond_chance(path, spans)]):
        # The longer jump of such a pair may have another partner.
        lengths = path.lengths_at(own)
        shorter = own[np.arange(len(own)), np.nanargmin(lengths, axis=1)]
        spans = _excursions(path, jumps := np.setdiff1d(jumps, shorter))
    return _within(spans)


def _moves_only_by(jumps: np.ndarray, path: Trail, span: float) -> bool:
    """As an eye does, which rests between them."""
    moves = np.diff(path.points[:50_000], axis=0)
    moves[jumps[jumps < len(moves)]] = moves[np.isnan(path.lengths[: len(moves)])] = 0
    return len(jumps) > 2 and steps.extent(moves.cumsum(axis=0), 0.8) < span / 5


def _excursions(path: Trail, jumps: np.ndarray) -> np.ndarray:
    """Rows of a jump and the one that comes back. An episode's end may stand for either."""
    if not jumps.size:
        return jumps.reshape(0, 2)
    span, episodes = steps.extent(path.points, 0.8), path.starts.searchsorted(jumps, "right")
    begin, end = path.starts[episodes - 1], np.append(path.starts, len(path.points))[episodes]
    wild, few = path.lengths[jumps] > 3 * span, np.minimum(_MOST_AT_AN_END, (end - begin) / 4)
    longest = 2 if _moves_only_by(jumps, path, span) else LONGEST_EXCURSION
    longest_each = np.where(wild, np.inf, np.maximum(longest, _frozen(path, jumps, begin)))
    room = np.minimum.reduce([longest_each, end - 1 - jumps, (end - begin - 1) // 2])
    back = _partners(path, jumps, room)
    far = 3 * max(span, _JUMP * path.usual) * max(1, np.sqrt(_TELLING / len(path.points)))
    lone = (path.lengths[jumps] > far) & (back < 0)
    first, last = (lone & (n < few) for n in (jumps - begin, end - jumps - 2))
    out = np.where(first, begin - 1, jumps)
    back = np.select([first, last], [jumps, end - 1], back)
    taken, reached = [], -1
    for at in np.flatnonzero(back >= 0).tolist():
        if jumps[at] > reached:
            taken.append(at)
            reached = back[at]
    return np.column_stack([out, back])[taken]


def _frozen(path: Trail, jumps: np.ndarray, begin: np.ndarray) -> np.ndarray:
    """For how many samples after each jump a path stands quite still that never did just before."""
    moving = np.append(np.flatnonzero(path.lengths), len(path.lengths))
    at, since = moving.searchsorted(jumps), np.maximum(jumps - 5, begin)
    return (moving[at + 1] - jumps) * (at - moving.searchsorted(since) == jumps - since)


def _partners(path: Trail, jumps: np.ndarray, room: np.ndarray) -> np.ndarray:
    """For each jump, the first that comes back within `room` samples, or −1."""
    back, waiting = np.full(len(jumps), -1), np.arange(len(jumps))
    for later in range(1, LONGEST_EXCURSION):
        waiting = waiting[(waiting + later < len(jumps)) & (back[waiting] < 0)]
        waiting = waiting[jumps[waiting + later] - jumps[waiting] <= room[waiting]]
        found = waiting[path.returns(jumps[waiting], jumps[waiting + later])]
        back[found] = jumps[found + later]
    return back


def _within(spans: np.ndarray) -> np.ndarray:
    return np.concatenate([spans[:0, 0], *(np.arange(out, back) + 1 for out, back in spans)])


def _beyond_chance(path: Trail, spans: np.ndarray) -> np.ndarray:
    """Which excursions the mover's other steps would hardly ever add up to.

    Each gets the number like it to expect in this recording, over the number allowed. As in
    Benjamini and Hochberg's test, the more there are, the less each has to stand out.
    """
    (out, back), away, lengths = spans.T, _within(spans), np.append(path.lengths, np.nan)
    size, own = np.fmin(lengths[out], lengths[back]), np.delete(lengths, np.append(away, away - 1))
    share = steps.share_beyond(own[own > 0], size)
    aim, count = np.minimum(_miss(path, out, back) / size, 1) ** 2, int(np.sum(own > 0)) or 1
    # Between jumps of its own, a mover goes on at about its usual pace.
    covered = np.append(0, np.nancumsum(lengths))
    pace = (covered[back] - covered[out + 1]) / np.maximum(back - out - 1, 1) / path.usual
    unseen = _UNSEEN / count * ((back - out < 3) | ((pace > 1 / 5) & (pace < 5)))
    expected = np.where(
        np.isnan(lengths[out] + lengths[back]),
        2 * _MOST_AT_AN_END * len(path.starts) * share / _STRAYS_BY_CHANCE,
        count * ((back - out) * np.maximum(share, unseen)) ** 2 * aim / _RETURNS_BY_CHANCE,
    )
    ranked = np.sort(expected)
    passing = ranked[ranked <= np.arange(1, len(ranked) + 1)]
    return expected <= passing.max(initial=-1)


def _miss(path: Trail, out: np.ndarray, back: np.ndarray) -> np.ndarray:
    """How far a return lands from where the mover was, or from where it would have got to."""
    around = np.clip([out - 1, out, back + 1, back + 2], 0, len(path.points) - 1)
    before, left, landed, after = path.points[around]
    drift = (back + 1 - out)[:, None] * (left - before + after - landed) / 2
    return np.linalg.norm([landed - left, landed - left - drift], axis=2).min(axis=0)
