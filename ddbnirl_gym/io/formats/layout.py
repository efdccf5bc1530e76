"""What the first rows of a text tell: its delimiter, its header, and which columns hold words."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from ddbnirl_gym.io import cells, names
from ddbnirl_gym.io.cells import is_number
from ddbnirl_gym.io.formats.header import Header, Row, find_header, is_comment, uncommented
from ddbnirl_gym.io.options import WHITESPACE, Options
from ddbnirl_gym.io.table import MissingColumnError

_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_ROWS_TO_JUDGE_BY, _ROWS_TO_RISE, _ROWS_TO_SUM_UP = 300, 10, 10
_ONE_VECTOR = re.compile(r"(?:[A-Za-z][\w.]* ?)?[(\[]+[^()\[\]]*[)\]]+")
_WRAPPED = re.compile(r"[\w.(]*\[")
"""An array, which NumPy prints over any number of lines."""

_DIGITS = re.compile(r"[-+−]?[.,]?\d")
_STATISTIC = re.compile(
    r"(?i)(mean|average|avg|median|(grand )?totals?|sum|count|min(imum)?|max(imum)?|sd|sem"
    r"|std|std?\.? ?dev|standard deviation|variance)[.:]?"
)


class Layout(NamedTuple):
    """`sample` holds the first rows of data. They are `padded` if spaces follow delimiters, and
    `labelled` if their first column is taken to be the one without a name.
    """

    delimiter: str
    header: Header
    sample: list[list[str]]
    padded: bool
    labelled: bool

    @classmethod
    def of(cls, head: str, source: str, options: Options) -> "Layout":
        skipped = max(options.header_lines or [1]) - 1
        lines = head.split("\n", skipped + 2 * _ROWS_TO_JUDGE_BY)
        judged = "\n".join(lines[skipped : skipped + 2 * _ROWS_TO_JUDGE_BY])
        delimiter = options.separator or delimiter_of(judged)
        try:
            rows = list(islice(split(head, delimiter), skipped + _ROWS_TO_JUDGE_BY))
            header = find_header(rows, options) if rows else Header(None, {}, {}, 0)
        except (csv.Error, ValueError) as error:
            raise ValueError(f"{source}, {error}") from None
        sample = [r for line, r in rows if line >= header.start and not is_remark(r, header.names)]
        if not sample:
            raise MissingColumnError(f"{source} has no rows of data")
        line = next(iter(lines[header.start - 1 :]), "")
        titles = header.names or []
        if labelled := bool(titles) and _has_row_names(titles, sample, line):
            header = header._replace(names=["", *titles])
        return cls(delimiter, header, sample, f"{delimiter} " in head, labelled)

    @property
    def width(self) -> int:
        return len(self.header.names or self.sample[0])

    @property
    def fits(self) -> bool:
        """Whether it has a name for each value of most rows."""
        widths = Counter(map(len, self.sample))
        return self.header.names is not None and 2 * widths[self.width] > widths.total()

    def words(self, options: Options) -> dict[int, bool]:
        """The columns of text, and whether it looks like numbers: 007 is not 7, nor 1.10 1.1."""
        titles, found = self.header.names or [], {}
        chosen = names.plain(options.episode)
        for at in range(self.width):
            column = "\n".join({row[at] for row in self.sample if at < len(row)})
            title = titles[at] if titles else str(at)
            naming = names.hints(title, "episode") or names.plain(title) == chosen
            others = re.findall(r"(?m)^(?!-?\d*\.?\d*$).+$", column)
            if re.search(r"(?m)^(0\d+|\d+\.[1-9]0)$" if naming else r"(?m)^0\d+$", column):
                found[at] = True
            elif any(map(_is_text, others)):
                found[at] = False
        return found

    def footer(self, tail: bytes) -> bytes:
        """The last lines, if they sum the table up, or are no rows and start with text where the
        data have digits.
        """
        widths = Counter(len(row) for row in self.sample if _DIGITS.match(row[0]))
        wordy, footer, passed = 2 * widths.total() <= len(self.sample), b"", b""
        for line in tail.splitlines(keepends=True)[:0:-1]:
            passed = line + passed
            _, row = next(split(line.decode(errors="replace"), self.delimiter), (0, None))
            if row is None or is_remark(row, self.header.names):
                continue
            whole = len(row) in widths and any(map(_DIGITS.search, row[1:]))
            data = wordy or whole or _DIGITS.match(row[0]) or row[0].casefold() in cells.MISSING
            if data and not self._sums_up(row, tail):
                # An odd quotation mark closes a cell of this row.
                return b"" if footer.count(b'"') % 2 else footer
            footer = passed
        return b""

    def _sums_up(self, row: list[str], tail: bytes) -> bool:
        """Whether it holds a statistic's name. One that repeats, as Max may, is a label."""
        words = [re.escape(cell.encode()) for cell in row if _STATISTIC.fullmatch(cell)]
        return tail.count(b"\n") > _ROWS_TO_SUM_UP and any(
            len(re.findall(rb"(?<!\w)%s(?!\w)" % word, tail)) == 1 for word in words
        )


def delimiter_of(text: str) -> str:
    return max(_DELIMITERS, key=lambda delimiter: _plausibility(text, delimiter))


def split(text: str, delimiter: str) -> Iterator[Row]:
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
            if reader.line_num - start > 20 and not any(map(_WRAPPED.match, row)):
                raise csv.Error("a quotation mark is not closed")
            if any(row := [cell.strip() for cell in row]):
                yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"row {start}: {error}") from None


def _is_text(cell: str) -> bool:
    dated = re.fullmatch(r"\d\d?\.\d\d?\.\d+", cell)
    return bool(dated) or not (is_number(cell) or cell.casefold() in cells.MISSING)


def _words(line: str) -> list[str]:
    if line.count('"') < 2 or line.count('"') % 2:
        # A unit such as "(m)" belongs to the name before it.
        return re.findall(r"\S+(?: [(\[]\S+[)\]])?", line)
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def _plausibility(text: str, delimiter: str) -> tuple[int, bool]:
    """The right delimiter gives a header of known names, and rows of one width.

    Where several do, the first in `_DELIMITERS` wins, so a decimal comma splits nothing.
    """
    if delimiter not in text:
        return 0, False
    try:
        rows = [row for _, row in islice(split(text, delimiter), _ROWS_TO_JUDGE_BY)]
    except csv.Error:
        rows = [line.split(delimiter) for line in text.split("\n")[:_ROWS_TO_JUDGE_BY]]
    data = [row for row in rows if any(map(is_number, row))] or rows[1:]
    width, count = Counter(map(len, data)).most_common(1)[0] if data else (0, 0)
    titles = [
        row
        for at, row in enumerate(rows[:80], 1)
        if len(row) > 1 and not all(map(is_number, row[1:])) and 4 * len(data) > len(rows) - at
    ]
    if delimiter == WHITESPACE:  # Names may hold spaces, and the pieces would look like names.
        titles = [row for row in map(uncommented, titles) if len(row) in (width, width - 1)]
    known = max((names.known_roles(row[:50]) for row in titles), default=0)
    spaced = delimiter == "," and data and any(re.fullmatch(r"\d+ +-?\d+", c) for c in data[-1])
    vectors = data and _ONE_VECTOR.fullmatch(delimiter.join(data[-1]))
    regular = width > 1 and 2 * count > len(data) and not (spaced or vectors)
    return known * (width > 1), regular


def is_remark(row: list[str], header: list[str] | None) -> bool:
    """A comment, or the header again. A full row of data stays, even if its name begins with #."""
    if uncommented(row) == header:
        return True
    return is_comment(row) and not (
        header and len(row) == len(header) and any(map(is_number, row[1:]))
    )


def _has_row_names(header: list[str], rows: list[list[str]], line: str) -> bool:
    """R and pandas may label the rows in a first column that has no name. `line` is one of them.

    The last column could lack its name as well, so the labels must show what they are: by counting
    from 1, by quotation marks where numbers have none, or by rising where no name explains that.
    """
    if not all(len(row) == len(header) + 1 and row[-1] for row in rows):
        return False
    labels = [int(row[0]) for row in rows if row[0].isdecimal()]
    if len(set(labels)) < len(rows):
        return False
    quoted = line.startswith('"') and line.count('"') < 2 * len(rows[0])
    if quoted or labels == list(range(1, len(rows) + 1)):
        return True
    rises = sum(a < b for a, b in pairwise(labels))
    explained = any(names.suggests(header[0], role) for role in ("time", "episode", "state"))
    return rises >= max(_ROWS_TO_RISE, 0.9 * len(rows)) and not explained
