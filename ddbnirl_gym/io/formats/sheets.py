"""Workbooks, as a text for each sheet, which is then read like any other."""

import csv
import datetime
import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from ddbnirl_gym.io.formats.archives import require_small
from ddbnirl_gym.problem import extras, limits

_BYTES_PER_CELL = 32


class Workbook(NamedTuple):
    """Tab-separated text by the name of its sheet."""

    sheets: dict[str, bytes]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def read_workbook(path: Path) -> Workbook:
    calamine = extras.optional("python_calamine", f"reading {path}")
    if zipfile.is_zipfile(path):
        _require_small(path)
    sheets = {}
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        csv.writer(text := io.StringIO(), "excel-tab").writerows(map(_cell, row) for row in rows)
        if rows:
            sheets[name] = text.getvalue().encode()
    return Workbook(sheets)


def _require_small(path: Path) -> None:
    """The reader holds every cell up to the furthest one, whether it is empty or not."""
    with zipfile.ZipFile(path) as archive:
        require_small(path, sum(m.file_size for m in archive.infolist()), limits.MAX_FILE_BYTES)
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as sheet:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)', sheet.read(4096))
            if corner:
                width = sum(26**n * (c - ord("A") + 1) for n, c in enumerate(corner[1][::-1]))
                require_small(path, _BYTES_PER_CELL * width * int(corner[2]), limits.MAX_FILE_BYTES)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, str):
        return " ".join(value.split())
    return value.total_seconds() if isinstance(value, datetime.timedelta) else value
