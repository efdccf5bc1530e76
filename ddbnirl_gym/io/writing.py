"""Writing files so that nothing is lost, and so that text stays text."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class AlreadyThereError(FileExistsError, ValueError):
    """Writing would replace an earlier result."""


def require_absent(path: Path, cure: str = "pass overwrite=True") -> None:
    if path.exists():
        raise AlreadyThereError(f"{path} exists already: {cure} to replace it")


@contextlib.contextmanager
def atomic(path: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    if not overwrite:
        require_absent(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(table: Any, path: Path, overwrite: bool) -> None:
    with atomic(path, overwrite) as file:
        file.write(csv_bytes(table))


def csv_bytes(table: Any) -> bytes:
    """A pandas frame as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    table = table.rename(columns=_as_text)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_as_text)
    text = table.to_csv(index=False, float_format="%.15g", lineterminator="\r\n")
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
