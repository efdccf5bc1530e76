"""Nested variables, as in `.npz`, `.mat` and HDF5 files, under one name each."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from ddbnirl_gym.io.formats.ragged import has_entries

_NUMBER = re.compile(r"\d+")


def flattened(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Each under its path. Groups that differ only by a number, like the entries of an array of
    structs, are episodes: each of their fields becomes a list.
    """
    flat: dict[str, Any] = {}
    variables = {name: unwrapped(value) for name, value in variables.items()}
    groups = families(name for name, value in variables.items() if isinstance(value, Mapping))
    for name, value in variables.items():
        family = _NUMBER.sub("*", str(name))
        if isinstance(value, Mapping) and len(groups[family]) > 1:
            if name != groups[family][0]:
                continue
            name, value = family, unwrapped([variables[member] for member in groups[family]])
        if isinstance(value, Mapping):
            flat |= {f"{name}/{field}": inner for field, inner in flattened(value).items()}
        else:
            flat[str(name)] = value
    return flat


def unwrapped(value: Any) -> Any:
    """Out of the array in which NumPy saves it. A list of mappings becomes a mapping of lists."""
    if isinstance(value, np.ndarray) and value.dtype == object and not value.ndim:
        return unwrapped(value.item())
    if _begins_with_a_mapping(value):
        parts = list(map(unwrapped, value))
        if all(isinstance(part, Mapping) for part in parts):
            parts = list(map(flattened, parts))
            return {field: [part.get(field) for part in parts] for field in parts[0]}
    return value


def _begins_with_a_mapping(value: Any) -> bool:
    return has_entries(value) and (
        isinstance(value[0], Mapping) or _begins_with_a_mapping(value[0])
    )


def leaf(path: str) -> str:
    return path.rpartition("/")[2]


def called(key: str, paths: list[str]) -> list[str]:
    """The variables with this path, or else whose path ends so, or else that lie under it."""
    key = key.strip("/")
    keys = {key, *(re.sub(r"\d+(?=\D*/)", "*", key, count=n) for n in (1, 2))}
    for fits in (
        lambda path: path in keys,
        lambda path: any(path.endswith(f"/{each}") for each in keys),
        lambda path: f"/{key}/" in f"/{path}",
    ):
        if found := list(filter(fits, paths)):
            return found
    return []


def beside(paths: list[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    """By their last names. Of namesakes, the one that shares most of its groups with the `paths`.

    Those that are numbered like the `paths`, as t_1 and t_2 beside pos_1 and pos_2, become a list.
    """

    def shared(other: str) -> int:
        return len({*PurePosixPath(paths[0]).parents} & {*PurePosixPath(other).parents})

    numbers, joined = list(map(_NUMBER.findall, paths)), {}
    for family, members in families(variables).items():
        if paths[1:] and list(map(_NUMBER.findall, members)) == numbers:
            joined[family.replace("*", "").rstrip("/_- ")] = [variables[each] for each in members]
        else:
            joined |= {each: variables[each] for each in members}
    return {leaf(other): joined[other] for other in sorted(joined, key=shared)}


def families(paths: Iterable[Any]) -> dict[str, list[Any]]:
    """Those that differ only by their numbers, in natural order, under a name with * for these."""
    found: dict[str, list[Any]] = {}
    for path in sorted(paths, key=natural_order):
        found.setdefault(_NUMBER.sub("*", str(path)), []).append(path)
    return found


def natural_order(name: Any) -> list[str]:
    """Sorts demo2 before demo10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(name))]
