"""Telling the header of a table, with all its rows, from a preamble and from the data."""

import re
from collections import Counter, defaultdict
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.cells import is_boxed_number, is_no_number, is_number
from ddbnirl_gym.io.options import Options

Row = tuple[int, list[str]]
"""A line number, and the cells there."""

COMMENTS = ("#", "%", "//")
_UNIT = re.compile(r"-|s|sec|ms|us|µs|ns|m|cm|mm|px|pixels?|deg|units?|\(.*\)|\[.*\]")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_INSTANT = re.compile(r"^[-\d/.]+[ T]\d\d?:\d\d")
_SEVERAL_NUMBERS = re.compile(
    r"[-+−]?\d+[-.,:/°]\d|[\w.]* ?[(\[]\s*[-+\d.e]+(?:[,;]\s*|\s+)[-+.]?\d"
)
_ROWS_BELOW, _FAR = 3, 10


class Header(NamedTuple):
    """The names, their upper levels and units by column, and the line at which the data start."""

    names: list[str] | None
    above: dict[int, tuple[str, ...]]
    units: dict[int, str]
    start: int


def find_header(rows: list[Row], options: Options) -> Header:
    """`rows` are the first that are not empty."""
    lines, head = [line for line, _ in rows], [uncommented(cells) for _, cells in rows]
    given = [at for at, line in enumerate(lines) if line in (options.header_lines or ())]
    if options.header_lines and not given:
        raise ValueError(f"there is nothing in row {options.header_row} to take for the header")
    if options.header_lines is None:
        given = next(([n, n + 1] for n, two in enumerate(pairwise(head)) if _is_pivoted(*two)), [])
    at, first = (given[-1], 0) if given else _locate(rows, head, options)
    if at is None:
        preamble, width = head[:first], len(trimmed(head[first]))
        found = _from_a_list(preamble, width) or _split_anew(preamble, width, options)
        numbered = options.header_lines is None and _numbers_the_columns(*head[first:][:20])
        return Header(found, {}, {}, lines[first + numbered])
    below = list(takewhile(lambda row: not any(map(_is_value, row)), head[at + 1 :][:_ROWS_BELOW]))
    last = max((n for n, row in enumerate(below, 1) if _has_units(row)), default=0)
    units = dict(enumerate(below[last - 1])) if last else {}
    if given:
        upper = [head[n] for n in given[:-1]]
    else:
        upper = list(takewhile(lambda row: _is_level(row, head[at]), head[:at][::-1]))[::-1]
    titles = names.axes_last(_titles(head[at], upper))
    index = trimmed(below[0]) if upper and below and not last else []
    if 0 < len(index) < len(titles) - 1 and (names.known_roles(index) or not head[at][0]):
        titles[: len(index)], last = [(name,) for name in index], 1  # As pandas names its index.
    data = next(iter(head[at + len(below) + 1 :]), [])
    last = max([last, *(n for n, row in enumerate(below, 1) if _describes(row, data))])
    if not (names.first_axes(head[at]) or options.columns or options.state):
        titles = _with_axes(titles, head[at + last + 1 :][:_ROWS_BELOW])
    above = {column: title[:-1] for column, title in enumerate(titles) if title[:-1]}
    return Header([title[-1] for title in titles], above, units, lines[at + last] + 1)


def is_comment(cells: list[str]) -> bool:
    first = cells[0] if cells else ""
    return first.startswith(COMMENTS) and not _SPREADSHEET_ERROR.fullmatch(first)


def uncommented(cells: list[str]) -> list[str]:
    if not is_comment(cells):
        return cells
    first, *rest = (cell.rstrip(",") for cell in cells)
    first = first.lstrip("#%/ ")
    return [first, *rest] if first or not rest else rest


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _locate(rows: list[Row], head: list[list[str]], options: Options) -> tuple[int | None, int]:
    """The lowest row of names, if there is one, and the first row of data."""
    remarks = [is_comment(cells) for _, cells in rows]
    named_with_hashes = remarks[-3:] == [True] * 3
    counts = [
        0 if remark and not named_with_hashes else sum(map(is_number, cells))
        for remark, cells in zip(remarks, head, strict=True)
    ]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        return 0, 0
    first = counts.index(usual[0][0])
    chosen = {names.plain(c) for c in (*(options.columns or ()), options.state, options.action)}

    def fitness(at: int) -> int:
        found = [cell for cell in head[at] if names.plain(cell) in chosen]
        # Columns are also chosen by number, and a preamble may hold the same ones.
        positions = all(map(is_number, found)) and len(set(head[at])) < len(head[at])
        return names.known_roles(head[at]) + len(found) * (not positions)

    # A line of the preamble may happen to hold as many numbers as the data do.
    later = [at for at in range(first, len(head) - 1) if not counts[at] and not remarks[at]]
    best = max(later, key=fitness, default=None)
    if best is not None and fitness(best) > max([2, *map(fitness, range(first))]):
        return best, best + 1
    width = len(trimmed(head[first]))
    # Further columns may have blanks for names.
    spans = [len(head[at] if fitness(at) > 2 else trimmed(head[at])) for at in range(first)]
    wide = [at for at, span in enumerate(spans) if span >= max(width - 1, min(width, 2))]
    values = {at for at in wide if counts[at] or any(map(_INSTANT.search, head[at]))}
    headers = [
        at
        for at in wide
        if (fitness(at) or at not in values) and not (remarks[at] and _is_prose(head[at], width))
    ]
    if headers and options.header_lines is None:
        return max(headers, key=lambda at: (fitness(at), at)), first
    partial = [at for at in values if len(trimmed(head[at])) <= len(head[first])]
    return None, min([first, *partial])


def _is_pivoted(axes: list[str], row: list[str]) -> bool:
    """Whether a row names the same individuals below each axis, as in a pivot table."""
    if axes[0] or is_number(row[0]) or not (firsts := names.first_axes(axes)):
        return False
    labels: dict[str, list[str]] = defaultdict(list)
    for axis, label in zip(accumulate(axes, _or_left), row, strict=False):
        labels[axis] += [label] * bool(label)
    own = labels[firsts[0]]
    return 1 < len(set(own)) == len(own) and list(labels.values()).count(own) > 1


def _is_value(cell: str) -> bool:
    """A number, a date, a vector or the like. But [1] is a unit."""
    boxed = cell != "[1]" and is_boxed_number(cell)
    return boxed or is_number(cell) or bool(_SEVERAL_NUMBERS.match(cell))


def _has_units(row: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, row)) and not all(map(is_no_number, row))


def _numbers_the_columns(row: list[str], *data: list[str]) -> bool:
    """Whether it is the 0, 1, 2 that pandas writes for names, and no sample near the next ones."""
    if row != list(map(str, range(len(row)))) or len(data) < _ROWS_BELOW:
        return False
    try:
        values = np.array([[c.replace(",", ".") for c in each] for each in (row, *data)], float)
    except ValueError:
        return False
    first, *others = np.linalg.norm(np.diff(values, axis=0), axis=1)
    return bool((values % 1).any() and first > _FAR * np.max(others))


def _describes(row: list[str], data: list[str]) -> bool:
    """Whether it is a ruled line, or has words above numbers, as a row of types does."""
    over = [cell for cell, below in zip(row, data, strict=False) if is_number(below)]
    words = [c for c in over if not (is_no_number(c) or re.search(r"(?i)^[-+]?(inf|∞)", c))]
    return len(words) > 1 or bool(re.fullmatch(r"[-=+:_]{5,}", "".join(row)))


def _is_prose(cells: list[str], width: int) -> bool:
    cells = trimmed(cells)
    if re.search(r"[^\W\d]{3}[.!?]$", cells[-1]):
        return True
    return len(cells) != width and names.known_roles(cells) < 2


def _is_level(row: list[str], lowest: list[str]) -> bool:
    """Whether a row says the same over each x and its y, as a title would not."""
    said = [names.words(name) for name in lowest]
    pairs: list[int] = []
    for at in range(len(said) - 1):
        if _are_x_and_y(*said[at : at + 2]) and at - 1 not in pairs[-1:]:
            pairs.append(at)
    row = row + [""] * len(lowest)
    if len(pairs) == 1:
        x, y = row[pairs[0] : pairs[0] + 2]
        apart = pairs[0] > 0 and not (any(row[: pairs[0]]) and any(lowest[: pairs[0]]))
        return bool(x) and (x == y or (not y and apart))
    repeated = len(set(lowest)) < len(lowest) or not lowest[0]
    filled = sum(bool(row[at]) for at in pairs)
    spans = all(row[at + 1] in ("", row[at]) for at in pairs)
    return spans and (filled > 1 or (filled == 1 and repeated and not any(row[: pairs[0]])))


def _are_x_and_y(left: list[str], right: list[str]) -> bool:
    unlike = list(set(left) ^ set(right))
    return len(unlike) == 2 and bool(names.first_axes(unlike))


def _titles(lowest: list[str], upper: list[list[str]]) -> list[tuple[str, ...]]:
    """Every level of each name. An upper cell also covers the empty ones to its right."""
    own = [[*row, *[""] * len(lowest)] for row in upper]
    levels = [list(accumulate(row, _or_left)) for row in own]
    titles = []
    for at, (name, *filled) in enumerate(zip(lowest, *levels, strict=False)):
        title = (*filled, name) if name else tuple(row[at] for row in own)
        titles.append(tuple(filter(None, title)) or ("",))
    return titles


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _with_axes(titles: list[tuple[str, ...]], data: list[list[str]]) -> list[tuple[str, ...]]:
    """Names that each span two or three columns of numbers, as merged cells do, are points."""
    filled = {at for row in data for at, cell in enumerate(row) if cell}
    marks = "".join("n" if title[-1] else ".-"[at in filled] for at, title in enumerate(titles))
    spans = [span.span() for span in re.finditer("n-+", marks)]
    alike = len(spans) > 1 and {end - start for start, end in spans} in ({2}, {3})
    if not alike or names.candidates("state", [titles[start][-1] for start, _ in spans]):
        return titles
    named = {
        start + n: (f"{titles[start][-1]} {axis}",)
        for start, end in spans
        for n, axis in enumerate("xyz"[: end - start])
    }
    return [named.get(at, title) for at, title in enumerate(titles)]


def _split_anew(preamble: list[list[str]], width: int, options: Options) -> list[str] | None:
    """Names that were typed apart from the data may have another delimiter, as in `# t x y`."""
    for row in preamble[::-1] if options.header_lines is None else ():
        for apart in (r"\s*[,;|]\s*", r"\s+(?![(\[])"):
            titles = re.split(apart, " ".join(row))
            if len(titles) == width and names.first_axes(titles):
                return titles
    return None


def _from_a_list(preamble: list[list[str]], width: int) -> list[str] | None:
    """A line such as `MARKER_NAMES hand elbow` names the last columns, three at a time."""
    for title, *points in map(trimmed, filter(any, preamble)):
        spare = width - 3 * len(points)
        if "names" in names.words(title) and points and spare in (0, 2):
            axes = [f"{point} {axis}" for point in points for axis in "XYZ"]
            return ["Frame", "Time"][:spare] + axes
    return None
