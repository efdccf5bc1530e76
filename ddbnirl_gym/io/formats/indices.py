"""Arrays that say where the episodes begin or end in the others."""

from typing import Any

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.variables import leaf

_INDICES = {
    **dict.fromkeys(("end", "ends"), "ends"),
    **dict.fromkeys(("start", "starts"), "starts"),
    **dict.fromkeys(("length", "lengths", "len", "lens", "sizes"), "lengths"),
}
_ROW_SIZE = "rowsize"
"""NetCDF's usual name for the lengths of trajectories that lie end to end."""


def with_episodes(variables: dict[str, Any]) -> dict[str, Any]:
    """An array such as `episode_ends` or `traj_lengths` gives way to an `episode` for each row.

    Another may hold a name for each episode, which is kept if no two are alike.
    """
    paths = list(variables)
    naming = [paths[at] for at in names.candidates("episode", list(map(leaf, paths)))]
    rows = {len(each) for each in map(np.squeeze, filter(_is_plain, variables.values()))}
    for path, value in variables.items():
        kind = "lengths" if (ragged := names.plain(leaf(path)) == _ROW_SIZE) else _index_kind(path)
        if not (kind and (ragged or names.hints(path, "episode")) and _is_plain(value)):
            continue
        title, labels = (naming[0], variables[naming[0]]) if naming else ("episode", None)
        if naming and not (isinstance(labels, np.ndarray) and labels.size == value.size):
            continue
        if labels is None or len(set(map(str, labels.flat))) < value.size:
            labels = np.arange(value.size)
        for count in rows - {value.size}:
            if (sizes := _sizes(value.ravel(), kind, count)) is not None:
                rest = {other: variables[other] for other in paths if other != path}
                return rest | {title: labels.ravel().repeat(sizes)}
    return variables


def without_padding(variables: dict[str, Any]) -> dict[str, Any]:
    """Stacks of episodes are cut to the `lengths` beside them, if the largest is padded there."""
    plain = {path: each for path, each in variables.items() if _is_plain(each)}
    for path in (p for p in plain if _index_kind(p) == "lengths" and not (plain[p] % 1).any()):
        sizes = plain[path].ravel().astype(np.int64)
        stacks = {p: s for p, s in plain.items() if s.ndim > 1 and len(s) == len(sizes)}
        lead = max(stacks.values(), key=np.size, default=np.zeros((0, 0)))
        if not 0 < sizes.min() < lead.shape[1] - 1 or sizes.max() > lead.shape[1] + 1:
            continue
        for name, each in plain.items():
            if each.shape == lead.shape[1:2] and names.hints(leaf(name), "time"):
                stacks[name] = np.broadcast_to(each, lead.shape[:2])
        # There may be one state more than there are actions, and the lengths count either.
        stacks = {p: s for p, s in stacks.items() if abs(s.shape[1] - lead.shape[1]) <= 1}
        widths = {stack.shape[1] for stack in stacks.values()}
        spare = (sizes.max() if sizes.max() in widths else lead.shape[1]) - sizes
        tails = [np.nan_to_num(each[len(each) - n :]) for each, n in zip(lead, spare, strict=True)]
        if spare.min() >= 0 and all((tail == tail[:1]).all() for tail in tails):
            return {name: each for name, each in variables.items() if name != path} | {
                name: [each[: len(each) - n] for each, n in zip(stack, spare, strict=True)]
                for name, stack in stacks.items()
            }
    return variables


def _index_kind(path: str) -> str | None:
    return _INDICES.get(["", *names.words(leaf(path))][-1])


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
