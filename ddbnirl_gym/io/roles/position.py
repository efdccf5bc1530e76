"""Choosing the columns that hold the position."""

import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.messages import listed
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles.likelihood import find_likelihood
from ddbnirl_gym.io.roles.points import (
    SECOND_CHOICE,
    Point,
    is_symbol,
    is_vague,
    matching,
    moving,
    points_in,
    says_position,
    titles,
)
from ddbnirl_gym.io.roles.rotations import is_gravity
from ddbnirl_gym.io.roles.unnamed import unnamed_point
from ddbnirl_gym.io.table import Table

_FAR_IN_DEGREES = 0.0005
_LENGTHS = frozenset(("km", "m", "cm", "mm", "ft", "in", "px"))


class Position(NamedTuple):
    """Columns of a table.

    Attributes:
        kept: The coordinates. If they are `geographic`, longitude and then latitude come first.
        left_out: The position's further coordinates, which `dimensions` leaves no room for.
        likelihood: How sure the tracker was of this point.
        clock: Where the layout of a table without names shows one.
    """

    kept: list[int]
    left_out: list[int]
    geographic: bool
    likelihood: int | None
    clock: int | None


def find_position(table: Table) -> Position:
    options, points, clock = table.options, points_in(table), None
    if options.columns is not None:
        point = _as_given(table, [table.column(c, "columns") for c in options.columns], points)
    elif table.matrix or table.header is None:
        if options.point is not None:
            raise ValueError(
                f"{table.source} has no names, and so no point {options.point}; choose its columns "
                f"with {flag('columns')}, or if an axis runs over points, use {flag('axes')}"
            )
        point, clock = unnamed_point(table)
    else:
        points = _without_placeholders(table, points) if options.point is None else points
        point = _named(table, points)
        if options.point is None and is_symbol(point.levels[-1]):
            table.note(
                f"{table.label(point.columns[0])} is taken for a coordinate, but may be a rate or "
                f"a force; {flag('columns')} chooses"
            )
    sure = len(options.columns or "xy")
    further = [at for at in point.columns[sure:] if table.numbers_if_any(at) is not None]
    columns = point.columns[:sure] + further
    count = len(options.columns or columns) if options.dimensions == "all" else options.dimensions
    geographic = point.geographic if options.geographic is None else options.geographic != "no"
    if len(columns) < int(count) or int(count) < 2 * geographic:
        raise ValueError(
            f"{table.source}: the position has {len(columns)} coordinates, not {count}"
        )
    if options.geographic == "latlon" and not point.geographic:
        columns[:2] = columns[1::-1]
    kept, left_out = columns[: int(count)], columns[int(count) :]
    units = ["m"] * geographic + [table.unit(column) for column in kept[2 * geographic :]]
    if len(mixed := sorted(_LENGTHS.intersection(units))) > 1:
        table.note(f"the coordinates are in {' and '.join(mixed)}; convert them to one unit")
    return Position(kept, left_out, geographic, find_likelihood(table, point, points), clock)


def _as_given(table: Table, columns: list[int], points: list[Point]) -> Point:
    """With what else is known of the point that they belong to."""
    if len(set(columns)) < len(columns):
        raise ValueError(f"{table.source}: {flag('columns')} names one column twice")
    point = next((p for p in points if set(columns[:2]) <= set(p.columns)), Point((), columns))
    degrees = point.geographic and set(columns[:2]) == set(point.columns[:2])
    if degrees and table.options.geographic != "no":
        columns = point.columns[:2] + columns[2:]
    rest = [at for at in point.columns if at not in columns]
    return point._replace(columns=columns + rest, geographic=degrees)


def _named(table: Table, points: list[Point]) -> Point:
    wanted = table.options.point
    plain = [names.candidates(axis, table.header or []) for axis in "xy"]
    if wanted is None and not table.above and [len(found) for found in plain] == [1, 1]:
        for point in points:
            if point.columns[0] == plain[0][0]:
                return _fixes_in_place_of(point, table, points) or point
    if not points:
        if names.candidates("state", table.header or []):
            cure = "for numbered states pass --env or --transitions (read_demonstrations in Python)"
            raise table.missing_column("x and y of a position", cure)
        raise table.missing_position(f"name them with {flag('columns')}")
    if wanted is None and points[1:]:
        points = [p for p in points if not _is_blank(table.columns[p.columns[0]])] or points
    fitting = points if wanted is None else matching(wanted, points)
    best = [point for point in fitting if point.rank == min(each.rank for each in fitting)]
    if wanted is None and all(map(is_vague, best)):
        best += [point for point in points if point.rank == 1 and point not in best]
    flat = [point for point in best if not point.geographic]
    if wanted is None and (len(flat), len(best)) == (1, 2) and says_position(flat[0].levels[-1]):
        best = flat  # Someone has projected it.
    if wanted is None and not flat:  # The others may be where a trip starts and ends.
        best = [point for point in best if not any(point.levels)] or best
    if len(best) == 1:
        return best[0]
    for column in () if best else table.hinting("part")[:1]:
        only = listed(table.labels(column)[1])
        raise ValueError(
            f"{table.source} has no point {wanted}, only {only}; choose with {flag('point')}"
        )
    offered = [t for t, p in zip(titles(points), points, strict=True) if p in (best or points)]
    if len(set(offered)) < len(offered) or not all(offered):
        header = table.header or []
        said = [name if header.count(name) == 1 else str(at) for at, name in enumerate(header)]
        places = "; ".join(shlex.join(said[at] for at in p.columns) for p in best or points)
        raise ValueError(
            f"{table.source}, header: the position may be in columns {places}; "
            f"choose with {flag('columns')}"
        )
    problem = f"has no point {wanted}, only" if not best else f"holds {len(best)} points:"
    raise ValueError(f"{table.source} {problem} {listed(offered)}; choose with {flag('point')}")


def _fixes_in_place_of(plain: Point, table: Table, points: list[Point]) -> Point | None:
    """A tag may give its accelerometer the plain x, y and z. They stay near gravity, however far
    the degrees say that it goes.
    """
    fixes = [point for point in points if point.geographic and point.rank < SECOND_CHOICE]
    if len(fixes) != 1 or len(plain.columns) != 3:
        return None
    if not is_gravity(list(map(table.numbers_if_any, plain.columns))):
        return None
    degrees = [each for each in map(table.numbers_if_any, fixes[0].columns[:2]) if each is not None]
    if all(np.ptp(np.nanquantile(each, [0.1, 0.9])) < _FAR_IN_DEGREES for each in degrees):
        return None
    table.note(
        f"columns {', '.join(map(table.label, plain.columns))} are taken for an accelerometer's, "
        f"and the degrees for the position; {flag('columns')} chooses"
    )
    return fixes[0]


def _without_placeholders(table: Table, points: list[Point]) -> list[Point]:
    """They stay if nothing moves that could be the mover. One with a name may be a landmark."""
    others = moving(table, points)
    replaced = any(point.rank < SECOND_CHOICE for point in others)
    for point in (p for p in points if p not in others and len(table.rows) > 1):
        if not (others and any(point.levels)):
            table.note(
                f"columns {', '.join(map(table.label, point.columns))} never change in an episode"
                f"{', and are passed over' * replaced}; {flag('columns')} chooses the position"
            )
            break
    return others if replaced else points


def _is_blank(column: pd.Series) -> bool:
    at_first = all(map(cells.is_no_number, cells.first_cells(column)))
    return at_first and all(map(cells.is_no_number, cells.texts_of(column.unique())))
