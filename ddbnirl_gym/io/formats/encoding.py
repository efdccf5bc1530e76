"""Text in any encoding, as UTF-8 with plain line ends."""

import codecs
import re
import warnings
from pathlib import Path

import numpy as np

from ddbnirl_gym.io.options import flag
from ddbnirl_gym.problem import wording

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b"
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")


def as_utf8(content: bytes, source: str, encoding: str | None) -> bytes:
    if encoding or not content.isascii() or b"\0" in content[:400]:
        text = _decode(content, source, encoding)
        for sign in _INVISIBLE:
            text = text.replace(sign, "")
        content = text.encode(errors="backslashreplace")
    if re.search(rb"\r[^\n]", content[:1_000_000]):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _without_zeros(content, source)


def is_plain_utf8(head: bytes) -> bool:
    text, signs = head.decode("utf-8-sig", "replace"), "\0\ufffd" + _INVISIBLE
    return not (any(sign in text for sign in signs) or re.search(r"\r[^\n]", text))


def hides_signs(path: Path) -> bool:
    """Whether it has invisible signs, or zero bytes, at which pandas 2 cuts a number short."""
    text = path.read_bytes()
    if np.frombuffer(text, np.int8).min() > 0:  # Unlike a search, this lets other threads run.
        return False
    return b"\0" in text or any(text.find(sign.encode(), 1) > 0 for sign in _INVISIBLE)


def _without_zeros(content: bytes, source: str) -> bytes:
    """A logger that loses power leaves zero bytes in place of what it had yet to write."""
    text, cause = content.rstrip(b"\x1a\0"), "as when a logger loses power"
    if b"\0" in text:
        if b"\n" not in text or _BINARY.search(text):
            raise ValueError(f"{source} is neither a text table nor any other format that is read")
        rows = [number for number, line in enumerate(text.split(b"\n"), 1) if b"\0" in line]
        raise ValueError(
            f"{source} is damaged, {cause}: there are zero bytes in "
            f"{wording.count(len(rows), 'row')}, first row {rows[0]}; delete or mend each such row"
        )
    if content.endswith(b"\0\0") and text and not text.endswith((b"\n", b"\r")):
        warnings.warn(
            f"{source} ends in zero bytes, {cause}; if they cut its last row short, delete that",
            stacklevel=2,
        )
    return text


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
    # Line by line if some of it is UTF-8, because files that were pasted together can mix the two.
    mixed = not content.decode(errors="ignore").isascii()
    return "".join(map(_decode_line, content.splitlines(keepends=True) if mixed else [content]))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="backslashreplace")
