"""The points that the names of a table's columns describe: markers, body parts, a position."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles.rotations import MATRIX_SIZES, is_unit_quaternion, translation_in
from ddbnirl_gym.io.table import Table

_AXES = {
    **{axis: axis for axis in (*"xyzwenud", "up", "down")},
    **dict.fromkeys(("easting", "eastings", "east"), "x"),
    **dict.fromkeys(("northing", "northings", "north"), "y"),
    **dict.fromkeys(("longitude", "long", "lon", "lng"), "lon"),
    **dict.fromkeys(("latitude", "lat"), "lat"),
    **dict.fromkeys(("altitude", "alt", "elevation", "ele", "height"), "alt"),
}
_FUSED = (*"xyzw", "lat", "lon")
"""These also count at either end of a word, as in cx or gpslat."""

_UNITS = frozenset(("m", "cm", "mm", "px", "deg"))
_NO_LENGTH = re.compile(r"/ ?s|s\^?[-⁻]|rad|^(g|n|nm|n.m)$")
_RATE = re.compile(r"(?i)[ _]([cmk]?m|px|rad|deg)( ?/ ?|_|_?per_?|p)(s|sec|h)(\^?2|²)?$|[ _]dps$")
"""A unit that ends a name with no brackets around it."""

SECOND_CHOICE, _LAST_RESORT = 4, 8
"""The ranks of a target or the like; and of E and N, which stand for many things."""

_SYMBOLS = frozenset("vqarwgmfd")
"""As in vx or qx: velocity, quaternion, acceleration, rotation, and so on."""


class Point(NamedTuple):
    """Its name, level by level, and its coordinates. A lower `rank` is a likelier position."""

    levels: tuple[str, ...]
    columns: list[int]
    geographic: bool = False
    rank: int = 0


def points_in(table: Table) -> list[Point]:
    """All that may be a position; so no rotation, velocity or the like."""
    groups: dict[tuple[tuple[str, ...], bool], list[dict[str, int]]] = {}
    for column, name in enumerate(header := table.header or []):
        for stem, axis in _readings(name):
            same = groups.setdefault(((*table.above.get(column, ()), stem), axis.isdigit()), [{}])
            if axis in same[-1]:
                same.append({})
            # In x, x, y, y, the first y belongs to the first x.
            lone = [axes for axes in same[:-1] if len(axes) < 2 and axis not in axes]
            (lone[0] if lone and header.count(name) > 1 else same[-1])[axis] = column
    points: dict[int, Point] = {}
    for (levels, _), found in groups.items():
        for point in (p for axes in found for p in _points(levels, axes, table)):
            points.setdefault(point.columns[0], point)
    return sorted(points.values(), key=lambda point: point.columns)


def moving(table: Table, points: list[Point]) -> list[Point]:
    return [point for point in points if not table.constant.issuperset(point.columns)]


def titles(points: list[Point]) -> list[str]:
    """What tells each from the others."""
    shared = set.intersection(*(set(point.levels) for point in points)) if points[1:] else set()
    unlike = [[level for level in point.levels if level not in shared] for point in points]
    short = [" ".join(level for level in each if not level.isdigit()).strip() for each in unlike]
    whole = [" ".join(each).strip() for each in unlike]
    return short if all(short) and len(set(short)) == len(short) else whole


def matching(wanted: str, points: list[Point]) -> list[Point]:
    """Those that have this title; or else this level; or else all these words."""
    plain, words = names.plain(wanted), set(names.words(wanted))
    for fits in (
        [names.plain(title) == plain for title in titles(points)],
        [plain in map(names.plain, (*point.levels, "".join(point.levels))) for point in points],
        [words <= set(names.words(" ".join(point.levels))) for point in points],
    ):
        if any(fits):
            return [point for point, fit in zip(points, fits, strict=True) if fit]
    return []


def says_position(stem: str) -> bool:
    """Whether axes with this stem can hardly be those of anything else."""
    return not stem or names.hints(stem, "position")


def is_vague(point: Point) -> bool:
    """Whether its axes may be those of a joystick or the like."""
    return not (point.geographic or says_position(point.levels[-1]))


def is_symbol(stem: str) -> bool:
    """Whether it is a letter that often stands for something else than a position."""
    return stem.casefold() in _SYMBOLS


def _readings(name: str) -> Iterator[tuple[str, str]]:
    """Each way to take a name for a stem and an axis. Only a partner, y for x, proves one right."""
    pieces = names.pieces(name)
    if len(pieces) > 1 and pieces[-1][0] in _UNITS:
        name = name[: pieces.pop().start()]

    def without(start: int, end: int) -> str:
        left, right = (names.without_unit(part) for part in (name[:start], name[end:]))
        return " ".join(filter(None, (part.strip(" ._-:/()[]") for part in (left, right))))

    for piece in reversed(pieces):
        if axis := _AXES.get(piece[0].casefold()):
            yield without(*piece.span()), axis
    for piece in reversed(pieces):
        word, (start, end) = piece[0].casefold(), piece.span()
        for axis in _FUSED:
            if word != axis and word.endswith(axis):
                yield without(end - len(axis), end), axis
            if axis not in (word, "w") and word.startswith(axis):
                yield without(start, start + len(axis)), axis
        if word in ("utme", "utmn"):
            yield without(end - 1, end), word[-1]
    if len(pieces) > 1 and pieces[-1][0].isdecimal():
        yield without(*pieces[-1].span()), pieces[-1][0]


def _points(levels: tuple[str, ...], axes: dict[str, int], table: Table) -> Iterator[Point]:
    said = [level for level in levels if len(names.words(level)) <= 3 or level == levels[-1]]
    if any(names.hints(level, "no position") for level in said):
        return
    lesser = SECOND_CHOICE * any(names.hints(level, "second choice") for level in said)
    height = [axes[axis] for axis in ("z", "up", "down", "u", "d") if axis in axes][:1]
    if {"lon", "lat"} <= axes.keys() and not is_symbol(levels[-1]):
        columns = [axes[axis] for axis in ("lon", "lat", "alt") if axis in axes]
        yield Point(levels, columns, True, lesser)
    if {"x", "y"} <= axes.keys() and _is_a_place(levels[-1], axes, table):
        has_height = "z" in axes or "east" in names.words(table.label(axes["x"]))
        yield Point(levels, [axes["x"], axes["y"], *height * has_height], False, lesser)
    if axes.keys() == {"x", "z"} and says_position(levels[-1]):  # The floor, where y points up.
        yield Point(levels, [axes["x"], axes["z"]], False, lesser)
    if {"e", "n"} <= axes.keys() and says_position(levels[-1]):
        yield Point(levels, [axes["e"], axes["n"], *height], False, _LAST_RESORT)
    entries = [str(n + ("0" not in axes)) for n in range(len(axes))]
    if len(axes) > 1 and axes.keys() == set(entries):
        columns, stem = [axes[entry] for entry in entries], levels[-1]
        chosen = table.options.point and names.plain(table.options.point) == names.plain(stem)
        if len(columns) in MATRIX_SIZES and (
            moved := translation_in(list(map(table.numbers_if_any, columns)))
        ):
            yield Point(levels, [columns[at] for at in moved], False, 1 + lesser)
        elif len(columns) == 2 and (order := names.order_of_degrees(stem)):
            yield Point(levels, columns[:: 1 if order == "lonlat" else -1], True, 1 + lesser)
        elif chosen or names.hints(stem, "position") or stem == "x":
            pose = "pose" in names.words(stem) and len(columns) in (6, 7)
            rank = 1 + (len(columns) > 3 and not pose)
            yield Point(levels, columns[: 3 if pose else None], False, rank + lesser)
        elif names.hints(stem, "state"):
            yield Point(levels, columns, False, 3 + lesser)


def _is_a_place(stem: str, axes: dict[str, int], table: Table) -> bool:
    letter = "".join(names.words(stem)[-1:])
    fused = f"{letter}x" in names.words((table.header or [])[axes["x"]])
    if (fused and is_symbol(letter)) or re.match(r"[vq](?![a-z])", stem):
        return False
    if _NO_LENGTH.search(table.unit(axes["x"])) or _RATE.search(table.label(axes["x"])):
        return False
    parts = [table.numbers_if_any(axes[axis]) for axis in "xyzw" if "w" in axes and axis in axes]
    return not is_unit_quaternion([part for part in parts if part is not None])
