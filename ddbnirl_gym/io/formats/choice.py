"""Which of a file's variables hold the demonstrations."""

import fnmatch
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import as_array, episodes_of, is_data, is_ragged, squeezed
from ddbnirl_gym.io.formats.records import has_fields
from ddbnirl_gym.io.formats.variables import called, families, leaf, natural_order
from ddbnirl_gym.io.messages import listed
from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.table import MissingColumnError, Table


def tables_among(arrays: Mapping[str, Any], options: Options, continuous: bool) -> dict[str, Any]:
    """The frames and records, unless none has a position and other arrays are named like one."""
    tables = {path: each for path, each in arrays.items() if _is_table(each)}
    if not (tables and continuous and options.columns is None):
        return tables
    others = [leaf(path) for path in arrays if path not in tables]
    fields = (t.columns if isinstance(t, pd.DataFrame) else t.dtype.names for t in tables.values())
    hidden = _name_a_position(others) and not any(map(_name_a_position, fields))
    return {} if hidden else tables


def columns_among(
    arrays: Mapping[str, Any], source: str, options: Options, continuous: bool
) -> dict[str, Any]:
    """The arrays that are columns of one table, if their names say that some are."""
    leaves = Counter(map(leaf, arrays))
    titles = [path if leaves[leaf(path)] > 1 else leaf(path) for path in arrays]
    values, columns = dict(zip(titles, arrays.values(), strict=True)), options.columns
    probe = Table(source, "", titles, [], np.zeros(0), options)
    if not continuous:
        found = [probe.find(r) for r in ("state", "action", "next_state", "episode", "time")]
        if found[0] is None:
            return {}
        steps = _lengths(values[titles[found[0]]])
        flags = [t for t in titles if names.is_flag(t) and _lengths(values[t]) == steps[:1]]
        return {t: values[t] for t in [*(titles[n] for n in found if n is not None), *flags]}
    if columns is None:
        anchors = _first_axes_among(values, source, options.point)
    else:  # Positions refer to the columns of one array.
        anchors = [titles[probe.column(c, "columns")] for c in columns if not str(c).isdecimal()]
    if not anchors:
        return {}
    shape = _lengths(values[anchors[0]])
    clocks = [t for t in titles if names.hints(t, "time") or names.hints(t, "frame")]
    own = any(_lengths(values[t]) == shape for t in clocks)
    wanted = ["episode"] + ["time"] * (options.time is not None or not own)
    roles = [titles[at] for at in map(probe.find, wanted) if at is not None]
    plain = [titles[n] for axis in "xy" for n in names.candidates(axis, titles)]
    return {t: v for t, v in values.items() if t in roles + plain or _lengths(v) == shape}


def data_among(
    arrays: Mapping[str, Any], source: str, options: Options, continuous: bool
) -> list[str]:
    """The one array that holds the demonstrations, or several that differ by a number."""
    paths, point = list(arrays), options.point
    leaves = list(map(leaf, paths))
    labels = [paths[n] for n in names.candidates("episode", leaves)]
    aside = {path for path in labels if not _varies_both_ways(arrays[path])}
    aside |= {paths[n] for n in names.candidates("time", leaves)}
    aside |= set(called(str(options.time), paths))
    data = [p for p in paths if (is_data(arrays[p]) and p not in aside) or len(paths) == 1]
    if not continuous and paths[1:] and {"action", "actions"} & set(map(leaf, data)):
        raise MissingColumnError(
            f"{source}: found no states among the arrays ({listed(paths)}); "
            f"name them with {flag('state')}"
        )
    if len(families(data)) > 1 and continuous:
        data = [path for path in data if names.mentions(path, point)] or data
        data = _likeliest_positions({p: arrays[p] for p in data if _has_rows(arrays[p])}) or data
    # Within the episodes' groups, arrays that differ by a number are two arms or the like.
    if len(families(data)) != 1 or (data[1:] and "*" in data[0]):
        raise (ValueError if data else MissingColumnError)(
            f"{source}: it is unclear which of the arrays ({listed(data or paths)}) "
            f"holds the demonstrations; choose with {flag('key')}" + _advice_for_all(data, paths)
        )
    return sorted(data, key=natural_order)


def _first_axes_among(arrays: Mapping[str, Any], source: str, point: str | None) -> list[str]:
    """The likeliest first, and none if the `point` names a matrix.

    Points of several shapes cannot share a table, which would list them, so that is done here.
    """
    axes = names.first_axes(list(arrays))
    matrices = [t for t in arrays if axes and t not in axes and _is_a_position(t, arrays[t])]
    every = sorted(axes, key=_is_vague)
    fitting = [title for title in every + matrices if names.mentions(title, point)] or every
    if fitting and _is_vague(fitting[0]) and fitting[0] in axes:
        shape = _lengths(arrays[fitting[0]])
        if any(_lengths(arrays[title]) != shape for title in fitting[1:]):
            raise ValueError(
                f"{source} holds several points, as in {listed(fitting)}; "
                f"choose with {flag('point')}"
            )
    return [title for title in fitting if title in axes]


def _is_a_position(title: str, values: Any) -> bool:
    other = names.hints(title, "no position") or names.hints(title, "second choice")
    return names.hints(title, "position") and not other and _has_rows(values)


def _is_vague(first_axis: str) -> bool:
    """Whether its name leaves open that the axis is a position's."""
    plain = names.plain(first_axis) in ("x", "lat", "latitude")
    return not (plain or names.hints(first_axis, "position"))


def _likeliest_positions(variables: Mapping[str, Any]) -> list[str]:
    """Those whose names and shapes say best that they hold a position."""

    def rank(path: str) -> tuple[bool, ...]:
        value = variables[path]
        shape = (first := as_array(next(iter(value)) if is_ragged(value) else value)).shape
        other = names.hints(path, "second choice") or names.hints(path, "scenery")
        named = names.hints(leaf(path), "position") or names.hints(path, "state")
        widths = {2, 3, 6, 7} if "pose" in names.words(leaf(path)) else {2, 3}
        return (
            not (len(shape) > 1 and named) or other or _stands_still(first),
            not names.hints(leaf(path), "position"),
            names.hints(leaf(path), "position") and widths.isdisjoint(shape),
        )

    possible = [
        path
        for path in variables
        if not any(names.hints(leaf(path), r) for r in ("no position", "likelihood"))
    ]
    best = min(map(rank, possible), default=())
    return [path for path in possible if rank(path) == best or best[0]]


def _stands_still(points: np.ndarray) -> bool:
    """Along the longer of its last two axes, as an object does that is listed with each sample."""
    along = points if points.shape[-1] < points.shape[-2] else points.swapaxes(-1, -2)
    return bool((along == along[..., :1, :]).all())


def _advice_for_all(paths: list[str], every: list[str]) -> str:
    """A key with * for the level at which the paths differ, if that takes in no others."""
    levels = [set(level) for level in zip(*(path.split("/") for path in paths), strict=False)]
    key = "/".join(level.pop() if len(level) == 1 else "*" for level in levels)
    fits = paths and "*" not in "".join(paths) and fnmatch.filter(every, key) == paths
    return f", or if each is an episode, give it '{key}'" if fits else ""


def _name_a_position(titles: Iterable[Any]) -> bool:
    said = list(map(str, titles))
    return bool(names.first_axes(said)) or any(names.hints(each, "position") for each in said)


def _is_table(values: Any) -> bool:
    return isinstance(values, pd.DataFrame) or (has_fields(values) and values.ndim == 1)


def _has_rows(values: Any) -> bool:
    return any(as_array(episode).ndim > 1 for episode in episodes_of(squeezed(values), 2))


def _varies_both_ways(values: Any) -> bool:
    """As a path or several do. A matrix of labels repeats each along its episode."""
    episodes = episodes_of(squeezed(values), 1)
    if len(episodes) < 2 or not is_data(values):
        return False
    first, second = (as_array(each).ravel() for each in episodes[:2])
    return bool((first != first[:1]).any() and not np.array_equal(first, second))


def _lengths(values: Any) -> list[tuple[int, ...]]:
    return [as_array(squeezed(episode)).shape for episode in episodes_of(squeezed(values), 1)]
