"""What the variables beside the position add to its tables."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import (
    as_array,
    episodes_of,
    has_entries,
    is_data,
    is_matrix,
    squeezed,
)
from ddbnirl_gym.io.formats.records import native
from ddbnirl_gym.io.formats.variables import leaf
from ddbnirl_gym.io.options import Column, flag
from ddbnirl_gym.io.table import Table

_RATES = ("dt", "fps", "fs", "hz", "framerate", "samplerate", "samplingrate", "samplingfrequency")


def labels_among(others: Mapping[str, Any], sizes: Collection[int]) -> dict[str, list[str]]:
    """The arrays of texts that have one of these sizes, and so may name the entries of an axis."""
    fitting = {
        title: native(np.fromiter(value, object))
        for title, value in others.items()
        if has_entries(value) and len(value) in sizes and isinstance(value[0], str | bytes)
    }
    return {title: [str(text).strip() for text in texts] for title, texts in fitting.items()}


def add_companions(tables: list[Table], others: Mapping[str, Any], time: Column | None) -> None:
    """Arrays with a value for each sample become further columns, and `dt` a clock."""
    titles, any_matrix = list(others), any(table.matrix for table in tables)
    named = [] if time == "none" else names.candidates("time", titles)
    clocks = [titles[n] for n in named] + [time]
    dt = as_array(others.get("dt", ())).ravel()
    split = {
        title: episodes_of(_for_each(len(tables), squeezed(value)), 1)
        for title, value in others.items()
        if title in clocks or (any_matrix and _may_accompany(title, value))
    }
    for number, table in enumerate(tables):
        columns = {}
        for title, episodes in split.items():
            own = as_array(episodes[min(number, len(episodes) - 1)])
            belongs = title in clocks or (table.matrix and len(episodes) == len(tables))
            if belongs and own.size == len(table.rows):
                columns[title] = own.ravel()
            elif title in clocks:
                raise ValueError(
                    f"{table.source} has {len(table.rows)} samples and {own.size} times; "
                    f"if these are another's, {flag('time')} with none ignores them"
                )
        if columns.keys().isdisjoint(clocks) and dt.size == 1 and dt.dtype.kind in "fium":
            columns["time"] = table.rows * dt[0]
        if columns:
            table.header = [*(table.header or map(str, range(len(table.columns)))), *columns]
            table.columns += columns.values()


def note_unused_rate(table: Table, variables: Mapping[str, Any]) -> None:
    """Programs count on sample numbers for the times of such a file, so its rate is only named."""
    titles = table.header or []
    if table.options.time or table.hinting("time") or names.candidates("time", titles):
        return
    for path in [path for path in variables if names.plain(leaf(path)) in _RATES][:1]:
        cure = "dt, the interval between two" if table.matrix else "time, with an entry for each"
        table.note(
            f"{path} may give the rate, but the times are the numbers of the samples; for real "
            f"ones, add an array named {cure}"
        )


def _may_accompany(title: str, values: Any) -> bool:
    """Whether it may be a column beside the position: numbers, labels, dates or flags."""
    labels = isinstance(values, np.ndarray) and values.dtype.kind in "SUmM"
    return labels or is_data(values) or names.is_flag(title)


def _for_each(count: int, values: Any) -> Any:
    """A matrix with a column for each of so many episodes is turned."""
    return values.T if is_matrix(values) and 1 < values.shape[1] == count != len(values) else values
