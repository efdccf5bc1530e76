"""The position in a table whose columns have no names, as far as their values show it."""

import re

import numpy as np

from ddbnirl_gym.io import cells
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles.clock import shows_an_instant
from ddbnirl_gym.io.roles.grouping import Rows
from ddbnirl_gym.io.roles.identity import with_identity
from ddbnirl_gym.io.roles.points import Point
from ddbnirl_gym.io.roles.rotations import is_unit_quaternion, translation_in
from ddbnirl_gym.io.table import MissingColumnError, Table
from ddbnirl_gym.problem.mixups import before_the_rates
from ddbnirl_gym.problem.tracking import usual

_FRACTION = re.compile(r"\W?\d*[.,]\d+([eE].?\d+)?\W?")


def unnamed_point(table: Table) -> tuple[Point, int | None]:
    """The columns that are left once a rotation and a velocity are put aside, and their clock."""
    width = table.matrix or len(table.columns)
    while width > 2 and not table.matrix and not cells.first_cell(table.columns[width - 1]):
        width -= 1  # The rows end in a delimiter.
    columns, asking = list(range(width)), f"name them with {flag('columns')}"
    if width == 2:
        return Point((), columns), None
    values = [_numbers_unless_labels(table, at) for at in range(width)] if width > 2 else []
    if found := _among_labels(table, values):
        return found
    numbers = [column for column in values if column is not None]
    if len(numbers) < max(width, 2):
        raise table.missing_position(asking)
    steps, first = np.diff(numbers[0]), None
    rising, posed = not (steps < 0).any(), width in (7, 8) and is_unit_quaternion(numbers[-4:])
    if posed and (width == 7 or rising):
        columns, first = columns[-7:-4], 0 if width == 8 else None
        table.note(f"columns {width - 4} to {width - 1} are a unit quaternion, and are left out")
        return Point((), columns), first
    clocked = width % 2  # A matrix has an even number of entries.
    if moved := [clocked + at for at in translation_in(numbers[clocked:])]:
        table.note(f"each row is the matrix of a pose, whose position is in columns {moved}")
        return Point((), moved), 0 if clocked and rising else None
    # A first column that is constant or rises evenly is an episode number or a clock.
    even = not steps.size or np.ptp(steps) <= 0.2 * np.abs(np.median(steps))
    counting = (
        even or not (numbers[0] % 1).any() or (np.mean(steps >= 0) > 0.9 and not table.matrix)
    )
    if counting and not (width == 3 and re.search("(?i)pos|xyz|loc", table.label(0))):
        if not _ends_in_a_position(table, numbers):
            asking += ", as in --time 0 --columns 1 2" * (rising and not _is_whole(numbers[1]))
            raise table.missing_position(asking)
        table.note(
            f"the last two columns are taken for the position; {flag('columns')} chooses others"
        )
        return Point((), columns[-2:]), None
    if (kept := before_the_rates(numbers)) < width:
        columns, rates = columns[:kept], "velocities" + " and their rates" * (width > 2 * kept)
        table.note(f"coordinates {kept} to {width - 1} are {rates}, and are left out")
    if table.options.dimensions == 2 < len(columns):
        table.note(
            f"the first two of {len(columns)} coordinates are taken as the plane; "
            f"{flag('columns')} chooses others"
        )
    elif not table.matrix:
        table.note(f"each column is taken for a coordinate; {flag('columns')} chooses among them")
    return Point((), columns), None


def _numbers_unless_labels(table: Table, column: int) -> np.ndarray | None:
    """A bad cell among fractions is an error, or other columns would pass for the position."""
    if (values := table.numbers_if_any(column)) is not None:
        return values
    some = list(cells.first_cells(table.columns[column]))
    if 2 * len(list(filter(_FRACTION.fullmatch, some))) > len(some):
        try:
            table.numbers(column)
        except ValueError as error:
            cure = f"if it is no coordinate, name those with {flag('columns')}"
            raise MissingColumnError(f"{error}; {cure}") from None
    return None


def _among_labels(table: Table, values: list[np.ndarray | None]) -> tuple[Point, int | None] | None:
    """The only fractions, if they stand side by side in a table that also holds text or dates."""
    clocks = [at for at in range(len(values)) if shows_an_instant(table, at)]
    numbers = {at: each for at, each in enumerate(values) if each is not None and at not in clocks}
    found = [at for at, each in numbers.items() if not _is_count_or_clock(each)]
    if len(numbers) == len(values) or len(found) not in (2, 3) or np.ptp(found) >= len(found):
        return None
    table.note(
        f"columns {found[0]} to {found[-1]} are taken for the position; "
        f"{flag('columns')} chooses others"
    )
    return Point((), found), next(iter(clocks), None)


def _ends_in_a_position(table: Table, numbers: list[np.ndarray]) -> bool:
    """Whether only the last two columns hold measurements, and another says whose they are."""
    if not all(map(_is_count_or_clock, numbers[:-2])) or any(map(_is_whole, numbers[-2:])):
        return False
    rows, last = Rows(table, None, np.array(numbers[-2:]).T), len(numbers) - 1
    return bool(with_identity(rows, rows.grouped([]), [last - 1, last]).columns)


def _is_whole(values: np.ndarray) -> bool:
    return not (values % 1 > 0).any()


def _is_count_or_clock(values: np.ndarray) -> bool:
    steps = np.diff(values)
    steps = steps[steps != 0] / usual(steps, 0.5, 1.0)
    return _is_whole(values) or np.sum(np.abs(steps - 1) < 0.1) >= 0.9 * len(steps)
