"""The largest problems that are attempted. Each is checked before anything is allocated."""

import os

MAX_STATES = 1_000_000
MAX_DECISIONS = 5_000_000
MAX_ACTIONS = 4096
"""Applies where an action has several entries, whose combinations are numbered."""

MAX_COORDINATES = 256
"""Of a recording that is segmented in free space."""

MAX_ENTRIES = 12_288
"""The numbers in one array of an observation."""

MAX_FILE_BYTES = 2**30
"""Applies to a data file, and to the unpacked content of an archive."""

_MEMORY_VARIABLE = "DDBNIRL_MAX_GB"
_DEFAULT_MEMORY_GB = 8.0


class TooLargeError(ValueError):
    """The problem exceeds a stated limit."""


def memory_limit() -> float:
    """The bytes that one plan, one fit or one saved model may take."""
    setting = os.environ.get(_MEMORY_VARIABLE, _DEFAULT_MEMORY_GB)
    try:
        return float(setting) * 2**30
    except ValueError:
        raise ValueError(f"{_MEMORY_VARIABLE} must be a number, not {setting!r}") from None


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse work that would take `size` bytes, if that is over the limit."""
    if size > memory_limit():
        raise TooLargeError(
            f"{what} would take {size / 2**30:,.1f} GB, over the limit of "
            f"{memory_limit() / 2**30:g} GB: {cure}, or raise {_MEMORY_VARIABLE}"
        )


def require_at_most(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"{count:,.0f} {what} are more than the limit of {limit:,}")
