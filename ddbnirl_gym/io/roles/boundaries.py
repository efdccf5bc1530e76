"""How a table states its episodes: by a label in all rows or in the first, or by a flag."""

import contextlib
from dataclasses import replace

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles.grouping import Grouping, Rows
from ddbnirl_gym.io.table import Table

_TRUE, _FALSE = ("1", "true", "yes"), ("0", "false", "no", "")


def stated_in(table: Table) -> list[int]:
    """The columns that the user chose, or the one with a plain name unless it holds no labels."""
    chosen = table.options.episode
    if isinstance(chosen, str) and "," in chosen and chosen not in (table.header or []):
        chosen = chosen.split(",")
    if isinstance(chosen, list | tuple):
        return [table.column(each, "episode") for each in chosen]
    column = table.find("episode")
    if column is None:
        return []
    some = table.columns[column].iloc[:2000].dropna()
    if some.empty and table.columns[column].isna().all():
        return []
    measured = some.dtype.kind == "f" and (some % 1).any() and some.nunique() > 2 + len(some) / 2
    return [] if measured and chosen is None else [column]


def filled_down(table: Table) -> Table:
    """A label that stands alone above blanks, as merged cells leave it, holds for those too."""
    columns = set(table.hinting("episode"))
    with contextlib.suppress(ValueError):  # The table may turn out to hold no paths.
        columns.update(stated_in(table))
    for column in (at for at in columns if _begins_alone(table, at)):
        codes, texts = table.labels(column)
        given = codes != texts.index("")
        if not (given[1:] & (codes[1:] == codes[:-1])).any():
            latest = np.maximum.accumulate(given * np.arange(len(given)))
            filled = table.columns[column].iloc[latest].reset_index(drop=True)
            table = table.with_column(column, filled)
    return table


def flags_in(table: Table) -> list[int]:
    """The columns that are named like a flag of the first or the last step, and hold one."""
    named = [at for at, name in enumerate(table.header or []) if names.is_flag(name)]
    return [at for at in named if all(map(_is_truth, table.labels(at)[1]))]


def cut_at_flags(
    rows: Rows, grouping: Grouping, titles: list[str], flags: list[int]
) -> tuple[Grouping, list[str]]:
    """Along a path, a flag may stay up for some samples. Numbered episodes may be one step long."""
    table, begins = rows.table, np.zeros(len(grouping.order), bool)
    for column in flags:
        codes, texts = table.labels(column)
        up = np.array([text.casefold() in _TRUE for text in texts]).take(codes).take(grouping.order)
        first = names.is_flag(table.label(column), "first")
        here, beside = (up[1:], up[:-1]) if first else (up[:-1], up[1:])
        begins[1:] |= here if rows.points is None else here & ~beside
    begins[grouping.starts] = True
    if begins.sum() == len(grouping.starts):
        return grouping, titles
    starts, codes = np.flatnonzero(begins), np.empty(len(begins), np.int32)
    codes[grouping.order] = begins.cumsum(dtype=np.int32) - 1
    cut = replace(grouping, columns=grouping.columns + flags, codes=codes, starts=starts)
    return (grouping, titles) if cut.backs.any() else (cut, parts_of(grouping, titles, starts))


def parts_of(grouping: Grouping, titles: list[str], starts: np.ndarray) -> list[str]:
    """The titles once the groups are cut, so that their parts begin at these `starts`."""
    groups = grouping.codes[grouping.order[starts]]
    parts = np.arange(len(starts)) - groups.searchsorted(groups)
    whole = np.bincount(groups)[groups] == 1
    return [
        titles[g] + f" (part {n + 1})" * (not w)
        for g, n, w in zip(groups, parts, whole, strict=True)
    ]


def _begins_alone(table: Table, column: int) -> bool:
    codes, texts = table.labels(column, slice(3))
    return codes.tolist() == [0, 1, 1] and not texts[1]


def _is_truth(text: str) -> bool:
    return text.casefold() in _TRUE + _FALSE
