"""Splitting the rows of a table into episodes, each in the order of time."""

from dataclasses import replace

import numpy as np

from ddbnirl_gym.io import messages, names
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.boundaries import cut_at_flags, flags_in, parts_of, stated_in
from ddbnirl_gym.io.roles.clock import Clock
from ddbnirl_gym.io.roles.grouping import Grouping, Rows
from ddbnirl_gym.io.roles.identity import breaks_at_changes, identified, pauses_in, seams
from ddbnirl_gym.io.roles.wraps import counted_on
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem import wording
from ddbnirl_gym.problem.recording import is_lost

_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_NAME_IT = f"a name in a column that you choose with {flag('episode')}"


def find_episodes(
    table: Table,
    clock: Clock | None,
    points: np.ndarray | None,
    taken: list[int],
    tracked: np.ndarray | None = None,
) -> tuple[Grouping, list[str]]:
    """And their names. `taken` are the columns with other roles. See `Rows` for the rest."""
    stated, flags = stated_in(table), flags_in(table)
    if stated or table.options.episode is not None:
        flags = flags if set(flags) & set(stated) else []
    else:
        flags = [column for column in flags if column not in taken]
    stated = [column for column in stated if column not in flags]
    rows = Rows(table, None if clock is None else clock.times, points, tracked)
    grouping = rows.grouped(stated)
    if table.options.episode is None:
        grouping = identified(rows, grouping, taken + flags)
        if points is not None:
            _require_one_point(table, grouping.columns, stated)
    titles = _titles(rows, grouping)
    if flags:
        grouping, titles = cut_at_flags(rows, grouping, titles, flags)
    _note_choice(table, grouping, stated + flags, taken)
    unsplit = not (grouping.columns or table.parts) and table.options.episode is None
    if unsplit and clock is None and points is not None:
        grouping, titles = _cut_at_blanks(rows, grouping, titles)
    if clock is not None and grouping.backs.any():
        grouping, titles = _in_order(rows, clock, grouping, titles)
    if clock is not None:
        _check_repeats(rows, clock, grouping)
    return grouping, titles


def _require_one_point(table: Table, columns: list[int], stated: list[int]) -> None:
    """Body parts in rows split a table as individuals do, but are no demonstrations of one task."""
    for column in set(table.hinting("part")).intersection(columns).difference(stated):
        labels, every = table.labels(column)[1], ",".join(map(table.label, columns))
        spent = table.options.point is not None
        how = flag("point") + f" and name the position with {flag('columns')}" * spent
        raise ValueError(
            f"{table.source} holds {len(labels)} points: {messages.listed(labels)}; choose with "
            f"{how}, or make each an episode by giving {every} to {flag('episode')}"
        )


def _titles(rows: Rows, grouping: Grouping) -> list[str]:
    """Only rows with no position may lack a label."""
    table, firsts, parts = rows.table, grouping.order[grouping.starts], []
    for column in grouping.columns:
        codes, texts = table.labels(column, firsts)
        if "" in texts:
            nameless = (codes == texts.index(""))[grouping.codes]
            if rows.points is not None:
                nameless &= ~is_lost(rows.points)
            if nameless.any():
                problem = f"the episode is missing; fill it in, or choose with {flag('episode')}"
                raise table.error(nameless.argmax(), column, problem)
            texts[texts.index("")] = "(blank)"
        parts.append(np.array(texts, object)[codes].tolist())
    if not parts and table.parts:
        return [table.parts.names[part] for part in table.parts.of_row[firsts].tolist()]
    if not parts:
        return [table.name]
    titles = list(map("/".join, zip(*parts, strict=True))) if parts[1:] else parts[0]
    lone = np.flatnonzero(np.diff(grouping.starts, append=len(grouping.order)) == 1)
    for number in lone:
        if names.plain(titles[number]) in _SUMMARIES:
            problem = f"{titles[number]!r} looks like a summary; delete the row"
            raise table.error(firsts[number], grouping.columns[0], problem)
    if lone.size:
        table.note(f"episodes of a single row: {len(lone)}, the first being {titles[lone[0]]}")
    return [table.prefix + title for title in titles] if table.prefix else titles


def _note_choice(table: Table, grouping: Grouping, stated: list[int], taken: list[int]) -> None:
    hinted, count = table.hinting("episode"), len(grouping.starts)
    if guessed := [at for at in grouping.columns if at not in stated + hinted]:
        table.note(
            f"column {table.label(guessed[0])} splits the rows into {count} unbroken paths, and is "
            f"taken for the episode; {flag('episode')} chooses another column, or none"
        )
    for column in () if grouping.columns or table.options.episode is not None else hinted:
        if column in taken or table.columns[column].dtype.kind == "f":
            continue
        distinct = table.columns[column].groupby(grouping.codes).nunique().to_numpy()
        sizes = np.diff(grouping.starts, append=len(table.rows))
        for group in np.flatnonzero((distinct > 1) & (distinct <= sizes / 3))[:1]:
            table.note(
                f"column {table.label(column)} has {distinct[group]} values, but the rows are "
                f"taken as one path; if it names individuals, choose it with {flag('episode')}",
                grouping.starts[group],
            )


def _cut_at_blanks(rows: Rows, whole: Grouping, titles: list[str]) -> tuple[Grouping, list[str]]:
    """Blocks of rows, between which the path jumps, with an empty line or a remark between them."""
    lines = rows.table.rows
    if lines[-1] - lines[0] < len(lines):
        return whole, titles
    apart = np.diff(lines, prepend=lines[0])
    begins = apart > apart[1:].min()
    starts = np.append(0, np.flatnonzero(begins))
    blocks = rows.along([], begins.cumsum(), None, starts)
    if len(starts) > len(lines) / 3 or not breaks_at_changes(whole, blocks, named=False):
        return whole, titles
    rows.table.note(
        f"the path jumps between {len(starts)} blocks of rows, first at row {lines[starts[1]]}, "
        f"and each is taken for an episode; {flag('episode')} with none joins them"
    )
    return blocks, parts_of(whole, titles, starts)


def _in_order(
    rows: Rows, clock: Clock, grouping: Grouping, titles: list[str]
) -> tuple[Grouping, list[str]]:
    """Where time goes back, the clock wraps, the rows are out of order or a new episode begins.

    Only the groups in which it does can tell which.
    """
    table, order, backs = rows.table, grouping.order, np.flatnonzero(grouping.backs)
    if rows.points is not None and (wrapped := counted_on(table, clock, grouping, backs)):
        table.note(
            f"{clock.label(table)} comes round, first in row "
            f"{table.rows[order[backs[0] + 1]]}, and is counted on, as the path goes on; if a new "
            f"episode begins there, give each {_NAME_IT}",
            order[backs[0] + 1],
        )
        return wrapped, titles
    falls = np.logical_or.reduceat(np.append(grouping.backs, False), grouping.starts)
    judged = falls.repeat(np.diff(grouping.starts, append=len(order)))
    some = slice(None) if falls.all() else judged[:-1]
    newest_first = not (grouping.intervals[some] > 0).any()
    ordered = rows.by_time(grouping, newest_first)
    sortable = not ordered.repeats.any() and (newest_first or bool(grouping.columns))
    if rows.points is not None:
        growth = np.nansum(ordered.lengths[some]) / max(np.nansum(grouping.lengths[some]), 1e-300)
        cuts = np.sort(np.append(grouping.starts, backs + 1))
        if restarts := _restarts(grouping.times, backs, cuts, judged):
            pieces = np.union1d(cuts, np.flatnonzero(pauses_in(grouping, grouping)) + 1)
            apart, smooth = seams(grouping, replace(grouping, starts=pieces))
            restarts = not (apart if growth <= 1 else smooth).all()
        if restarts and growth > 1 and table.options.episode != "none":
            return _cut(rows, clock, grouping, titles, backs, cuts)
        sortable |= growth <= 1.05 and not restarts and len(order) > 3
    if not sortable:
        problem = (
            "the time goes back, as if another episode began; give each episode a file of its "
            f"own, or {_NAME_IT}; or if this is no clock, pass --time none"
        )
        raise table.error(order[backs[0] + 1], clock.columns[-1], problem)
    unsorted = np.flatnonzero(falls)
    more = f" and of {len(unsorted) - 1} more" * (len(unsorted) > 1)
    table.note(f"the rows of episode {titles[unsorted[0]]}{more} were sorted by time")
    return ordered, titles


def _restarts(times: np.ndarray, backs: np.ndarray, cuts: np.ndarray, judged: np.ndarray) -> bool:
    """Whether the time runs for a while between its falls, and these are no mere slips."""
    runs = np.diff(cuts, append=len(times))
    if np.median(runs[judged[cuts]]) < 4:
        return False
    spans = times[cuts + runs - 1] - times[cuts]
    before = cuts.searchsorted(backs + 1) - 1
    shorter = np.minimum(spans[before], spans[before + 1])
    return bool(np.mean(times[backs] - times[backs + 1] > shorter / 2) > 0.8)


def _cut(
    rows: Rows,
    clock: Clock,
    grouping: Grouping,
    titles: list[str],
    backs: np.ndarray,
    starts: np.ndarray,
) -> tuple[Grouping, list[str]]:
    first = grouping.order[backs[0] + 1]
    rows.table.note(
        f"{clock.label(rows.table)} starts again "
        f"{wording.count(len(backs), 'time')}, first in row {rows.table.rows[first]}, and a new "
        f"episode begins each time; {flag('episode')} names a column that tells them apart",
        first,
    )
    return replace(grouping, starts=starts), parts_of(grouping, titles, starts)


def _check_repeats(rows: Rows, clock: Clock, grouping: Grouping) -> None:
    """Two places at one time are a coarse clock at best."""
    table, repeats = rows.table, np.flatnonzero(grouping.repeats)
    if not repeats.size:
        return
    first, column = grouping.order[repeats[0] + 1], clock.columns[-1]
    if (
        rows.points is not None
        and table.options.episode is None
        and len(repeats) > 0.3 * len(grouping.order)
        and steps.keeps_jumping(grouping.points, grouping.starts)
    ):
        problem = (
            "the time repeats and the path jumps about, as if several individuals were mixed; "
            f"give each {_NAME_IT}, or pass --episode none to take them as one"
        )
        raise table.error(first, column, problem)
    table.note(
        f"the time of the row before repeats in {wording.count(len(repeats), 'row')}, first row "
        f"{table.rows[first]}; if they are other individuals, give each {_NAME_IT}",
        first,
    )
