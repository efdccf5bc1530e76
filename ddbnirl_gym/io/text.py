"""Text files as tables: encoding, delimiter and header are all found from the content."""

import codecs
import csv
import io
import re
import shlex
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from ddbnirl_gym.io import roles
from ddbnirl_gym.io.cells import is_number
from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem import limits

Row = tuple[int, list[str]]
"""A line number, and the cells there."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WHITESPACE = " "
_DELIMITERS = ("\t", ";", ",", "|", _WHITESPACE)
_COMMENTS = ("#", "%", "//")
_UNIT = re.compile(r"-|s|sec|ms|m|cm|mm|px|units?|\(.*\)|\[.*\]")
_ROWS_TO_JUDGE_BY = 300
_BYTES_PER_CHARACTER = 14


def parse_table(content: bytes, source: str, name: str, options: Options) -> Table:
    size = _BYTES_PER_CHARACTER * len(content)
    limits.require_memory(size, f"reading {source}", "split it, or save it as .npz")
    text = re.sub(r"\r\r\n|\r\n?", "\n", _decode(content, source, options.encoding))
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{source} is not a text table, nor a .npy, .npz or .mat file")
    delimiter = max(_DELIMITERS, key=lambda candidate: _plausibility(text, candidate))
    try:
        rows = list(_split(text, delimiter))
    except csv.Error as error:
        raise ValueError(f"{source}, {error}") from None
    header, rows = _find_header(rows, options)
    rows = [row for row in rows if not _is_remark(row[1], header)]
    if not rows:
        raise ValueError(f"{source} has no rows of data")
    if header and _has_row_names(header, rows):
        header = ["", *header]
    width = len(header or rows[0][1])
    columns = zip(*(_fitted(row, width, delimiter, source) for row in rows), strict=True)
    return Table(
        source=source,
        name=name,
        header=header,
        columns=[pd.Series(column, dtype=object) for column in columns],
        rows=np.array([number for number, _ in rows]),
        options=options,
        usual_decimal="," if delimiter == ";" else None,
    )


def _decode(content: bytes, source: str, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        # Digits in UTF-16 are every other byte; the rest are zero.
        even, odd = content[:400:2].count(0), content[1:400:2].count(0)
        if abs(even - odd) > len(content[:400]) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise ValueError(f"{source} cannot be read as {encoding}: {error}") from None
    if b"\0" not in content:
        warnings.warn(
            f"{source} is not UTF-8, and was read as Windows-1252. Numbers are not affected; if "
            f"names look wrong, give its code page with {flag('encoding')}",
            stacklevel=2,
        )
    # Line by line, because files that were pasted together can mix the two.
    return "".join(map(_decode_line, content.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="backslashreplace")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    if delimiter == _WHITESPACE:
        for number, line in enumerate(io.StringIO(text), 1):
            if line.strip():
                yield number, _words(line)
        return
    reader, start = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num - start > 20:
                raise csv.Error("a quotation mark is not closed")
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"row {start}: {error}") from None


def _words(line: str) -> list[str]:
    if line.count('"') < 2 or line.count('"') % 2:
        # A unit such as "(m)" belongs to the name before it.
        return re.findall(r"\S+(?: [(\[]\S+[)\]])?", line)
    return [word.strip('"') for word in shlex.split(line.replace("'", "’"), posix=False)]


def _plausibility(text: str, delimiter: str) -> tuple[int, bool]:
    """The right delimiter gives a header of known names, and rows of one width.

    Where several do, the first in `_DELIMITERS` wins, so a decimal comma splits nothing.
    """
    try:
        rows = [cells for _, cells in islice(_split(text[:200_000], delimiter), _ROWS_TO_JUDGE_BY)]
    except csv.Error:
        rows = [line.split(delimiter) for line in text[:200_000].split("\n")[:_ROWS_TO_JUDGE_BY]]
    data = [cells for cells in rows if any(map(is_number, cells))]
    widths = Counter(map(len, data))
    width, count = widths.most_common(1)[0] if data else (0, 0)
    names = max((roles.known_roles(cells) for cells in rows[:50] if len(cells) > 1), default=0)
    spaced = delimiter == "," and data and any(re.fullmatch(r"\d+ +-?\d+", c) for c in data[-1])
    return names * (width > 1), width > 1 and 2 * count > len(data) and not spaced


def _find_header(rows: list[Row], options: Options) -> tuple[list[str] | None, list[Row]]:
    """The header, if there is one, and the rows of data. Titles and comments come before it."""
    head = [_uncommented(cells) for _, cells in rows[:_ROWS_TO_JUDGE_BY]]
    remarks = [_is_comment(cells) for _, cells in rows[:_ROWS_TO_JUDGE_BY]]
    named_with_hashes = remarks[-3:] == [True] * 3
    counts = [
        0 if remark and not named_with_hashes else sum(map(is_number, cells))
        for remark, cells in zip(remarks, head, strict=True)
    ]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        return head[0] if head else None, rows[1:]
    first = counts.index(usual[0][0])
    chosen = {roles.plain(options.chosen(role)) for role in ("x", "y", "state", "action")}
    width = len(_trimmed(head[first]))

    def fitness(at: int) -> tuple[int, int]:
        named = sum(roles.plain(cell) in chosen for cell in head[at])
        return roles.known_roles(head[at]) + named, at

    wide = [at for at in range(first) if len(_trimmed(head[at])) >= max(width - 1, min(width, 2))]
    headers = [at for at in wide if fitness(at)[0] or not counts[at]]
    if not headers:
        start = next(at for at in range(first + 1) if at == first or (counts[at] and at in wide))
        return None, rows[start:]
    at = max(headers, key=fitness)
    units = not counts[at + 1] and any(map(_UNIT.fullmatch, head[at + 1]))
    return head[at], rows[at + 1 + units :]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(_COMMENTS)


def _uncommented(cells: list[str]) -> list[str]:
    if not _is_comment(cells):
        return cells
    first = cells[0].lstrip("#%/ ")
    return [first, *cells[1:]] if first else cells[1:]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _is_remark(cells: list[str], header: list[str] | None) -> bool:
    """A comment, or the header again. A full row of data stays, even if its name begins with #."""
    if cells == header:
        return True
    return _is_comment(cells) and not (
        header and len(cells) == len(header) and any(map(is_number, cells[1:]))
    )


def _has_row_names(header: list[str], rows: list[Row]) -> bool:
    """R numbers its rows in a first column that has no name."""
    return all(
        len(cells) == len(header) + 1 and cells[-1] and cells[0] == str(number)
        for number, (_, cells) in enumerate(rows, 1)
    )


def _fitted(row: Row, width: int, delimiter: str, source: str) -> list[str]:
    number, cells = row
    if len(cells) == width:
        return cells
    if any(cells[width:]) or (len(cells) < width and delimiter == _WHITESPACE):
        hint = "; decimal commas need quotes or another delimiter" if delimiter == "," else ""
        raise ValueError(f"{source}, row {number}: {len(cells)} values for {width} columns{hint}")
    return (cells + [""] * width)[:width]
