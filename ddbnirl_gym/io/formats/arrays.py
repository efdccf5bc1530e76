"""Arrays, and named collections of them, as tables."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.choice import columns_among, data_among, tables_among
from ddbnirl_gym.io.formats.companions import add_companions, labels_among, note_unused_rate
from ddbnirl_gym.io.formats.frames import rows_to_keep, table_of
from ddbnirl_gym.io.formats.indices import with_episodes, without_padding
from ddbnirl_gym.io.formats.joining import joined
from ddbnirl_gym.io.formats.ragged import as_array, episodes_of, is_matrix, squeezed
from ddbnirl_gym.io.formats.records import frame_of, has_fields, native, series_of
from ddbnirl_gym.io.formats.scenery import names_one_of, without_scenery, without_settings
from ddbnirl_gym.io.formats.stacks import (
    axes_with_points,
    holds_poses,
    in_order,
    point_names,
    unusual_axes,
)
from ddbnirl_gym.io.formats.variables import beside, called, flattened, leaf
from ddbnirl_gym.io.messages import listed
from ddbnirl_gym.io.options import AXES, Options, flag
from ddbnirl_gym.io.table import MissingColumnError, Table
from ddbnirl_gym.problem.spaces.numbering import state_numbers

_MAX_COORDINATES = 3
"""A matrix with more columns of states than this holds an episode per row."""


class ArrayReader:
    """Makes one table per episode, and joins those of paths where they are alike.

    Args:
        source: The file, for messages.
        options: The user's.
        continuous: Whether the arrays hold coordinates, or else state numbers.
    """

    def __init__(self, source: str, options: Options, continuous: bool) -> None:
        self._source, self._options, self._continuous = source, options, continuous
        self._earlier = 0  # The episodes in the arrays before the present one.

    def named(self, variables: Mapping[str, Any]) -> list[Table]:
        """The variables of a `.npz`, `.mat` or HDF5 file."""
        arrays = without_settings(with_episodes(without_padding(flattened(variables))))
        tables = self._among(arrays)
        if self._continuous:
            note_unused_rate(tables[0], arrays)
        return tables

    def _among(self, arrays: dict[str, Any]) -> list[Table]:
        key = self._options.key
        chosen = list(arrays) if key is None else called(key, list(arrays))
        if not arrays:
            raise MissingColumnError(f"{self._source} holds no array that can be read")
        if not chosen:
            raise MissingColumnError(
                f"{self._source} has no array {key}, only {listed(list(arrays))}"
            )
        if {"obs", "acts", "indices"} <= arrays.keys():  # As older versions of imitation save.
            cuts = arrays["indices"]
            paths = np.split(arrays["obs"], cuts + np.arange(len(cuts)) + 1)
            return self.paths(paths, np.split(arrays["acts"], cuts))
        among, how = {n: arrays[n] for n in chosen}, (self._source, self._options, self._continuous)
        if self._continuous and chosen[1:] and not names_one_of(chosen, self._options):
            among = without_scenery(among, self._source)
        if frames := tables_among(among, self._options, self._continuous):
            return self._frames(frames)
        if len(chosen) > 1 and (fields := columns_among(among, *how)):
            return self._side_by_side(self._by_episode(fields))
        data = data_among(among, *how)
        taken = set(data)
        others = beside(data, {name: each for name, each in arrays.items() if name not in taken})
        tables: list[Table] = []
        for name in data:
            tables += self._bare(arrays[name], others)
            self._earlier = len(tables)
        labels = labels_among(others, {table.matrix for table in tables}).values()
        titles = {len(texts): texts for texts in labels if names.first_axes(texts)}
        point = self._options.point
        if point is not None and names.mentions(data[0], point):
            tables = [
                replace(t, options=replace(t.options, point=None)) if t.matrix else t
                for t in tables
            ]
        for number, table in enumerate(tables):
            table.name = str(number)
            if table.matrix in titles:
                table.header, table.matrix = titles[table.matrix], 0
            elif table.matrix:
                table.header = [f"{leaf(data[0])}[{at}]" for at in range(table.matrix)]
        add_companions(tables, others, self._options.time)
        return self._finished(tables)

    def bare(self, array: Any) -> list[Table]:
        """An array with no names: one episode, a stack of them, or a list of them."""
        return self._finished(self._bare(array, {}))

    def _finished(self, tables: list[Table]) -> list[Table]:
        runs = [tables] if self._continuous else [[table] for table in tables]
        return [table for run in runs for table in joined(run)]

    def _bare(self, array: Any, others: Mapping[str, Any]) -> list[Table]:
        if has_fields(array):
            return [table_of(frame_of(array), self._place(0), "0", self._options)]
        if self._continuous and holds_poses(array):
            self._note("of each pose's matrix, the position is taken")
            array = [np.asarray(pose)[..., :3, 3] for pose in array]
        stack = self._continuous and isinstance(array, np.ndarray) and array.ndim in (3, 4)
        labels = labels_among(others, shape := array.shape if stack else ())
        points = point_names(labels, self._options.point, shape)
        if stack and not (points or self._options.axes) and array.squeeze().ndim == 2:
            array, stack, shape = array.squeeze(), False, ()  # As for a group of one.
        if (points or len(shape) == 4) and not self._options.axes:
            axes: str | None = self._axes_with(points, shape, ["x", "y"] in labels.values())
        else:
            axes = self._axes_of(array if stack else None)
        array = in_order(array, axes, self._source) if axes else array
        if not self._continuous and self._options.state is None:
            return self.paths(self._states_in(array), None)
        if axes and "points" in axes:
            return self._with_points(episodes_of(array, 3), points)
        return [self._matrix(each, n, not axes) for n, each in enumerate(episodes_of(array, 2))]

    def paths(self, observations: Any, actions: Any) -> list[Table]:
        """Episodes as `imitation` and Minari keep them."""
        if self._continuous:
            return joined([self._matrix(path, n, False) for n, path in enumerate(observations)])
        fields = {"state": [state_numbers(as_array(path)) for path in observations]}
        return self._side_by_side(fields if actions is None else fields | {"action": list(actions)})

    def _place(self, number: int) -> str:
        return f"{self._source}, episode {self._earlier + number}"

    def _note(self, text: str) -> None:
        warnings.warn(f"{self._source}: {text}", stacklevel=2)

    def _axes_of(self, array: np.ndarray | None) -> str | None:
        """As the user gave them, or as the values of the array show if they are unusual."""
        if self._options.axes or array is None or not (found := unusual_axes(array)):
            return self._options.axes
        axes, sure = found
        usual = "episodes,samples" + ",coordinates" * (array.ndim > 2)
        self._note_axes(array.shape, *([axes] if sure else [usual, axes]))
        return axes if sure else None

    def _axes_with(self, points: list[str], shape: tuple[int, ...], flat: bool) -> str:
        if not (orders := axes_with_points(shape, len(points), flat)):
            raise ValueError(
                f"{self._source}: it is unclear what the axes of an array of shape {shape} are; "
                f"name them with {flag('axes')}, from {', '.join(AXES)}"
            )
        if orders[1:] or orders[0] == "coordinates,samples,points":  # Or episodes, and angles.
            self._note_axes(shape, *orders[:2])
        return orders[0]

    def _note_axes(self, shape: tuple[int, ...], taken: str, other: str | None = None) -> None:
        self._note(
            f"the axes of an array of shape {shape} are taken as {taken}; "
            f"{flag('axes')} gives another order" + f", such as {other}" * bool(other)
        )

    def _by_episode(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Those that are matrices get an episode in each row."""
        matrices = {name: np.squeeze(each) for name, each in fields.items() if is_matrix(each)}
        placed = names.first_axes(list(matrices)) or [str(c) for c in self._options.columns or [""]]
        if axes := self._axes_of(matrices.get(placed[0])):
            fields |= {name: in_order(each, axes, self._source) for name, each in matrices.items()}
        return fields

    def _states_in(self, array: Any) -> list[Any]:
        matrix = isinstance(array, np.ndarray) and array.ndim == 2
        if not matrix or array.shape[1] > _MAX_COORDINATES or self._options.axes:
            return episodes_of(array, 1)
        if array.shape[1] > 1:
            raise ValueError(
                f"{self._source}: the {len(array)} rows may be episodes or steps; "
                f"if they are steps, name the columns with {flag('state')} and --action; "
                "if episodes, pass --axes episodes,samples"
            )
        return [array.ravel()]

    def _frames(self, frames: Mapping[str, Any]) -> list[Table]:
        if len(frames) == 1:
            return [table_of(frame_of(*frames.values()), self._source, "0", self._options)]
        tables = [
            table_of(frame_of(frame), f"{self._source}, {name}", name, self._options)
            for name, frame in frames.items()
        ]
        return [replace(table, prefix=f"{table.name}/", optional=True) for table in tables]

    def _side_by_side(self, fields: Mapping[str, Any]) -> list[Table]:
        """Each field has an entry per step, or such an array per episode."""
        split = {name: episodes_of(squeezed(values), 1) for name, values in fields.items()}
        roles = [role for role in ("time", "episode") if names.candidates(role, list(split))]
        cure = "".join(f"; {flag(role)} with none ignores the {role}" for role in roles)
        cure += f"; {flag('key')} chooses other arrays" * self._continuous
        longest = max(split.values(), key=len)
        for name, episodes in split.items():
            if len(episodes) == 1 < len(longest):
                split[name] = _shared_out(name, episodes[0], longest)
        if len({len(episodes) for episodes in split.values()}) > 1:
            counts = ", ".join(f"{name} has {len(episodes)}" for name, episodes in split.items())
            raise ValueError(f"{self._source}: the numbers of episodes differ: {counts}{cure}")
        tables = []
        for number, episode in enumerate(zip(*split.values(), strict=True)):
            source, columns = self._place(number), list(map(squeezed, episode))
            shapes = [as_array(column).shape for column in columns]
            if any(len(shape) != 1 for shape in shapes) or np.ptp(shapes) > 1:
                some = dict(zip(shapes, split, strict=True))
                found = ", ".join(f"{name} has shape {shape}" for shape, name in some.items())
                raise ValueError(f"{source}: expected one number per step, but {found}{cure}")
            tables.append(self._of_columns(dict(zip(split, columns, strict=True)), source, number))
        return self._finished(tables)

    def _of_columns(self, columns: dict[str, Any], source: str, number: int) -> Table:
        """Plain numbers need no frame, which takes a millisecond to make."""
        arrays = [as_array(native(column)) for column in columns.values()]
        if len(set(map(len, arrays))) > 1 or any(a.dtype.kind not in "fiub" for a in arrays):
            frame = pd.DataFrame({title: series_of(each) for title, each in columns.items()})
            return table_of(frame, source, str(number), self._options)
        rows = rows_to_keep(~np.isnan(arrays), zip(columns, arrays, strict=True))
        kept = [array[rows] for array in arrays]
        return Table(source, str(number), list(columns), kept, rows, self._options)

    def _matrix(self, values: Any, number: int, may_turn: bool = True) -> Table:
        source, values = self._place(number), as_array(native(values))
        if values.ndim != 2 or values.dtype.kind not in "fiu" or min(values.shape) < 2:
            raise ValueError(
                f"{source}: expected numbers of shape (samples, coordinates), "
                f"not {values.dtype} of shape {values.shape}"
            )
        values = values.T if may_turn and values.shape[1] > values.shape[0] else values
        columns, rows = list(values.T), np.arange(len(values))
        return Table(source, str(number), None, columns, rows, self._options, matrix=len(columns))

    def _with_points(self, episodes: list[np.ndarray], labels: list[str]) -> list[Table]:
        """Each over samples, points and coordinates. Points without labels are numbered."""
        tables = []
        for number, episode in enumerate(map(as_array, episodes)):
            if episode.ndim != 3 or episode.dtype.kind not in "fiu" or not episode.size:
                raise ValueError(
                    f"{self._source}: {episode.dtype} of shape {episode.shape} is no path"
                )
            kept, count = episode[..., :3], episode.shape[1]
            points = labels if len(labels) == count else range(count)
            header = [f"{point} {axis}" for point in points for axis in "xyz"[: kept.shape[2]]]
            frame = pd.DataFrame(kept.reshape(len(kept), -1), columns=header)
            if frame.notna().any(axis=None):
                source = self._place(number)
                tables.append(table_of(frame, source, str(number), self._options))
        if not tables:
            raise MissingColumnError(f"{self._source} holds no position at all")
        return tables


def _shared_out(name: str, values: Any, episodes: list[Any]) -> list[Any]:
    """One array for several episodes: the clock of all, or a label or one entry for each."""
    sizes = [as_array(episode).size for episode in episodes]
    if names.is_plain(name, "time") and set(sizes) == {np.size(values)}:
        return [values] * len(sizes)
    if np.shape(values) != (len(sizes),):
        return [values]
    label = names.is_plain(name, "episode")
    return [np.full(size if label else 1, entry) for entry, size in zip(values, sizes, strict=True)]
