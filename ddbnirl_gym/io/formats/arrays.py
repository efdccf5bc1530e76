"""Arrays, and named collections of them, as tables."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.records import frame_of, native
from ddbnirl_gym.io.formats.variables import (
    beside,
    called,
    flattened,
    leaf,
    likeliest_positions,
    natural_order,
    with_episodes,
)
from ddbnirl_gym.io.messages import listed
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

    def named(self, variables: Mapping[str, Any]) -> list[Table]:
        """The variables of a `.npz`, `.mat` or HDF5 file."""
        arrays, key = with_episodes(flattened(variables)), self._options.key
        chosen = list(arrays) if key is None else called(key, list(arrays))
        if not chosen:
            raise ValueError(f"{self._source} has no array {key}, only {listed(list(arrays))}")
        if {"obs", "acts", "indices"} <= arrays.keys():  # As older versions of imitation save.
            cuts = arrays["indices"]
            paths = np.split(arrays["obs"], cuts + np.arange(len(cuts)) + 1)
            return self.paths(paths, np.split(arrays["acts"], cuts))
        if frames := {n: arrays[n] for n in chosen if _is_table(arrays[n])}:
            return self._frames(frames)
        if len(chosen) > 1 and (fields := self._columns_among({n: arrays[n] for n in chosen})):
            return self._side_by_side(fields)
        data = self._data_among({name: arrays[name] for name in chosen})
        chosen_arrays = [arrays.pop(name) for name in data]
        others = beside(data[0], arrays)
        tables = [table for array in chosen_arrays for table in self.bare(array, others)]
        for number, table in enumerate(tables):
            table.name = str(number)
            if table.matrix:
                table.header = [f"{leaf(data[0])}[{at}]" for at in range(table.matrix)]
        self._add_companions(tables, others)
        return tables

    def bare(self, array: Any, others: Mapping[str, Any] | None = None) -> list[Table]:
        """An array with no names: one episode, a stack of them, or a list of them."""
        if getattr(getattr(array, "dtype", None), "names", None):
            return [Table.of_frame(frame_of(array), self._source, "0", self._options)]
        if self._continuous and _holds_poses(array):
            note = "of each pose's matrix, the position is taken"
            warnings.warn(f"{self._source}: {note}", stacklevel=2)
            array = [np.asarray(pose)[..., :3, 3] for pose in array]
        if self._continuous and isinstance(array, np.ndarray) and array.ndim == 4:
            return self._stack(array, others or {})
        if self._continuous and isinstance(array, np.ndarray) and _by_individual(array):
            note = "the array is taken as (samples, individuals, coordinates)"
            warnings.warn(f"{self._source}: {note}", stacklevel=2)
            array = array.swapaxes(0, 1)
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

    def _frames(self, frames: Mapping[str, Any]) -> list[Table]:
        if len(frames) == 1:
            return [Table.of_frame(frame_of(*frames.values()), self._source, "0", self._options)]
        tables = [
            Table.of_frame(frame_of(frame), f"{self._source}, {name}", name, self._options)
            for name, frame in frames.items()
        ]
        return [replace(table, prefix=f"{table.name}/", optional=True) for table in tables]

    def _columns_among(self, arrays: Mapping[str, Any]) -> dict[str, Any]:
        """The arrays that are columns of one table, if their names say that some are."""
        leaves = Counter(map(leaf, arrays))
        titles = [path if leaves[leaf(path)] > 1 else leaf(path) for path in arrays]
        values, columns = dict(zip(titles, arrays.values(), strict=True)), self._options.columns
        probe = Table(self._source, "", titles, [], np.zeros(0), self._options)
        if not self._continuous:
            found = [probe.find(r) for r in ("state", "action", "next_state", "episode", "time")]
            if found[0] is None:
                return {}
            steps = _lengths(values[titles[found[0]]])
            flags = [t for t in titles if names.is_flag(t) and _lengths(values[t]) == steps[:1]]
            return {t: values[t] for t in [*(titles[n] for n in found if n is not None), *flags]}
        if columns is None:
            anchors = names.first_axes(titles)
        else:  # Positions refer to the columns of one array.
            anchors = [
                titles[probe.column(c, "columns")] for c in columns if not str(c).isdecimal()
            ]
        if not anchors:
            return {}
        roles = [titles[at] for at in map(probe.find, ("episode", "time")) if at is not None]
        shape = _lengths(values[anchors[0]])
        plain = [
            title for axis in "xy" for n in names.candidates(axis, titles) for title in [titles[n]]
        ]
        return {t: v for t, v in values.items() if t in roles + plain or _lengths(v) == shape}

    def _data_among(self, arrays: Mapping[str, Any]) -> list[str]:
        """The one array that holds the demonstrations, or several that differ by a number."""
        paths, point = list(arrays), self._options.point
        leaves = list(map(leaf, paths))
        aside = {paths[n] for role in ("episode", "time") for n in names.candidates(role, leaves)}
        aside |= set(called(str(self._options.time), paths))
        data = [p for p in paths if (_is_data(arrays[p]) and p not in aside) or len(paths) == 1]
        if len(_families(data)) > 1 and self._continuous:
            wanted = set(names.words(point or ""))
            data = [path for path in data if wanted <= set(names.words(path))] or data
            data = likeliest_positions({p: arrays[p] for p in data if _has_rows(arrays[p])}) or data
        if len(_families(data)) != 1:
            raise ValueError(
                f"{self._source}: it is unclear which of the arrays ({listed(data or paths)}) "
                f"holds the demonstrations; choose with {flag('key')}"
            )
        return sorted(data, key=natural_order)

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
            frame = pd.DataFrame(dict(zip(split, map(_series, columns), strict=True)))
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
        columns, rows = list(map(_series, values.T)), np.arange(len(values))
        return Table(source, str(number), None, columns, rows, self._options, matrix=len(columns))

    def _stack(self, array: np.ndarray, others: Mapping[str, Any]) -> list[Table]:
        """An array over individuals, points, coordinates and samples, in any order."""
        labels = next((v for v in others.values() if _names_an_axis(v, array)), ())
        axes = list(np.argsort(array.shape, kind="stable"))
        samples = axes.pop()
        points = next((a for a in axes[::-1] if array.shape[a] == len(labels)), None)
        coordinates = [a for a in sorted(axes) if array.shape[a] in (2, 3) and a != points]
        if points is None or not coordinates:
            raise ValueError(
                f"{self._source}: it is unclear what the axes of an array of shape {array.shape} "
                "are; save one of shape (episodes, samples, coordinates)"
            )
        header = [
            f"{point} {axis}" for point in labels for axis in "xyz"[: array.shape[coordinates[-1]]]
        ]
        stack = np.moveaxis(native(array), (samples, points, coordinates[-1]), (1, 2, 3))
        frames = [pd.DataFrame(each.reshape(len(each), -1), columns=header) for each in stack]
        return [
            Table.of_frame(frame, f"{self._source}, episode {n}", str(n), self._options)
            for n, frame in enumerate(frames)
            if frame.notna().any(axis=None)
        ]

    def _add_companions(self, tables: list[Table], others: Mapping[str, Any]) -> None:
        """Arrays with a value for each sample become further columns, and `dt` a clock."""
        titles, any_matrix = list(others), any(table.matrix for table in tables)
        named = [] if self._options.time == "none" else names.candidates("time", titles)
        clocks = [titles[n] for n in named] + [self._options.time]
        split = {
            title: _episodes(_squeezed(value), 1)
            for title, value in others.items()
            if title in clocks or (any_matrix and _may_accompany(title, value))
        }
        for number, table in enumerate(tables):
            columns = {}
            for title, episodes in split.items():
                own = episodes[min(number, len(episodes) - 1)]
                belongs = title in clocks or (table.matrix and len(episodes) == len(tables))
                if belongs and np.size(own) == len(table.rows):
                    columns[title] = np.ravel(own)
                elif title in clocks:
                    raise ValueError(
                        f"{table.source} has {len(table.rows)} samples and {np.size(own)} times; "
                        f"if these are another's, {flag('time')} with none ignores them"
                    )
            if columns.keys().isdisjoint(clocks) and np.size(others.get("dt", ())) == 1:
                columns["time"] = table.rows * np.ravel(others["dt"])[0]
            if columns:
                table.header = [*(table.header or map(str, range(len(table.columns)))), *columns]
                table.columns += map(_series, columns.values())


def _series(values: Any) -> pd.Series:
    return pd.Series(native(values), copy=False)


def _families(paths: list[str]) -> set[str]:
    return {re.sub(r"\d+", "", path) for path in paths}


def _is_table(values: Any) -> bool:
    fields = getattr(getattr(values, "dtype", None), "names", None)
    return isinstance(values, pd.DataFrame) or bool(fields and np.ndim(values) == 1)


def _has_rows(values: Any) -> bool:
    return any(np.ndim(episode) > 1 for episode in _episodes(_squeezed(values), 2))


def _lengths(values: Any) -> list[tuple[int, ...]]:
    return [np.shape(_squeezed(episode)) for episode in _episodes(_squeezed(values), 1)]


def _names_an_axis(values: Any, array: np.ndarray) -> bool:
    texts = isinstance(values, np.ndarray) and values.dtype.kind == "U" and values.ndim == 1
    return texts and len(values) in array.shape


def _holds_poses(array: Any) -> bool:
    """Whether it has matrices of 4 by 4 with a pose's last row. Lost ones may be blank."""
    array = array[0] if _is_ragged(array) and len(array) else array
    square = isinstance(array, np.ndarray) and array.shape[-2:] == (4, 4)
    return square and bool((array[..., 3, :] == (0, 0, 0, 1)).all(axis=-1).mean() > 0.5)


def _by_individual(array: np.ndarray) -> bool:
    """Whether a stack is (samples, individuals, coordinates): its first axis is far smoother."""
    if (
        array.ndim != 3
        or array.dtype.kind not in "fiu"
        or not array.shape[0] > 10
        or array.shape[2] > 3
        or array.shape[1] < 2
    ):
        return False
    some = array[:200, :200].astype(np.float64)
    along, across = (
        np.nansum(np.abs(np.diff(some, axis=n))) / (1 - 1 / some.shape[n]) for n in (0, 1)
    )
    return array.shape[0] > array.shape[1] and 5 * along < across


def _is_ragged(values: Any) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "dtype", None) == np.dtype(object)


def _is_data(values: Any) -> bool:
    return _is_ragged(values) or (np.size(values) > 3 and np.asarray(values).dtype.kind in "fiu")


def _may_accompany(title: str, values: Any) -> bool:
    """Whether it may be a column beside the position: numbers, labels, dates or flags."""
    labels = isinstance(values, np.ndarray) and values.dtype.kind in "SUmM"
    return labels or _is_data(values) or names.is_flag(title)


def _squeezed(values: Any) -> Any:
    return values if _is_ragged(values) else np.atleast_1d(np.squeeze(values))


def _episodes(values: Any, rank: int) -> list[Any]:
    """Split into episodes, each of which has `rank` axes."""
    if _is_ragged(values) and any(np.ndim(episode) >= rank for episode in values):
        # MATLAB's readers drop the axes of length 1, as from an episode with a single entry.
        return [np.array(one, ndmin=rank) if np.ndim(one) < rank else one for one in values]
    return list(values) if not _is_ragged(values) and np.ndim(values) > rank else [values]
