"""Text as a table. The first rows tell the delimiter and the header, and pandas reads the rest."""

import csv
import io
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.cells import is_number
from ddbnirl_gym.io.formats.encoding import as_utf8
from ddbnirl_gym.io.formats.header import Row, find_header, is_comment, trimmed, uncommented
from ddbnirl_gym.io.options import WHITESPACE, Options, flag
from ddbnirl_gym.io.table import MissingColumnError, Table
from ddbnirl_gym.problem import limits

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_ROWS_TO_JUDGE_BY, _BYTES_TO_JUDGE_BY = 300, 500_000
_BYTES_PER_CHARACTER = 7
_EXACT_UP_TO = 5_000_000
"""In a longer text, speed comes before the last bit of a number with more than 15 digits."""

_BLANKS = sorted({case(mark) for mark in (*cells.MISSING, "NaN") for case in (str, str.upper)})


def parse_table(content: bytes, source: str, name: str, options: Options) -> Table:
    size = _BYTES_PER_CHARACTER * len(content)
    limits.require_memory(size, f"reading {source}", "split it, or save it as .npz")
    content = as_utf8(content, source, options.encoding)
    skipped = max(options.header_lines or [1]) - 1
    whole_lines = content.find(b"\n", _offset(content, skipped + 1) + _BYTES_TO_JUDGE_BY)
    head = content[: whole_lines if whole_lines > 0 else None].decode()
    judged = head.split("\n", skipped)[-1]
    delimiter = options.separator or max(_DELIMITERS, key=lambda d: _plausibility(judged, d))
    try:
        rows = list(islice(_split(head, delimiter), skipped + _ROWS_TO_JUDGE_BY))
        header = find_header(rows, options) if rows else None
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{source}, {error}") from None
    titles = header and header.names
    sample = [
        row for line, row in rows if header and line >= header.start and not _is_remark(row, titles)
    ]
    if not header or not sample:
        raise MissingColumnError(f"{source} has no rows of data")
    if titles and _has_row_names(titles, sample):
        titles = ["", *titles]
    marks = cells.decimal_marks(pd.Series([c for row in sample for c in row[:50]], dtype=object))
    table = Table(source, name, titles, [], np.zeros(0), options, header.above, header.units)
    table.decimal_marks, table.usual_decimal = frozenset(marks), "," if delimiter == ";" else None
    body = _without_remarks(content, _offset(content, header.start), delimiter, titles)
    frame = _parse(body, sample, delimiter, header.start, table)
    frame = _rows_of_data(frame, body, width := len(titles or sample[0]), delimiter, source)
    table.columns = [frame[at].reset_index(drop=True) for at in range(width)]
    table.rows = frame.index.to_numpy()
    return table


def _offset(content: bytes, line: int) -> int:
    offset = 0
    for _ in range(line - 1):
        if not (offset := content.find(b"\n", offset) + 1):
            return len(content)
    return offset


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    if delimiter == WHITESPACE:
        for number, line in enumerate(io.StringIO(text), 1):
            if line.strip():
                yield number, _words(line)
        return
    # A quotation mark in a comment opens nothing.
    lines = (
        line.replace('"', "") if is_comment([line]) and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num - start > 20:
                raise csv.Error("a quotation mark is not closed")
            if any(row := [cell.strip() for cell in row]):
                yield start, row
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
    if delimiter not in text:
        return 0, False
    try:
        rows = [row for _, row in islice(_split(text, delimiter), _ROWS_TO_JUDGE_BY)]
    except csv.Error:
        rows = [line.split(delimiter) for line in text.split("\n")[:_ROWS_TO_JUDGE_BY]]
    data = [row for row in rows if any(map(is_number, row))]
    width, count = Counter(map(len, data)).most_common(1)[0] if data else (0, 0)
    titles = [row for row in rows[:80] if len(row) > 1 and not all(map(is_number, row[1:]))]
    if delimiter == WHITESPACE:  # Names may hold spaces, and the pieces would look like names.
        titles = [row for row in map(uncommented, titles) if len(row) in (width, width - 1)]
    known = max((names.known_roles(row[:50]) for row in titles), default=0)
    spaced = delimiter == "," and data and any(re.fullmatch(r"\d+ +-?\d+", c) for c in data[-1])
    regular = width > 1 and 2 * count > len(data) and not spaced
    return known * (width > 1 and 4 * len(data) > len(rows[80:])), regular


def _is_remark(row: list[str], header: list[str] | None) -> bool:
    """A comment, or the header again. A full row of data stays, even if its name begins with #."""
    if uncommented(row) == header:
        return True
    return is_comment(row) and not (
        header and len(row) == len(header) and any(map(is_number, row[1:]))
    )


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R numbers its rows in a first column that has no name."""
    return all(
        len(row) == len(header) + 1 and row[-1] and row[0] == str(number)
        for number, row in enumerate(rows, 1)
    )


def _without_remarks(
    content: bytes, start: int, delimiter: str, header: list[str] | None
) -> io.BytesIO:
    """The data, with each remark's line left empty so that the others keep their numbers."""

    def emptied(line: re.Match[bytes]) -> bytes:
        rows = [row for _, row in _split(line[0].decode().strip("\r\n"), delimiter)]
        return b"\n" if rows and _is_remark(rows[0], header) else line[0]

    title = max(header or [""], key=len).encode()
    # One byte is found many times as fast as several.
    signs = [
        sign
        for sign in (b"#", b"%", b"//", title)
        if sign and content.find(sign[:1], start) >= 0 and content.find(sign, start) >= 0
    ]
    if signs:
        comment = rb'[ \t"]*(?:#|%|//)'
        pattern = comment + (rb"|.*" + re.escape(title)) * (title in signs)
        content, start = re.sub(rb"\n(?:%s).*" % pattern, emptied, b"\n" + content[start:]), 1
    body = io.BytesIO(content)
    body.seek(start)
    return body


def _parse(
    body: io.BytesIO, sample: list[list[str]], delimiter: str, start: int, table: Table
) -> pd.DataFrame:
    """A row for each line, under its number. What is not plainly a number stays text."""
    origin, width = body.tell(), max(len(table.header or ()), *map(len, sample))
    decimal = table.options.decimal or ("," if table.decimal_marks == {","} else ".")
    words = range(width) if decimal == delimiter else _columns_of_text(sample, table)
    while True:
        settings: dict[str, Any] = {
            "sep": r"\s+" if delimiter == WHITESPACE else delimiter,
            "names": range(width),
            "dtype": dict.fromkeys(words, object),
            "na_values": {at: [""] if at in words else _BLANKS for at in range(width)},
            "decimal": "." if decimal == delimiter else decimal,
            "float_precision": "round_trip" if len(body.getvalue()) <= _EXACT_UP_TO else None,
        }
        try:
            with cells.quietly():
                frame = pd.read_csv(
                    body,
                    header=None,
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    **settings,
                )
        except pd.errors.ParserError as error:
            if not (longer := re.search(r"line (\d+), saw (\d+)", str(error))):
                raise ValueError(f"{table.source}: a quotation mark is not closed") from None
            if int(longer[2]) > 2 * max(map(len, sample)) + 16:
                place = f"{table.source}, row {start + int(longer[1]) - 1}"
                raise ValueError(f"{place}: {longer[2]} values for {width} columns") from None
            width = int(longer[2])
            body.seek(origin)
        else:
            return frame.set_axis(pd.RangeIndex(start, start + len(frame)))


def _columns_of_text(sample: list[list[str]], table: Table) -> set[int]:
    """Those that may hold names, in which 007 is not 7, nor 1.10 the same as 1.1."""
    named = {*table.hinting("episode"), *names.candidates("episode", table.header or [])}
    chosen, found = names.plain(table.options.episode), set()
    for at in range(max(map(len, sample))):
        column = [row[at] for row in sample if at < len(row)]
        if table.header and at < len(table.header) and names.plain(table.header[at]) == chosen:
            named.add(at)
        numbers = [cell for cell in column if is_number(cell)]
        padded = any(re.fullmatch(r"0\d+", cell) for cell in numbers)
        words = any(not is_number(c) and c.casefold() not in cells.MISSING for c in column)
        dotted = at in named and any(re.fullmatch(r"\d+\.[1-9]0", cell) for cell in numbers)
        if padded or dotted or words:
            found.add(at)
    return found


def _rows_of_data(
    frame: pd.DataFrame, body: io.BytesIO, width: int, delimiter: str, source: str
) -> pd.DataFrame:
    """Without empty lines. To pandas they look like a row of NaN, so the text has to tell."""
    missing = frame.iloc[:, width - 1 :].isna().to_numpy()
    suspects = np.flatnonzero(missing[:, 0] | ~missing[:, 1:].all(axis=1))
    if delimiter != WHITESPACE and suspects.size:
        present = frame.iloc[suspects].notna().to_numpy()
        suspects = suspects[present[:, width:].any(axis=1) | ~present[:, 1:].any(axis=1)]
    if not suspects.size:
        return frame
    lines, empty = body.getvalue().splitlines()[-len(frame) :], []
    for at in suspects.tolist():
        found = [trimmed(row) for _, row in _split(lines[at].decode(), delimiter)]
        if not found:
            empty.append(frame.index[at])
        elif len(found[0]) > width or (len(found[0]) < width and delimiter == WHITESPACE):
            hint = "decimal commas need quotes or another delimiter; " * (delimiter == ",")
            raise ValueError(
                f"{source}, row {frame.index[at]}: {len(found[0])} values for {width} columns; "
                f"{hint}if the table is misread, give {flag('delimiter')} or {flag('header_row')}"
            )
    return frame.drop(empty)
