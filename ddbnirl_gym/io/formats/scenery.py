"""Arrays beside the paths that may be named like them: a goal, obstacles, a horizon."""

from typing import Any

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import as_array, has_entries, is_data, is_ragged
from ddbnirl_gym.io.formats.variables import families, leaf

_FEW = 20


def without_settings(arrays: dict[str, Any]) -> dict[str, Any]:
    """A single number named `T` or `trial` is neither a clock nor a column of labels."""
    paths = [path for path, each in arrays.items() if not is_ragged(each) and np.size(each) == 1]
    roles = ("time", "episode")
    named = {path for path in paths if any(names.candidates(r, [leaf(path)]) for r in roles)}
    return {path: each for path, each in arrays.items() if path not in named} or arrays


def without_scenery(arrays: dict[str, Any]) -> dict[str, Any]:
    """That is, points that are far fewer than a path's samples, or one for each of its episodes.

    Those that are named as a position and nothing else stay, however few.
    """
    groups = families(arrays)
    titles = {family: leaf(members[0]) for family, members in groups.items()}
    axes = names.first_axes(list(titles.values()))
    if len(groups) < 2 or names.candidates("x", axes):
        return arrays
    shapes = {family: _largest([arrays[p] for p in members]) for family, members in groups.items()}
    points = [f for f, title in titles.items() if title in axes or len(shapes[f]) > 1]
    paths = [shapes[f] for f in points if titles[f] in axes or _may_be_a_path(titles[f], shapes[f])]
    few = min(_FEW, max((max(shape[-2:], default=0) for shape in paths), default=0) / 3)
    episodes = {shape[:1] for shape in paths if len(shape) > 2}
    left_out = set()
    for family in (f for f in points if not _is_bare(titles[f])):
        shape = shapes[family]
        for_each = shape[:1] in episodes and names.hints(titles[family], "scenery")
        if max(shape[for_each:], default=0) < few:
            left_out.update(groups[family])
    return {path: each for path, each in arrays.items() if path not in left_out}


def _largest(several: Any) -> tuple[int, ...]:
    """The shape of the largest among the first few, with no axis of length 1."""

    def shape(values: Any) -> tuple[int, ...]:
        if is_ragged(values) and has_entries(values):
            return (len(values), *_largest(values))
        return as_array(values).shape if is_data(values) else (np.size(values),)

    largest = max(map(shape, several[:_FEW]), key=np.prod)
    return tuple(length for length in largest if length != 1)


def _may_be_a_path(title: str, shape: tuple[int, ...]) -> bool:
    named = names.hints(title, "position") or names.hints(title, "state")
    other = names.hints(title, "no position") or names.hints(title, "scenery")
    return not other and (named or min(shape[-2:]) <= 3)


def _is_bare(title: str) -> bool:
    return len(names.words(title)) == 1 and (
        names.hints(title, "position") or names.hints(title, "state")
    )
