"""Arrays beside the paths that may be named like them: a goal, obstacles, a horizon."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import has_entries, is_ragged
from ddbnirl_gym.io.formats.variables import families, leaf
from ddbnirl_gym.io.options import Options, flag

_FEW, _VERY_FEW = 20, 5
"""A name that says no more than "position" needs only the second many points."""


def without_settings(arrays: dict[str, Any]) -> dict[str, Any]:
    """A single number named `T` or `trial` is neither a clock nor a column of labels."""
    paths = [path for path, each in arrays.items() if not is_ragged(each) and np.size(each) == 1]
    named = {p for p in paths for role in ("time", "episode") if names.is_plain(leaf(p), role)}
    return {path: each for path, each in arrays.items() if path not in named} or arrays


def names_one_of(paths: list[str], options: Options) -> bool:
    """Whether the user has chosen among the arrays, and not within one."""
    point = bool(names.words(options.point or ""))
    columns = any(not str(column).isdecimal() for column in options.columns or ())
    return columns or (point and any(names.mentions(path, options.point) for path in paths))


def without_scenery(arrays: dict[str, Any], source: str) -> dict[str, Any]:
    """That is, points that are far fewer than a path's samples, or one for each of its episodes."""
    groups = families(arrays)
    shapes = {family: _largest([arrays[p] for p in paths]) for family, paths in groups.items()}
    axes = names.first_axes(list(groups))
    points = [family for family in groups if family in axes or len(shapes[family]) > 1]
    movers = [f for f in points if _may_be_a_mover(f, shapes[f], f in axes)]
    longest = max((length for f in movers for length in shapes[f][-2:]), default=0)
    episodes = {shapes[f][:1] for f in movers if len(shapes[f]) + (f in axes) > 2}

    def size(family: str) -> int:
        for_each = shapes[family][:1] in episodes and names.hints(family, "scenery")
        return max(shapes[family][for_each:], default=0)

    def is_slight(family: str) -> bool:
        """Several frames are read together, so a short one is an episode unless its name tells."""
        if isinstance(arrays[groups[family][0]], pd.DataFrame):
            return names.hints(family, "scenery") and size(family) < min(_FEW, longest / 3)
        return size(family) < min(_VERY_FEW if _is_bare(family) else _FEW, longest / 3)

    slight = list(filter(is_slight, points))
    bare = [family for family in movers if _is_bare(family) and family not in slight]
    if any(family in axes and size(family) < _FEW for family in bare):
        return arrays  # Its columns are as short as it is.
    for family in () if bare else slight:
        if size(family) >= _VERY_FEW and not names.hints(family, "scenery"):
            warnings.warn(
                f"{source}: {family} has only {size(family)} points, and is passed over; "
                f"{flag('key')} chooses",
                stacklevel=2,
            )
    partners = {(f.removesuffix(leaf(f)), shapes[f]) for f in slight if f in axes}
    slight += [f for f in groups if (f.removesuffix(leaf(f)), shapes[f]) in partners]
    left_out = {
        path for f in slight if not names.is_plain(leaf(f), "episode") for path in groups[f]
    }
    return {path: each for path, each in arrays.items() if path not in left_out}


def _largest(several: Any) -> tuple[int, ...]:
    """The shape of the largest among the first few, with no axis of length 1."""

    def shape(values: Any) -> tuple[int, ...]:
        if is_ragged(values) and has_entries(values):
            return (len(values), *_largest(values))
        return np.shape(values)

    largest = max(map(shape, several[:_FEW]), key=np.prod)
    return tuple(length for length in largest if length != 1)


def _may_be_a_mover(path: str, shape: tuple[int, ...], axis: bool) -> bool:
    other = names.hints(leaf(path), "no position") or names.hints(path, "scenery")
    return not other and (axis or names.says_where(leaf(path)) or min(shape[-2:]) <= 3)


def _is_bare(path: str) -> bool:
    said = names.says_where(leaf(path)) or names.is_plain(leaf(path), "x")
    return said and len(names.words(leaf(path))) == 1 and not names.hints(path, "scenery")
