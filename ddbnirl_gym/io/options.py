"""The options that settle what a file leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ddbnirl_gym.problem import checks

Column = str | int
"""A name from the header, or a position counted from 0."""

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
WHITESPACE = " "
AXES = ("episodes", "samples", "points", "coordinates")

_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
    "geographic": ("lonlat", "latlon", "no"),
    "time_unit": PER_SECOND,
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    """Each but `dimensions` is also a flag of the command line. docs/reading.md explains them."""

    columns: Sequence[Column] | None = None
    dimensions: int | str = 2
    point: str | None = None
    geographic: str | None = None
    state: Column | None = None
    action: Column | None = None
    episode: Column | Sequence[Column] | None = None
    time: Column | None = None
    time_unit: str | None = None
    likelihood: Column | None = None
    min_likelihood: float | None = None
    sentinel: float | None = None
    max_speed: float | None = None
    keep_all: bool = False
    key: str | None = None
    delimiter: str | None = None
    header_row: int | str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    allow_pickle: bool = False
    axes: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        for name, low in (("min_likelihood", 0), ("max_speed", 0), ("sentinel", -float("inf"))):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), low)
        if self.point is not None:  # Markers may be numbered.
            object.__setattr__(self, "point", str(self.point))
        if self.dimensions != "all":
            checks.count('dimensions, unless it is "all",', self.dimensions)
        if self.columns is not None and (
            isinstance(self.columns, str)
            or not len(self.columns)
            or self.dimensions not in ("all", len(self.columns))
        ):
            raise ValueError(
                f"columns must name {'two' if self.dimensions == 2 else self.dimensions} columns "
                f'of the position, not {self.columns!r}; dimensions="all" takes any number'
            )
        if self.axes is not None and not _names_axes(self.axes):
            raise ValueError(
                f"axes must name samples and others of {', '.join(AXES)}, with commas between, "
                f"not {self.axes!r}"
            )
        if self.separator is not None and not re.fullmatch(r"[\t -!#-~]", self.separator):
            raise ValueError(f"delimiter must be a character, tab or space, not {self.delimiter!r}")
        if self.header_row is not None and not re.fullmatch(
            r"none|\d{1,9}(-\d{1,9})?", str(self.header_row)
        ):
            raise ValueError(
                "header_row must be a line counted from 1, a range such as 1-3, or none, "
                f"not {self.header_row!r}"
            )

    @property
    def separator(self) -> str | None:
        return _DELIMITERS.get(self.delimiter or "", self.delimiter)

    @property
    def header_lines(self) -> range | None:
        """Empty if the user says that there is no header."""
        if self.header_row is None:
            return None
        ends = [int(end) for end in str(self.header_row).replace("none", "0").split("-")]
        return range(max(min(ends), 1), max(ends) + 1)


def _names_axes(axes: object) -> bool:
    named = axes.split(",") if isinstance(axes, str) else []
    needed = {"samples", "coordinates"} if "points" in named else {"samples"}
    return needed <= set(named) and 1 < len(named) == len(set(named) & set(AXES))


def flag(name: str) -> str:
    """An option as a message names it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
