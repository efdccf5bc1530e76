"""Which axis of an array runs over episodes, which over samples, and which over coordinates."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.ragged import as_array, is_ragged
from ddbnirl_gym.io.formats.records import native
from ddbnirl_gym.io.options import AXES, flag

_ENOUGH = 200
_FEW_SAMPLES = 5


def in_order(array: Any, axes: str, source: str) -> Any:
    """With these `axes` in the usual order. A list runs over episodes."""
    named = axes.split(",")
    if is_ragged(array) and len(array) and as_array(array[0]).ndim:
        return [
            in_order(one, ",".join(n for n in named if n != "episodes"), source) for one in array
        ]
    if (array := as_array(native(array))).ndim != len(named):
        raise ValueError(
            f"{source}: {flag('axes')} names {len(named)}, but an array has shape {array.shape}"
        )
    return array.transpose([named.index(axis) for axis in AXES if axis in named])


def unusual_axes(array: np.ndarray) -> tuple[str, bool] | None:
    """If its episodes do not seem to come first, and whether that is beyond doubt.

    Two axes are those of a single coordinate.
    """
    if array.ndim not in (2, 3) or array.dtype.kind not in "fiu" or min(array.shape) < 2:
        return None
    sizes, stack = array.shape, array.ndim == 3
    other = 2 if stack and sizes[2] > max(3, sizes[1]) else 1
    if sizes[0] > max(10, sizes[other]):
        sure = _runs_on(array, 0) and not _runs_on(array, other)
        if sure or sizes[other] <= _FEW_SAMPLES or 5 * _stride(array, 0) < _stride(array, other):
            later = "coordinates,episodes" if other == 2 else "episodes" + ",coordinates" * stack
            return f"samples,{later}", sure
    short = 1 if stack and sizes[1] < sizes[2] else 2
    # Demonstrations of one task are more alike than the coordinates of one.
    if stack and sizes[0] <= 3 < sizes[short] and 2 * _stride(array, short) < _stride(array, 0):
        return "coordinates," + ("episodes,samples" if short == 1 else "samples,episodes"), False
    return None


def point_names(
    labels: Mapping[str, list[str]], wanted: str | None, shape: tuple[int, ...]
) -> list[str]:
    """Which texts name body parts or markers, and not episodes or the angles of joints."""

    def fitness(title: str) -> tuple[bool, bool, bool]:
        chosen = wanted is not None and names.plain(wanted) in map(names.plain, labels[title])
        parts = any(names.hints(word.removesuffix("s"), "part") for word in names.words(title))
        if len(shape) == 3:
            return chosen, parts and not len(labels[title]) == shape[2] < shape[1], False
        return chosen, parts, not names.first_axes(labels[title])

    best = max(labels, key=fitness, default=None)
    return labels[best] if best is not None and any(fitness(best)) else []


def axes_with_points(shape: tuple[int, ...], points: int, flat: bool) -> list[str]:
    """The orders that fit, the likeliest first. The samples are many, and `flat` ones have no z."""
    samples = len(shape) - 1 - int(np.argmax(shape[::-1]))
    rest = [at for at in range(len(shape)) if at != samples]
    orders = [
        {samples: "samples", p: "points", c: "coordinates"}
        for p, c in itertools.permutations(rest[::-1], 2)
        if shape[p] == points and (shape[c] in (2, 3 - flat) or len(shape) == 3)
    ]
    orders.sort(key=lambda order: order.get(len(shape) - 1) != "coordinates")
    return [",".join(order.get(at, "episodes") for at in range(len(shape))) for order in orders]


def holds_poses(array: Any) -> bool:
    """Whether it has matrices of 4 by 4 with a pose's last row. Lost ones may be blank."""
    array = array[0] if is_ragged(array) and len(array) else array
    square = (
        isinstance(array, np.ndarray) and array.shape[-2:] == (4, 4) and array.dtype.kind in "fiu"
    )
    return square and bool((array[..., 3, :] == (0, 0, 0, 1)).all(axis=-1).mean() > 0.5)


def _runs_on(array: np.ndarray, axis: int) -> bool:
    """Whether entries differ the more, the further apart they are, both near and far."""
    step, far = _stride(array, axis), min(array.shape[axis], _ENOUGH) // 3
    least = ((2, 1.2), (4, 1.5), (far, 2.5))
    return all(_stride(array, axis, lag) > growth * step for lag, growth in least)


def _stride(array: np.ndarray, axis: int, lag: int = 1) -> float:
    """The usual difference between entries so far apart, or NaN if none differ.

    They are taken from all over the array, as the tracking may start late or stand still at first.
    """
    turned = np.moveaxis(array, axis, 0)
    spread = tuple(slice(None, None, 1 + size // _ENOUGH) for size in turned.shape)
    later, earlier = (part[spread].astype(np.float64) for part in (turned[lag:], turned[:-lag]))
    with np.errstate(invalid="ignore"):
        sizes = np.abs(later - earlier)
    known, within = np.isfinite(sizes), tuple(range(1, array.ndim))
    sums = sizes.sum(axis=within, where=known)
    means = sums[sums > 0] / known.sum(axis=within)[sums > 0]
    return float(np.median(means)) if means.size else np.nan
