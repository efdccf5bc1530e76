"""Arrays, and named collections of them, as tables."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.spaces.numbering import state_numbers

_MAX_COORDINATES = 3
"""A matrix with more columns of states than this holds an episode per row."""


class ArrayReader:
    """Makes one table per episode.

    Args:
        source: The file, for messages.
        options: The user's.
        continuous: Whether the arrays hold coordinates, or else state numbers.
    """

    def __init__(self, source: str, options: Options, continuous: bool) -> None:
        self._source, self._options, self._continuous = source, options, continuous

    def named(self, arrays: Mapping[str, Any]) -> list[Table]:
        """The variables of a `.npz` or `.mat` file."""
        arrays = _flattened(arrays)
        key, names = self._options.key, list(arrays)
        if key is not None and key not in arrays:
            raise ValueError(f"{self._source} has no array {key}, only {', '.join(names)}")
        if {"obs", "acts", "indices"} <= arrays.keys():  # As older versions of imitation save.
            cuts = arrays["indices"]
            paths = np.split(arrays["obs"], cuts + np.arange(len(cuts)) + 1)
            return self.paths(paths, np.split(arrays["acts"], cuts))
        columns = self._by_role(names)
        if key is None and ("x" if self._continuous else "state") in columns:
            return self._side_by_side({name: arrays[name] for name in columns.values()})
        clock = arrays.get(columns.get("time", ""))
        data = (
            [key]
            if key
            else [n for n in names if _is_data(arrays[n]) and n not in columns.values()]
        )
        if len({re.sub(r"\d+", "", name) for name in data}) != 1:
            raise ValueError(
                f"{self._source}: it is unclear which of the arrays ({', '.join(names)}) holds the "
                f"demonstrations; choose with {flag('key')}"
            )
        tables = [
            table for name in sorted(data, key=natural_order) for table in self.bare(arrays[name])
        ]
        for number, table in enumerate(tables):
            table.name = str(number)
            self._add_time(table, clock, number, arrays.get("dt"))
        return tables

    def bare(self, array: Any) -> list[Table]:
        """An array with no names: one episode, a stack of them, or a list of them."""
        if getattr(getattr(array, "dtype", None), "names", None):
            return [Table.of_frame(pd.DataFrame(array), self._source, "0", self._options)]
        episodes = _episodes(array, 2 if self._continuous or self._options.state is not None else 1)
        if not self._continuous and self._options.state is None:
            if (
                isinstance(array, np.ndarray)
                and array.ndim == 2
                and array.shape[1] <= _MAX_COORDINATES
            ):
                if array.shape[1] > 1:
                    raise ValueError(
                        f"{self._source}: the {len(array)} rows may be episodes or steps; "
                        f"if they are steps, name the columns with {flag('state')} and --action; "
                        "if episodes, give each a file of its own"
                    )
                episodes = [array[:, 0]]
            return self.paths(episodes, None)
        return [self._matrix(episode, number) for number, episode in enumerate(episodes)]

    def paths(self, observations: Any, actions: Any) -> list[Table]:
        """Episodes as `imitation` and Minari keep them."""
        if self._continuous:
            return [self._matrix(path, number, False) for number, path in enumerate(observations)]
        fields = {"state": [state_numbers(path) for path in observations]}
        return self._side_by_side(fields if actions is None else fields | {"action": list(actions)})

    def _by_role(self, names: list[str]) -> dict[str, str]:
        probe = Table(
            self._source, "", names, [pd.Series()] * len(names), np.zeros(0), self._options
        )
        wanted = ["x", "y"] if self._continuous else ["state", "action", "next_state"]
        if all(str(column).isdecimal() for column in self._options.columns or "-"):
            wanted = []  # Positions refer to the columns of one array.
        found = {role: probe.find(role) for role in (*wanted, "episode", "time")}
        return {role: names[at] for role, at in found.items() if at is not None}

    def _side_by_side(self, fields: Mapping[str, Any]) -> list[Table]:
        """Each field has an entry per step, or such an array per episode."""
        split = {name: _episodes(_squeezed(values), 1) for name, values in fields.items()}
        most = max(map(len, split.values()))
        for name, episodes in split.items():
            if len(episodes) == 1 < most and np.shape(episodes[0]) == (most,):
                split[name] = [np.array([entry]) for entry in episodes[0]]  # One entry in each.
        if len({len(episodes) for episodes in split.values()}) > 1:
            counts = ", ".join(f"{name} has {len(episodes)}" for name, episodes in split.items())
            raise ValueError(f"{self._source}: the numbers of episodes differ: {counts}")
        tables = []
        for number, episode in enumerate(zip(*split.values(), strict=True)):
            source, columns = f"{self._source}, episode {number}", list(map(_squeezed, episode))
            shapes = [np.shape(column) for column in columns]
            if any(len(shape) != 1 for shape in shapes) or np.ptp(shapes) > 1:
                found = ", ".join(f"{n} has shape {s}" for n, s in zip(split, shapes, strict=True))
                raise ValueError(f"{source}: expected one number per step, but {found}")
            frame = pd.DataFrame(dict(zip(split, map(pd.Series, columns), strict=True)))
            tables.append(Table.of_frame(frame, source, str(number), self._options))
        return tables

    def _matrix(self, values: Any, number: int, may_turn: bool = True) -> Table:
        source, values = f"{self._source}, episode {number}", np.asarray(values)
        if values.ndim != 2 or values.dtype.kind not in "fiu" or min(values.shape) < 2:
            raise ValueError(
                f"{source}: expected numbers of shape (samples, coordinates), "
                f"not {values.dtype} of shape {values.shape}"
            )
        values = values.T if may_turn and values.shape[1] > values.shape[0] else values
        header = None
        if self._continuous and self._options.columns is None and values.shape[1] > 2:
            steps = np.diff(values[:, 0])
            # A first column that is constant or rises evenly is an episode number or a clock.
            if np.ptp(steps) > 0.2 * np.abs(np.median(steps)) and (values[:, 0] % 1).any():
                header = ["x", "y", *map(str, range(2, values.shape[1]))]
                note = f"the first two of {values.shape[1]} coordinates are taken as the plane"
                warnings.warn(
                    f"{self._source}: {note}; {flag('columns')} chooses others", stacklevel=2
                )
        columns = [pd.Series(column) for column in values.T]
        return Table(source, str(number), header, columns, np.arange(len(values)), self._options)

    def _add_time(self, table: Table, clock: Any, number: int, interval: Any) -> None:
        if clock is not None:
            clocks = _episodes(_squeezed(clock), 1)
            times = np.ravel(clocks[min(number, len(clocks) - 1)])
        elif interval is not None and np.size(interval) == 1:
            times = table.rows * np.ravel(interval)[0]
        else:
            return
        if len(times) != len(table.rows):
            raise ValueError(f"{table.source} has {len(table.rows)} samples and {len(times)} times")
        plane = ["x", "y"] if len(table.columns) == 2 else map(str, range(len(table.columns)))
        table.header = [*(table.header or plane), str(self._options.time or "time")]
        table.columns.append(pd.Series(times))


def natural_order(name: str) -> list[str]:
    """Sorts demo2 before demo10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _flattened(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """MATLAB's structs, and its arrays of them, as one variable per field."""
    flat: dict[str, Any] = {}
    for name, value in arrays.items():
        if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
            value = {field: [one.get(field) for one in value] for field in value[0]}
        flat |= _flattened(value) if isinstance(value, dict) else {name: value}
    return flat


def _is_ragged(values: Any) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "dtype", None) == np.dtype(object)


def _is_data(values: Any) -> bool:
    return _is_ragged(values) or (np.size(values) > 3 and np.asarray(values).dtype.kind in "fiu")


def _squeezed(values: Any) -> Any:
    return values if _is_ragged(values) else np.atleast_1d(np.squeeze(values))


def _episodes(values: Any, rank: int) -> list[Any]:
    """Split into episodes, each of which has `rank` axes."""
    if _is_ragged(values) and any(np.ndim(episode) >= rank for episode in values):
        # MATLAB's readers drop the axes of length 1, as from an episode with a single entry.
        return [np.array(one, ndmin=rank) if np.ndim(one) < rank else one for one in values]
    return list(values) if not _is_ragged(values) and np.ndim(values) > rank else [values]
