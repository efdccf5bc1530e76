"""A detector's bounding box, whose centre is the position."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.options import flag
from ddbnirl_gym.io.roles.points import Point, moving
from ddbnirl_gym.io.table import Table

_PREFIX = re.compile("^(bbox|bb|box|boundingbox|rect)")
_NEAR = ("left top", "xmin ymin", "minx miny", "xtl ytl")
_FAR = ("right bottom", "xmax ymax", "maxx maxy", "xbr ybr")
_SIZES = ("width height", "w h")


def centred(table: Table, points: list[Point]) -> Table:
    """With the centre in place of the box, unless another of the `points` moves.

    The names x1, y1, x2 and y2 make no box, as they may be those of two markers.
    """
    bare = [_PREFIX.sub("", names.plain(names.without_unit(name))) for name in table.header or []]
    near, far, sizes = (_pair(bare, spellings) for spellings in (_NEAR, _FAR, _SIZES))
    box = near + (far or sizes)
    alone = all(set(point.columns) <= set(box) for point in moving(table, points))
    if len(box) < 4 or not alone or table.constant.issuperset(box):
        return table
    corner, other = np.split(edges := np.array(list(map(table.numbers, box))), 2)
    size = other - corner if far else other
    size[:, (edges == edges[0]).all(axis=0)] = 0  # A value that marks lost tracking stays itself.
    if (size < 0).sum() > (size > 0).sum() / 100:
        return table
    table.note(
        f"the position is the centre of the box in {', '.join(map(table.label, box))}; "
        f"{flag('columns')} chooses a corner"
    )
    header, columns = list(table.header or []), list(table.columns)
    titles = ("centre x", "centre y", "width", "height")
    for at, title, values in zip(box, titles, [*(corner + size / 2), *size], strict=True):
        header[at], columns[at] = title, pd.Series(values)
    return replace(table, header=header, columns=columns, constant=table.constant.difference(box))


def _pair(bare: list[str], spellings: tuple[str, ...]) -> list[int]:
    """The columns of one of them. A name that stands twice belongs to several boxes."""
    pairs = (pair for pair in map(str.split, spellings) if set(map(bare.count, pair)) == {1})
    return list(map(bare.index, next(pairs, [])))
