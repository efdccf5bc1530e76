"""The rows of tables as samples: episode after episode, each in the order of time."""

from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.io.formats.sources import each_table
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles import degrees, steps
from ddbnirl_gym.io.roles.boundaries import filled_down
from ddbnirl_gym.io.roles.clock import Clock, find_clock, without_strays
from ddbnirl_gym.io.roles.episodes import find_episodes
from ddbnirl_gym.io.roles.false_clocks import with_false_clocks_marked
from ddbnirl_gym.io.roles.likelihood import likelihoods
from ddbnirl_gym.io.roles.lost import Samples, least_likelihood
from ddbnirl_gym.io.roles.markers import marked_in
from ddbnirl_gym.io.roles.placeholders import with_constants_marked
from ddbnirl_gym.io.roles.position import Position, find_position
from ddbnirl_gym.io.roles.reshaping import reshaped, with_lost_rows
from ddbnirl_gym.io.roles.trail import Picked
from ddbnirl_gym.io.roles.unused_clocks import note_unused
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem import wording
from ddbnirl_gym.problem.geography import Projection
from ddbnirl_gym.problem.recording import default_axes


class Origin(NamedTuple):
    """Where samples came from, and how their columns were read.

    Attributes:
        names, sources: Of each episode.
        rows: Of each sample, in its source.
        travel: The distance outside the kept coordinates, and in all, if there are others.
        timeless: The positions in the rows that were left out for lack of a time.
    """

    names: list[str]
    sources: list[str]
    rows: Any
    travel: np.ndarray | None
    timeless: np.ndarray
    axes: list[str]
    roles: dict[str, str]
    time_unit: str | None
    projection: Projection | None


class _Columns(NamedTuple):
    table: Table
    position: Position
    clock: Clock | None
    stated: np.ndarray

    @classmethod
    def of(cls, table: Table, position: Position) -> "_Columns":
        def stated(table: Table) -> np.ndarray:
            if position.geographic:
                return degrees.in_degrees(table, position.kept)
            return np.array(list(map(table.numbers, position.kept))).T

        table = with_false_clocks_marked(table, stated)
        clock = find_clock(table, position.kept, position.clock)
        table = table if clock else with_lost_rows(table, position.kept)
        return cls(table, position, clock, stated(table))


def samples_in(tables: list[Table]) -> tuple[Samples, Origin]:
    positions: dict[Any, Position] = {}

    def columns(table: Table) -> _Columns:
        """Arrays of one shape are read alike."""
        table = reshaped(filled_down(table.with_rows()))
        if not table.matrix:
            return _Columns.of(table, find_position(table))
        kind = (table.matrix, *(table.header or ()))
        if kind not in positions:
            positions[kind] = find_position(
                table.only(table.parts.of_row == 0) if table.parts else table
            )
        return _Columns.of(table, positions[kind])

    first, *others = found = each_table(columns, with_constants_marked(tables))
    for other in others:
        kinds = {(len(each.position.kept), each.position.geographic) for each in (first, other)}
        if len(kinds) > 1 or _have_little_in_common(first.table, other.table):
            choice = f"choose one with {flag('key')}, or " * first.table.optional
            raise ValueError(
                f"{first.table.source} and {other.table.source} hold different kinds of "
                f"coordinates; {choice}name those that they share with {flag('columns')}"
            )
    _note_unlike(first, others)
    projection = None
    if first.position.geographic:
        every = [each.stated for each in found]
        projection = degrees.projection_for(every, first.table, first.position.kept)
    samples, origins = zip(*(_laid_out(each, projection) for each in found), strict=True)
    if not others:
        return samples[0], origins[0]
    offsets = np.cumsum([0, *(len(each.times) for each in samples)])
    travel = [origin.travel for origin in origins if origin.travel is not None]
    sure = [np.ones(len(s.times)) if s.likelihood is None else s.likelihood for s in samples]
    joined = Samples(
        np.concatenate([each.points for each in samples]),
        np.concatenate([each.missing for each in samples]),
        np.concatenate([each.marked for each in samples]),
        np.concatenate([each.times for each in samples]),
        np.concatenate([each.starts + at for each, at in zip(samples, offsets, strict=False)]),
        np.concatenate([np.append(each.lengths, np.nan) for each in samples])[:-1],
        np.concatenate(sure) if any(each.likelihood is not None for each in samples) else None,
    )
    return joined, origins[0]._replace(
        names=[name for origin in origins for name in origin.names],
        sources=[source for origin in origins for source in origin.sources],
        rows=np.concatenate([origin.rows[:] for origin in origins]),
        travel=np.sum(travel, axis=0) if travel else None,
        timeless=np.concatenate([origin.timeless for origin in origins]),
    )


def _note_unlike(first: _Columns, others: list[_Columns]) -> None:
    """Files may differ in their columns, but one with no clock among others may list places."""
    optional = first.table.optional
    cure = f"{flag('key')} chooses one" if optional else "give only those of paths"
    for other in (each for each in others if each.table.header != first.table.header):
        if optional or bool(other.clock) != bool(first.clock):
            other.table.note(
                f"its columns are not those of {first.table.name}, yet both are read; {cure}"
            )
            return


def _have_little_in_common(one: Table, other: Table) -> bool:
    """As two tables of one file do that hold the same movements, once raw and once filtered."""
    ours, theirs = set(one.header or ()), set(other.header or ())
    unlike = ours - theirs and theirs - ours and 3 * len(ours & theirs) < len(ours | theirs)
    return bool(unlike) and one.optional and one.options.columns is None


def _laid_out(columns: _Columns, projection: Projection | None) -> tuple[Samples, Origin]:
    table, position, clock, stated = columns
    points = projection.to_metres(degrees.on_the_globe(stated)) if projection else stated
    missing = ~np.isfinite(points.T).all(axis=0)
    if np.isinf(points[np.flatnonzero(missing)]).any():
        points = np.where(np.isinf(points), np.nan, points)
    timeless, marked = points[:0], marked_in(stated, table.options.sentinel)
    if projection and stated.shape[1] > 2:  # A receiver with no fix may still know its height.
        marked |= marked_in(stated[:, :2], table.options.sentinel)
    clock = clock and without_strays(clock, missing | marked, table.parts)
    if clock and (blank := ~np.isfinite(clock.times)).any():
        if blank.all():
            raise table.error(0, clock.columns[0], "there is no time at all", "time")
        rows = wording.count(blank.sum(), "row")
        table.note(
            f"left out {rows} with no time, first row {table.rows[blank][0]}", blank.argmax()
        )
        table, clock = table.only(~blank), clock._replace(times=clock.times[~blank])
        timeless, points = points[blank], points[~blank]
        missing, marked = missing[~blank], marked[~blank]
    roles = {
        "position": position.kept,
        "time": clock.columns if clock else [],
        "likelihood": [] if position.likelihood is None else [position.likelihood],
    }
    taken = [*position.left_out, *(at for role in roles.values() for at in role)]
    sure = None if position.likelihood is None else likelihoods(table, position.likelihood)
    doubtful = missing | marked
    if sure is not None:
        doubtful |= sure < least_likelihood(table.options)
    episodes, names = find_episodes(
        table, clock, points, taken, ~doubtful if doubtful.any() else None
    )
    order, starts, times, roles["episode"] = (
        episodes.order,
        episodes.starts,
        episodes.times,
        episodes.columns,
    )
    sizes = np.diff(starts, append=len(order))
    note_unused(table, clock, taken + episodes.columns, order[: sizes[0]])
    if clock is None:
        times = np.arange(len(order), dtype=float) - starts.repeat(sizes)
    along = None if episodes.points is points else order
    missing, marked = (steps.take(m, along) if m.any() else m for m in (missing, marked))
    samples = Samples(
        episodes.points, missing, marked, times, starts, episodes.lengths, steps.take(sure, along)
    )
    others = [table.numbers(column) for column in position.left_out]
    some = steps.coarse(len(order), len(starts))
    return samples, Origin(
        names,
        table.sources(order[starts]),
        table.rows if along is None else Picked(table.rows, order),
        steps.travel(
            episodes.points[some],
            np.array([c[order[some]] for c in others]).T,
            starts.searchsorted(some, "right"),
        )
        if others
        else None,
        timeless,
        _axes(table, position),
        {role: ", ".join(map(table.label, at)) for role, at in roles.items() if at},
        clock.unit if clock else None,
        projection,
    )


def _axes(table: Table, position: Position) -> list[str]:
    axes = [table.label(column) for column in position.kept]
    if position.geographic:
        return ["east (m)", "north (m)", *axes[2:]]
    return default_axes(len(axes)) if table.header is None or table.matrix else axes
