"""Finding the column that says whose each row is, by what it does to the paths."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.grouping import Grouping, Rows
from ddbnirl_gym.problem.tracking import usual

_JUMP = 4.0
"""A step is a jump if it is this many times as long as nine in ten of a path's own."""

_PAUSE = 5.0
"""Likewise, for an interval."""

_CHANCE = 1e-4
_MOST_TRIED, _ENOUGH_TO_DOUBT = 40, 30
_OF_TWO_MEANINGS = frozenset(("track", "sequence"))
"""To a receiver, these are the heading and the number of a message."""


def identified(rows: Rows, stated: Grouping, taken: list[int]) -> Grouping:
    """With whatever else splits the rows; and without a stated column that only tears up paths."""
    found, count = with_identity(rows, stated, taken), len(stated.order)
    if rows.points is None or count < _ENOUGH_TO_DOUBT or not _may_mean_more(rows, stated):
        return found
    torn = _comes_back(stated) or found.repeats.any()
    if not torn and len(stated.starts) <= count / 3:
        return found
    without = with_identity(rows, rows.grouped([]), taken + stated.columns)
    cost = _cost(rows, without)
    return without if not cost[0] and cost < _cost(rows, found) else found


def _may_mean_more(rows: Rows, stated: Grouping) -> bool:
    """By its name; or as a `run` that goes up and down like a flag for "running"."""
    titles = [names.plain(rows.table.label(column)) for column in stated.columns]
    if titles == ["run"] and len(stated.starts) == 2:
        return _comes_back(stated) and rows.table.columns[stated.columns[0]].isin([0, 1]).all()
    return not _OF_TWO_MEANINGS.isdisjoint(titles)


def _comes_back(labels: Grouping) -> bool:
    return bool((labels.codes[1:] < labels.codes[:-1]).any())


def with_identity(rows: Rows, base: Grouping, taken: list[int]) -> Grouping:
    """Split further, for as long as some column takes apart what cannot be one path.

    A label may change while the tracking is lost, so the tracked rows are then judged alone.
    """
    found, table, seen = _split(rows, base, taken), rows.table, rows.tracked
    free = (column for at, column in enumerate(table.columns) if at not in taken + found.columns)
    if seen is None or not seen.any() or not any(map(_may_label, free)):
        return found
    columns = _split(Rows(table, None, rows.points, among=seen), found.among(seen), taken).columns
    return found if columns == found.columns else rows.grouped(columns)


def _split(rows: Rows, base: Grouping, taken: list[int]) -> Grouping:
    table, named = rows.table, set(rows.table.hinting("episode"))
    while True:
        free = [at for at in range(len(table.columns)) if at not in taken + base.columns]
        hinted = [at for at in free if at in named and _may_label(table.columns[at])]
        others = [at for at in free if at not in named and rows.points is not None]
        found = None
        for tried in _candidates(rows, base, hinted, others):
            splits = [rows.grouped(base.columns + columns) for columns in tried]
            mending = [s for s in splits if _mends(rows, base, s, s.columns[-1] in named)]
            if mending:
                found = min(mending, key=lambda s: _cost(rows, s)) if mending[1:] else mending[0]
                break
        if found is None:
            return base
        base = found


def _candidates(
    rows: Rows, base: Grouping, hinted: list[int], others: list[int]
) -> Iterator[list[list[int]]]:
    """Columns with the name of an identity; then pairs of them; then, if need be, any."""
    yield [[column] for column in hinted]
    if not (hinted[1:] or others):
        return
    broken = (base.lengths > _JUMP * usual(base.lengths, 0.9)) | base.backs | base.repeats
    if rows.points is not None and steps.keeps_jumping(base.points, base.starts):
        broken[:] = True
    if broken.any():
        yield [list(pair) for pair in itertools.combinations(hinted[:5], 2)]
        breaks = np.flatnonzero(broken)
        ends = base.order[breaks], base.order[breaks + 1]
        yield [
            [at]
            for at in others[:_MOST_TRIED]
            if _may_label(column := rows.table.columns[at])
            and (column.iloc[ends[0]].to_numpy() != column.iloc[ends[1]].to_numpy()).any()
        ]


def _may_label(column: pd.Series) -> bool:
    """Whole numbers or text, which repeat."""
    some = column.iloc[:2000].dropna()
    if some.dtype.kind == "b" or (some.dtype.kind == "f" and (some % 1).any()):
        return False
    return bool(some.duplicated().any() or column.iloc[:100_000].duplicated().any())


def _mends(rows: Rows, before: Grouping, after: Grouping, named: bool) -> bool:
    """Whether the path breaks where the label changes, and runs on where it does not."""
    groups, count = len(after.starts), len(after.order)
    if groups == len(before.starts) or groups > count / (1.4 if named else 3):
        return False
    (backs, repeats), (backs_left, repeats_left) = _clashes(before), _clashes(after)
    left = 0.5 if named else 0.1
    in_time = backs_left < left * backs or repeats_left < left * repeats
    if named and (in_time or (backs and _twins(rows, after) < 0.1 * _twins(rows, before))):
        return True
    if in_time and backs and rows.points is not None and seams(before, after)[1].mean() > 0.1:
        return False
    shuffled = rows.points is not None and min(backs, backs_left) > count / 10
    if shuffled and _sorted_length(rows, after) < _sorted_length(rows, before) / 4:
        return True
    if rows.points is None or np.nansum(after.lengths) > 1.001 * np.nansum(before.lengths):
        return False
    if rows.tracked is not None and not np.bincount(after.codes, rows.tracked).all():
        return False  # The label may only say that the tracking is lost.
    if named:  # Individuals that take turns may be too close together for jumps between them.
        shorter = np.nansum(after.lengths) < np.nansum(before.lengths) / 2
        return (shorter and _takes_turns(before, after)) or breaks_at_changes(before, after, named)
    moving = np.add.reduceat(np.append(np.nan_to_num(after.lengths), 0), after.starts) > 0
    by_path = after.columns[-1] not in rows.table.hinting("activity")
    return moving.sum() > 1 and (in_time or (by_path and breaks_at_changes(before, after, named)))


def seams(whole: Grouping, parts: Grouping) -> tuple[np.ndarray, np.ndarray]:
    """From each part of a group to the next in time: whether they do not overlap, and whether the
    path also runs on, with no pause and no jump. So it does where a log's files are out of order.
    """
    starts, lasts = parts.starts, np.append(parts.starts[1:], len(parts.order)) - 1
    owners = whole.codes[parts.order[starts]]
    order = np.lexsort((parts.times[starts], owners))
    same = np.diff(owners[order]) == 0
    ends, begins = lasts[order[:-1][same]], starts[order[1:][same]]
    lulls = parts.times[begins] - parts.times[ends]
    strides = np.linalg.norm(parts.points[begins] - parts.points[ends], axis=1)
    broken = lulls > _PAUSE * usual(parts.intervals, 0.9)
    broken |= strides > _JUMP * usual(parts.lengths, 0.9)
    return lulls > 0, (lulls > 0) & ~broken


def pauses_in(judged: Grouping, norm: Grouping) -> np.ndarray:
    """For each step, whether it takes far longer than those of the `norm`."""
    return judged.intervals > _PAUSE * usual(norm.intervals, 0.9, np.inf)


def _takes_turns(before: Grouping, after: Grouping) -> bool:
    labels = after.codes[before.order]
    return len(labels) > 5 * len(after.starts) and bool(np.mean(labels[1:] != labels[:-1]) > 0.9)


def breaks_at_changes(before: Grouping, after: Grouping, named: bool) -> bool:
    """Whether the path jumps, or with a name pauses, where the label changes; and not by chance."""
    labels = after.codes[before.order]
    every = np.flatnonzero(labels[1:] != labels[:-1])
    changes = every[np.isfinite(before.lengths[every])]

    def often(broken: np.ndarray, chance: float) -> bool:
        count, least = int(broken.sum()), (0.3 if named else 0.7) * len(changes)
        return count >= max(least, 1) and bdtrc(count - 1, len(changes), chance) < _CHANCE

    if named:
        pauses = pauses_in(before, after)
        paced = before.paces is not None
        unseen = before.intervals[pauses].sum() / np.nansum(before.intervals) if paced else 0
        if often((pauses | before.backs)[changes], unseen):
            return True
    own, sizes = after.lengths[:: 1 + len(labels) // 20_011], before.lengths[changes]
    stride = usual(after.lengths, 0.9, np.inf)
    jumps = sizes > _JUMP * stride
    if jumps.sum() == 1 and (sizes <= stride).any():
        return False  # One jump may be chance, but hardly that one mover starts where another ends.
    # A label that lasts and comes back says where the mover is, or what it does. At the border of
    # a zone it may flicker, with no jump.
    spells = np.diff(np.setdiff1d(every, changes[~jumps], assume_unique=True))
    if len(every) >= len(after.starts) and spells.size and np.quantile(spells, 0.25) >= 3:
        return False
    return jumps.any() and often(jumps, steps.share_beyond(own[own > 0], sizes[jumps]).max())


def _clashes(grouping: Grouping) -> tuple[Any, Any]:
    return np.count_nonzero(grouping.backs), np.count_nonzero(grouping.repeats)


def _twins(rows: Rows, grouping: Grouping) -> int:
    """How many rows have the time of another in their group, in whatever order they come."""
    return int(pd.DataFrame({"group": grouping.codes, "time": rows.times}).duplicated().sum())


def _sorted_length(rows: Rows, grouping: Grouping) -> float:
    return float(np.nansum(rows.by_time(grouping).lengths))


def _cost(rows: Rows, grouping: Grouping) -> tuple[int, float, bool]:
    """Fewest clashes first. Then the length of all paths, with a long way to the start of each.

    Of two columns that split alike, one that leaves somebody without a name comes last.
    """
    way = 0 if rows.points is None else steps.extent(grouping.points) / 4
    length = np.nansum(grouping.lengths) + way * len(grouping.starts)
    firsts = grouping.order[grouping.starts]
    nameless = any("" in rows.table.labels(at, firsts)[1] for at in grouping.columns[-1:])
    return round(20 * sum(_clashes(grouping)) / len(grouping.order)), float(length), nameless
