"""Text in any encoding, as UTF-8 with plain line ends."""

import codecs
import re
import warnings

from ddbnirl_gym.io.options import flag

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(content: bytes, source: str, encoding: str | None) -> bytes:
    if encoding or not content.isascii() or b"\0" in content[:400]:
        text = _decode(content, source, encoding).replace("\ufeff", "").replace("\u200b", "")
        content = text.encode(errors="backslashreplace")
    if re.search(rb"\r[^\n]", content[:1_000_000]):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise ValueError(f"{source} is neither a text table nor any other format that is read")
    return content


def is_plain_utf8(head: bytes) -> bool:
    text = head.decode("utf-8-sig", "replace")
    return not any(sign in text for sign in "\0\ufffd\ufeff\u200b") and not re.search(
        r"\r[^\n]", text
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
    # Line by line if some of it is UTF-8, because files that were pasted together can mix the two.
    mixed = not content.decode(errors="ignore").isascii()
    return "".join(map(_decode_line, content.splitlines(keepends=True) if mixed else [content]))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="backslashreplace")
