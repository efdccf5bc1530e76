"""Text that is not yet a line for each sample and a cell for each column."""

import csv
import io
import re
import warnings
from functools import partial
from itertools import dropwhile

import numpy as np

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.formats.header import is_comment
from ddbnirl_gym.io.formats.layout import Layout, delimiter_of, is_remark, split
from ddbnirl_gym.io.options import WHITESPACE, Options, flag

_FEW_LINES = 32
"""A text with more is never taken to be transposed, unless the user says so."""

_GLIMPSE, _WIDEST_TITLE = 4000, 2
_TRANSPOSED = "coordinates,samples"
_QUOTED_LINE = re.compile(rb'(?m)^"(?![\w.]* ?[(\[])((?:[^"\n]|"")*+)";*(?=\r?$)')
_PADDED_LINE = re.compile(rb'(?m)^([^;,"\n]*,[^;"\n]*);+(?=\r?$)')
_DAY_AND_TIME = re.compile(rb"(?<!\S)\d+[-/.]\w+[-/.]\d+ \d\d?:\d\d[-+:.\dZ]*(?: [AP]M)?(?!\S)")
_BRACKETED = rb"(?m)(?<![^D\n]) ?[(\[]([-+\d.eE ]+(?:D[-+\d.eE ]+)+)[)\]] ?(?=D|\r?$)"
"""Numbers in brackets, with the delimiter D between them."""


def may_change(head: bytes, options: Options) -> bool:
    """Whether a text that begins like this may need to be `upright` or `in_cells`."""
    return _may_be_transposed(head, options) or in_cells(head, options) != head


def in_cells(content: bytes, options: Options) -> bytes:
    return _with_dates_whole(_with_vectors_settled(_unwrapped(content)), options)


def upright(content: bytes, source: str, options: Options) -> bytes | None:
    """With rows for columns, if each line holds one coordinate of all samples."""
    if not _may_be_transposed(content, options):
        return None
    lines = [line for line in content.decode().split("\n") if not is_comment([line])]
    delimiter = options.separator or delimiter_of(max(lines, key=len, default="")[:_GLIMPSE])
    try:
        rows = [row for _, row in split("\n".join(lines), delimiter)]
    except csv.Error:
        return None  # The fault will be found again, and named.
    rows = list(dropwhile(lambda row: len(row) <= _WIDEST_TITLE < len(rows[-1]), rows))
    widths = set(map(len, rows))
    if options.axes and len(widths) > 1:
        raise ValueError(f"{source}: its rows hold from {min(widths)} to {max(widths)} values")
    if not options.axes:
        if len(widths) != 1 or not _runs_along(rows):
            return None
        warnings.warn(
            f"{source}: each of its {len(rows)} rows is taken for a column; "
            f"{flag('axes')} with samples,coordinates leaves them as they are",
            stacklevel=2,
        )
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(zip(*rows, strict=True))
    return text.getvalue().encode()


def _may_be_transposed(content: bytes, options: Options) -> bool:
    if options.axes or options.header_row:
        return options.axes == _TRANSPOSED
    return not re.match(rb"(?:.*+\n){%d}" % (_FEW_LINES + 1), content)


def _runs_along(rows: list[list[str]]) -> bool:
    """Whether rows are named like axes, or their values change far less along them than down."""
    firsts, width = [row[0] for row in rows], len(rows[0])
    if len(rows) < 2 or width < max(10, 2 * len(rows)):
        return False
    if names.first_axes(firsts) and not any(map(cells.is_number, firsts)):
        return True
    pairs = [row[at : at + 2] for row in rows for at in range(0, width - 1, 1 + width // 100)]
    try:
        numerals = [cells.numeral(cell, ",."["." in cell]) for pair in pairs for cell in pair]
    except cells.CellError:
        return False
    values = np.array(numerals, float).reshape(len(rows), -1, 2)
    with cells.quietly():
        down, along = (np.nanmedian(np.abs(np.diff(values, axis=axis))) for axis in (0, 2))
    return bool(along < down / 3)


def _unwrapped(content: bytes) -> bytes:
    """A program that took each line for one cell may have saved it in quotes, or padded."""
    lines = content[:_GLIMPSE].splitlines()[:-1]
    if not (lines and re.search(rb"[,;\t].", lines[0])):
        return content
    if 2 * sum(bool(_QUOTED_LINE.match(line)) for line in lines) > len(lines):
        return _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), content)
    return _PADDED_LINE.sub(rb"\1", content) if all(map(_PADDED_LINE.match, lines)) else content


def _with_vectors_settled(content: bytes) -> bytes:
    """The delimiters in a bare `(1, 2)` part columns, unless the header has one name for it all."""
    if not re.search(rb"\d[)\]]", head := content[:_GLIMPSE]):
        return content
    lines = [line for line in head.splitlines() if line.strip()]
    for mark in (b",", b";", b"\t"):
        vector = re.compile(_BRACKETED.replace(b"D", mark))
        found = [at for at, line in enumerate(lines) if vector.search(line) and b'"' not in line]
        if 2 * len(found) > len(lines):
            widths = {vector.sub(b"0", lines[at]).rstrip(mark).count(mark) for at in found[:9]}
            named = any(line.rstrip(mark).count(mark) in widths for line in lines[: found[0]][-1:])
            return vector.sub(rb'"(\1)"' if named else rb"\1", content)
    return content


def _with_dates_whole(content: bytes, options: Options) -> bytes:
    """Where spaces part the columns, a day and its time go into quotes if they share one name."""
    head = content[: 5 * _GLIMPSE].rpartition(b"\n")[0]
    if not _DAY_AND_TIME.search(head, len(head) // 2):
        return content
    quoted = partial(_DAY_AND_TIME.sub, rb'"\g<0>"')
    try:
        if Layout.of(head.decode(), "", options).fits:
            return content
        whole = Layout.of(quoted(head).decode(), "", options)
    except ValueError:
        return content  # The fault will be found again, and named.
    return quoted(content) if whole.delimiter == WHITESPACE and whole.fits else content


def without_remarks(body: bytes, layout: Layout) -> bytes:
    """Each remark's line is left empty, so that the others keep their numbers."""

    def emptied(line: re.Match[bytes]) -> bytes:
        rows = [row for _, row in split(line[0].decode().strip("\r\n"), layout.delimiter)]
        return b"\n" if rows and is_remark(rows[0], layout.header.names) else line[0]

    title = max(layout.header.names or [""], key=len).encode()
    again = bool(title) and title in body
    if not (again or any(sign in body for sign in (b"#", b"%", b"//"))):
        return body
    start = rb'[ \t"]*(?:#|%|//)' + (rb"|.*" + re.escape(title)) * again
    return re.sub(rb"\n(?:" + start + rb").*", emptied, b"\n" + body)[1:]
