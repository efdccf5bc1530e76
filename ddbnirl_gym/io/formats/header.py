"""Telling the header of a table, with all its rows, from a preamble and from the data."""

import re
from collections import Counter
from itertools import accumulate, takewhile
from typing import NamedTuple

from ddbnirl_gym.io import names
from ddbnirl_gym.io.cells import is_number
from ddbnirl_gym.io.options import Options

Row = tuple[int, list[str]]
"""A line number, and the cells there."""

COMMENTS = ("#", "%", "//")
_UNIT = re.compile(r"-|s|sec|ms|us|µs|ns|m|cm|mm|px|pixels?|deg|units?|\(.*\)|\[.*\]")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_ROWS_BELOW = 3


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
    at, first = (given[-1], 0) if given else _locate(rows, head, options)
    if at is None:
        return Header(_from_a_list(head[:first], len(trimmed(head[first]))), {}, {}, lines[first])
    below = list(takewhile(lambda row: not any(map(is_number, row)), head[at + 1 :][:_ROWS_BELOW]))
    last = max((n for n, row in enumerate(below, 1) if any(map(_UNIT.fullmatch, row))), default=0)
    units = dict(enumerate(below[last - 1])) if last else {}
    if given:
        upper = [head[n] for n in given[:-1]]
    else:
        upper = list(takewhile(lambda row: _is_level(row, head[at]), head[:at][::-1]))[::-1]
    titles = _titles(head[at], upper)
    above = {column: title[:-1] for column, title in enumerate(titles) if title[:-1]}
    return Header([title[-1] for title in titles], above, units, lines[at + last] + 1)


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENTS) and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def uncommented(cells: list[str]) -> list[str]:
    if not is_comment(cells):
        return cells
    first = cells[0].lstrip("#%/ ")
    return [first, *cells[1:]] if first else cells[1:]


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
    wide = [at for at in range(first) if len(trimmed(head[at])) >= max(width - 1, min(width, 2))]
    headers = [
        at
        for at in wide
        if (fitness(at) or not counts[at]) and not (remarks[at] and _is_prose(head[at], width))
    ]
    if headers and options.header_lines is None:
        return max(headers, key=lambda at: (fitness(at), at)), first
    partial = [at for at in wide if counts[at] and len(trimmed(head[at])) <= len(head[first])]
    return None, min([first, *partial])


def _is_prose(cells: list[str], width: int) -> bool:
    cells = trimmed(cells)
    if re.search(r"[^\W\d]{3}[.!?]$", cells[-1]):
        return True
    return len(cells) != width and names.known_roles(cells) < 2


def _is_level(row: list[str], lowest: list[str]) -> bool:
    """Whether a row says the same over each x and its y, as a title would not."""
    said = [names.words(name) for name in lowest]
    pairs = [at for at in range(len(said) - 1) if _are_x_and_y(*said[at : at + 2])]
    row = row + [""] * len(lowest)
    if len(pairs) == 1:
        return bool(row[pairs[0]]) and row[pairs[0]] == row[pairs[0] + 1]
    repeated = len(set(lowest)) < len(lowest) or not lowest[0]
    filled = sum(bool(row[at]) for at in pairs)
    spans = all(row[at + 1] in ("", row[at]) for at in pairs)
    return spans and (filled > 1 or (filled == 1 and repeated and not any(row[: pairs[0]])))


def _are_x_and_y(left: list[str], right: list[str]) -> bool:
    return set(left) ^ set(right) == {"x", "y"}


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


def _from_a_list(preamble: list[list[str]], width: int) -> list[str] | None:
    """A line such as `MARKER_NAMES hand elbow` names the last columns, three at a time."""
    for title, *points in map(trimmed, filter(any, preamble)):
        spare = width - 3 * len(points)
        if "names" in names.words(title) and points and spare in (0, 2):
            axes = [f"{point} {axis}" for point in points for axis in "XYZ"]
            return ["Frame", "Time"][:spare] + axes
    return None
