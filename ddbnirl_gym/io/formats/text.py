"""Text as a table. Its first rows tell its layout, and pandas reads the rest."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import cells
from ddbnirl_gym.io.formats import tidying
from ddbnirl_gym.io.formats.encoding import as_utf8, hides_signs, is_plain_utf8
from ddbnirl_gym.io.formats.header import COMMENTS, trimmed
from ddbnirl_gym.io.formats.layout import Layout, is_remark, split
from ddbnirl_gym.io.options import WHITESPACE, Options, flag
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.kernels.threads import in_threads
from ddbnirl_gym.problem import limits

_BYTES_TO_JUDGE_BY = 500_000
_LONGEST_FOOTER = 10_000
_BYTES_PER_CHARACTER = 7
_SHORT = 5_000_000
"""In a longer text, speed comes before the last bit of a number with more than 15 digits."""

_GROUPED = re.compile(r"\d[,.'’ \u00a0\u202f]\d{3}[.,]|\d['’ \u00a0\u202f]\d{3}")
"""Digits in groups of three, which pandas leaves as text."""

_BLANKS = sorted({case(mark) for mark in (*cells.MISSING, "NaN") for case in (str, str.upper)})
_AMONG_FRACTIONS = [*_BLANKS, *map(str.title, cells.MISSING)]
"""Elsewhere None and Nat may be names."""


def parse_table(
    text: bytes | Path, source: str, name: str, options: Options, continuous: bool
) -> Table:
    size = len(text) if isinstance(text, bytes) else text.stat().st_size
    limits.require_memory(
        _BYTES_PER_CHARACTER * size, f"reading {source}", "split it, or save it as .npz"
    )
    read = None
    if isinstance(text, Path) and size > _SHORT:
        jobs: list[Callable[[Path], Any]] = [hides_signs, lambda p: _in_place(p, source, options)]
        hidden, parsed = in_threads(lambda job: job(text), jobs)
        read = None if hidden else parsed
    if read is None:
        content = text if isinstance(text, bytes) else text.read_bytes()
        content = as_utf8(content, source, options.encoding)
        if continuous and (turned := tidying.upright(content, source, options)):
            content, source = turned, f"{source}, transposed"
        read = _tidied(tidying.in_cells(content, options), source, options)
    layout, frame = read
    if layout.labelled and any(row[0] != str(n) for n, row in enumerate(layout.sample, 1)):
        warnings.warn(
            f"{source}: one name is missing, and the first column is taken for row labels; "
            "if it is the last that lacks a name, give it one",
            stacklevel=2,
        )
    columns = [frame[at].reset_index(drop=True) for at in range(layout.width)]
    titles, above, units, _ = layout.header
    return Table(
        source,
        name,
        titles,
        columns,
        frame.index,
        options,
        above,
        units,
        decimal_marks=_decimal_marks(layout),
        usual_decimal="," if layout.delimiter == ";" else None,
    )


def _in_place(path: Path, source: str, options: Options) -> tuple[Layout, pd.DataFrame] | None:
    """From a file, pandas reads with several threads. None if the text needs tidying first."""
    with path.open("rb") as file:
        head = file.read(_BYTES_TO_JUDGE_BY) + file.readline()
        file.seek(max(0, path.stat().st_size - _LONGEST_FOOTER))
        tail = file.read()
    if options.encoding or not is_plain_utf8(head) or tidying.may_change(head, options):
        return None
    try:
        layout = Layout.of(head.decode("utf-8-sig"), source, options)
        start = layout.header.start
        if layout.footer(tail) or (layout.delimiter == WHITESPACE and b"\t" in head):
            return None
        if any(line.count(b'"') % 2 for line in head[: _offset(head, start)].split(b"\n")):
            return None
        frame = _parse(lambda: path, start - 1, layout, source, options, False)
        if not _may_hold_remarks(frame, layout, options):
            return layout, _rows_of_data(frame, path.read_bytes, layout, source)
    except ValueError:
        pass  # If the fault is the file's, it will be found again.
    return None


def _may_hold_remarks(frame: pd.DataFrame, layout: Layout, options: Options) -> bool:
    """One among the rows turns a column of plain numbers into text. With none, the first tells."""
    numbers = set(range(layout.width)) - layout.words(options).keys()
    texts = {at for at in numbers if frame[at].dtype.kind not in "fiu"}
    grouped = {
        at for row in layout.sample for at in texts if at < len(row) and _GROUPED.search(row[at])
    }
    if numbers != grouped:
        return texts != grouped
    first, title = frame[0].astype(str).str.lstrip(), (layout.header.names or ["#"])[0]
    return bool((first.str.startswith(COMMENTS) | (first == title)).any())


def _tidied(content: bytes, source: str, options: Options) -> tuple[Layout, pd.DataFrame]:
    header = _offset(content, max(options.header_lines or [1]))
    end = content.find(b"\n", header + _BYTES_TO_JUDGE_BY)
    layout = Layout.of(content[: end if end > 0 else None].decode(), source, options)
    body = tidying.without_remarks(content[_offset(content, layout.header.start) :], layout)
    if footer := layout.footer(body[-_LONGEST_FOOTER:]):
        body, first = body[: -len(footer)], footer.splitlines()[0].decode().strip()
        row = layout.header.start + body.count(b"\n")
        warnings.warn(
            f"{source}: left out the text from row {row} on: {first[:60]!r}", stacklevel=2
        )
    body = body.replace(b"\t", b" ") if layout.delimiter == WHITESPACE else body
    frame = _parse(lambda: io.BytesIO(body), 0, layout, source, options, len(body) <= _SHORT)
    return layout, _rows_of_data(frame, lambda: body, layout, source)


def _offset(content: bytes, line: int) -> int:
    offset = 0
    for _ in range(line - 1):
        if not (offset := content.find(b"\n", offset) + 1):
            return len(content)
    return offset


def _decimal_marks(layout: Layout) -> frozenset[str]:
    some = {cell for row in layout.sample for cell in row[:50]}
    if layout.delimiter != ";" and not any("," in cell for cell in some):
        return frozenset(
            "." * any(re.fullmatch(r"-?(0\.\d*|\d+\.(\d\d?|\d{4,}))", c) for c in some)
        )
    return frozenset(cells.decimal_marks(pd.Series(list(some), dtype=object)))


def _parse(
    text: Callable[[], Path | io.BytesIO],
    skip: int,
    layout: Layout,
    source: str,
    options: Options,
    exact: bool,
) -> pd.DataFrame:
    """A row for each line, under its number. What is not plainly a number stays text."""
    delimiter, start, words = layout.delimiter, layout.header.start, layout.words(options)
    # A line may end in a space. In pandas 2.1, "\s+" for a delimiter splits at commas too.
    width = widest = max(layout.width, *map(len, layout.sample)) + (delimiter == WHITESPACE)
    decimal = options.decimal or ("," if _decimal_marks(layout) == {","} else ".")
    blanks = {
        at: _AMONG_FRACTIONS
        for row in layout.sample[::10]
        for at, cell in enumerate(row)
        if re.search(r"\d[.,]\d", cell)
    } | {at: [""] for at in words}
    while True:
        try:
            with cells.quietly():
                frame = pd.read_csv(
                    text(),
                    sep=delimiter,
                    header=None,
                    names=range(width),
                    skiprows=skip,
                    dtype={at: str for at in words if words[at]} or None,
                    na_values={at: blanks.get(at, _BLANKS) for at in range(width)},
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=layout.padded or exact or delimiter == WHITESPACE,
                    compression=None,
                    decimal=decimal,
                    float_precision="round_trip" if exact else None,
                )
            return frame.set_axis(pd.RangeIndex(start, start + len(frame)))
        except pd.errors.ParserError as error:
            if not (longer := re.search(r"line (\d+), saw (\d+)", str(error))):
                raise ValueError(f"{source}: a quotation mark is not closed") from None
            line, width = start - skip + int(longer[1]) - 1, int(longer[2])
            if width > 2 * widest + 16:
                raise _misfit(source, line, width, layout) from None


def _rows_of_data(
    frame: pd.DataFrame, text: Callable[[], bytes], layout: Layout, source: str
) -> pd.DataFrame:
    """Without empty lines. To pandas they look like a row of NaN, so the text has to tell."""
    width, spaced = layout.width, layout.delimiter == WHITESPACE
    last, *beyond = (pd.isna(frame[at].array) for at in frame.columns[width - 1 :])
    suspects = np.flatnonzero(last | ~np.all(beyond, axis=0) if beyond else last)
    if suspects.size and not spaced:
        present = frame.iloc[suspects].notna().to_numpy()
        alone = ~present[:, 1:].any(axis=1) & ~(present[:, 0] & (frame[0].dtype.kind != "O"))
        suspects = suspects[present[:, width:].any(axis=1) | alone]
    if not suspects.size:
        return frame
    empty = []
    for at, line in zip(suspects.tolist(), _lines(text(), suspects - len(frame)), strict=True):
        found = [trimmed(row) for _, row in split(line.decode(), layout.delimiter)] if line else []
        if not found or is_remark(found[0], layout.header.names):
            empty.append(at)
        elif len(found[0]) > width or (len(found[0]) < width and spaced):
            raise _misfit(source, frame.index[at], len(found[0]), layout)
    return frame.drop(frame.index[empty])


def _lines(text: bytes, numbers: np.ndarray) -> list[bytes]:
    """Those of `text.splitlines()`, which would take longer than pandas does for all of it."""
    letters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(letters <= ord("\r"))
    found, following = letters[ends], letters.take(ends + 1, mode="clip")
    ends = ends[(found == ord("\n")) | ((found == ord("\r")) & (following != ord("\n")))] + 1
    bounds = np.append(0, ends if text.endswith((b"\n", b"\r")) else np.append(ends, len(text)))
    spans = zip(bounds[:-1][numbers].tolist(), bounds[1:][numbers].tolist(), strict=True)
    return [text[start:end].rstrip(b"\r\n") for start, end in spans]


def _misfit(source: str, line: int, count: int, layout: Layout) -> ValueError:
    hint = "decimal commas need quotes or another delimiter; " * (layout.delimiter == ",")
    if {len(row) for row in layout.sample} == {layout.width + 1}:
        hint += "if the first or the last column lacks a name, give it one; "
    return ValueError(
        f"{source}, row {line}: {count} values for {layout.width} columns; {hint}if the table is "
        f"misread, give {flag('delimiter')} or {flag('header_row')}"
    )
