"""A note on a column that looks like a clock, and was not taken for it."""

import numpy as np
import pandas as pd

from ddbnirl_gym.io import dates
from ddbnirl_gym.io.cells import CellError
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles.clock import Clock, finite, follows_a_day, is_interval
from ddbnirl_gym.io.table import Table

_SHORTEST_RUN = 10


def note_unused(table: Table, clock: Clock | None, taken: list[int], order: np.ndarray) -> None:
    """`order` gives the rows of the first episode."""
    coarse = clock and 2 * np.count_nonzero(np.diff(clock.times[order[:99]])) < len(order[1:99])
    if table.options.time is not None or (clock and not coarse and not _counts(table, clock)):
        return
    hinted = [
        at
        for at in table.hinting("time") + ([] if clock else table.hinting("frame"))
        if not (is_interval(table, at) or at in table.constant) and table.columns[at].notna().any()
    ]
    others = [] if clock else list(range(len(table.columns)))
    for column in [at for at in hinted + others[:50] if at not in taken]:
        series, named = table.columns[column], column in table.hinting("time")
        runs = _ticks(series.iloc[order[:1000]], named) or _counts_anew(series, order)
        runs = runs or _dates_vary(series.iloc[order[:: 1 + len(order) // 20]])
        if column in hinted or runs:
            column += follows_a_day(table, column + 1)
            instead = clock.label(table) if clock else "the sample number"
            table.note(
                f"column {table.label(column)} may be a clock, but the time is {instead}; "
                f"{flag('time')} chooses"
            )
            return


def _counts(table: Table, clock: Clock) -> bool:
    return len(clock.columns) == 1 and clock.columns[0] not in table.hinting("time")


def _counts_anew(series: pd.Series, order: np.ndarray) -> bool:
    """Whether it numbers the rows and starts again, as the index of joined tables does."""
    first = series.iloc[order[:4]].tolist() if series.dtype.kind in "iu" else []
    if first not in ([0, 1, 2, 3], [1, 2, 3, 4]):
        return False
    counts = series.to_numpy()[order]
    again = counts[1:][np.diff(counts) != 1]
    return bool(again.size and (again == first[0]).all())


def _dates_vary(series: pd.Series) -> bool:
    """A label such as `img_0012` looks like a date, and one day is no clock."""
    try:
        return dates.looks_like_dates(series) and bool((dates.seconds(series, None) > 0).any())
    except CellError as error:
        return bool(error.option or error.position)


def _ticks(series: pd.Series, named: bool) -> bool:
    """Whether values rise; if not `named` like a time, steadily, and not as the rows' numbers.

    They may start again, which takes them back by many steps at once.
    """
    if series.dtype.kind not in "fiu" or len(values := finite(series)) < max(len(series), 5):
        return False
    steps = np.diff(values)
    if named:
        return bool((steps > 0).all())
    usual = np.median(steps)
    rising = usual > 0 and ((steps >= 0) | (steps < -_SHORTEST_RUN * usual)).all()
    steady = rising and np.mean(np.abs(steps / usual - 1) < 0.3) > 0.7
    return bool(steady and not (steps == 1).all())
