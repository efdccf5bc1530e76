"""Nested variables, as in `.npz`, `.mat` and HDF5 files, under one name each."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from ddbnirl_gym.io import names

_INDICES = {
    **dict.fromkeys(("end", "ends"), "ends"),
    **dict.fromkeys(("start", "starts"), "starts"),
    **dict.fromkeys(("length", "lengths", "len", "lens", "sizes"), "lengths"),
}


def flattened(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Each under its path. Groups that differ only by a number, like the entries of an array of
    structs, are episodes: each of their fields becomes a list.
    """
    flat: dict[str, Any] = {}
    families: dict[str, list[str]] = {}
    for name in sorted(
        (n for n, v in variables.items() if isinstance(v, Mapping)), key=natural_order
    ):
        families.setdefault(re.sub(r"\d+", "*", str(name)), []).append(name)
    for name, value in variables.items():
        family = re.sub(r"\d+", "*", str(name))
        if isinstance(value, Mapping) and len(families[family]) > 1:
            if name != families[family][0]:
                continue
            name, value = family, [variables[member] for member in families[family]]
        if isinstance(value, list) and value and all(isinstance(one, Mapping) for one in value):
            episodes = [flattened(one) for one in value]
            value = {field: [one.get(field) for one in episodes] for field in episodes[0]}
        if isinstance(value, Mapping):
            flat |= {f"{name}/{field}": inner for field, inner in flattened(value).items()}
        else:
            flat[str(name)] = value
    return flat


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


def beside(path: str, variables: Mapping[str, Any]) -> dict[str, Any]:
    """By their last names. Of namesakes, the one that shares most of its groups with `path`."""

    def shared(other: str) -> int:
        return len({*PurePosixPath(path).parents} & {*PurePosixPath(other).parents})

    return {leaf(other): variables[other] for other in sorted(variables, key=shared)}


def with_episodes(variables: dict[str, Any]) -> dict[str, Any]:
    """An array such as `episode_ends` or `traj_lengths` gives way to an `episode` for each row."""
    if names.candidates("episode", list(map(leaf, variables))):
        return variables
    rows = {len(each) for each in map(np.squeeze, filter(_is_plain, variables.values()))}
    for path, value in variables.items():
        *_, kind = ["", *names.words(leaf(path))]
        if kind in _INDICES and names.hints(path, "episode") and _is_plain(value):
            for count in rows - {np.size(value)}:
                if (sizes := _sizes(np.ravel(value), _INDICES[kind], count)) is not None:
                    rest = {other: variables[other] for other in variables if other != path}
                    return rest | {"episode": np.arange(len(sizes)).repeat(sizes)}
    return variables


def _is_plain(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1


def _sizes(index: np.ndarray, kind: str, rows: int) -> np.ndarray | None:
    """Of the episodes, if they fill the rows. The index may count from 0 or from 1."""
    if (index % 1).any():
        return None
    sizes = index = index.astype(np.int64)
    if kind == "ends":
        sizes = np.diff(index + (index[-1] == rows - 1), prepend=0)
    elif kind == "starts":
        sizes = np.diff(index - (index[0] == 1), append=rows)
        if sizes[-1] > 5 * sizes[:-1].max():  # They may be seconds, and fill any number of rows.
            return None
    return sizes if sizes.min() > 0 and sizes.sum() == rows else None


def likeliest_positions(variables: Mapping[str, Any]) -> list[str]:
    """Those whose names and shapes say best that they hold a position."""

    def rank(path: str) -> tuple[bool, ...]:
        value = variables[path]
        shape = np.shape(value[0] if isinstance(value, list) else value)
        return (
            not (
                len(shape) > 1
                and (names.hints(leaf(path), "position") or names.hints(path, "state"))
            ),
            names.hints(path, "second choice"),
            not names.hints(leaf(path), "position"),
            names.hints(leaf(path), "position") and not {2, 3} & set(shape),
        )

    possible = [
        path
        for path in variables
        if not any(names.hints(leaf(path), r) for r in ("no position", "likelihood"))
    ]
    best = min(map(rank, possible), default=())
    return [path for path in possible if rank(path) == best or best[0]]


def natural_order(name: Any) -> list[str]:
    """Sorts demo2 before demo10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(name))]
