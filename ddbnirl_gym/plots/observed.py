"""Episodes whose observations have a structure: in their MiniGrids, or by two of their entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from ddbnirl_gym.plots.style import INK, literal
from ddbnirl_gym.problem.minigrid import objects
from ddbnirl_gym.problem.spaces.coding import Coding
from ddbnirl_gym.problem.spaces.numbering import Numbering, leaf_name

_MAX_GRIDS, _MAX_EPISODES = 4, 200
_COLOURS = ("#d62728", "#2ca02c", "#1f5fd6", "#8a3fc7", "#e0b400", "#777777")
_GROUND = {objects.WALL: "#9a9a9a", objects.GOAL: "#a5dba0", objects.LAVA: "#ff9d5c"}
_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 25)) for f in (np.sin, np.cos)])
_SHANK = [(0.05, -0.02), (0.05, 0.14), (0.22, 0.14), (0.22, 0.4), (-0.07, 0.4), (-0.07, -0.02)]
_SHAPES = {
    objects.KEY: np.vstack([0.2 * _CIRCLE - [0, 0.2], _SHANK]),
    objects.BALL: 0.35 * _CIRCLE,
    objects.BOX: 0.45 * _CIRCLE[3::6],
}
_HEADINGS = ">v<^"


def episodes(ax: Axes, paths: Sequence[Any], numbering: Numbering, tints: Any = None) -> Axes:
    """Each from a mark. `tints` has, for each episode, a colour per decision."""
    lines = _on_axes(ax, paths, numbering.coding) if numbering.closed else _in_grids(ax, paths)
    for number, line in enumerate(lines):
        alpha = float(np.clip(3 / len(lines), 0.15, 0.8))
        start = "o" if numbering.closed else _HEADINGS[paths[number][0]["direction"]]
        ax.plot(*line.T, c=INK, lw=1.2, alpha=alpha, marker=start, ms=6, markevery=[0])
        if tints is not None:
            own = tints[number]
            x, y = line[: len(own)].T
            ax.scatter(x, y, c=own, s=18, linewidths=0, zorder=3)
    return ax


def _on_axes(ax: Axes, paths: Sequence[Any], coding: Coding) -> list[np.ndarray]:
    """By the two entries that change most often; or if only one does, by that and the step."""
    rows = [coding.vectors(path) for path in paths[:_MAX_EPISODES]]
    changes = sum((np.diff(path, axis=0) != 0).sum(axis=0) for path in rows)
    chosen = np.sort(
        np.argsort(-changes, kind="stable")[: max(1, min(2, np.count_nonzero(changes)))]
    )
    names = [
        leaf_name(leaf) + f"[{at}]" * (leaf.span.stop - leaf.span.start > 1)
        for leaf in coding.leaves
        for at in range(leaf.span.stop - leaf.span.start)
    ]
    labels = ["step", *(literal(names[entry]) for entry in chosen)][-2:]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    whole = np.append(True, coding.whole[chosen])[-2:]
    for axis, integer in zip((ax.xaxis, ax.yaxis), whole, strict=True):
        axis.set_major_locator(MaxNLocator(6, integer=integer))
    # A little apart, so that paths through the same values can be told from each other.
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, (len(rows), 2)) * whole
    lines = (np.column_stack([np.arange(len(path)), path[:, chosen]])[:, -2:] for path in rows)
    return [line + shift for line, shift in zip(lines, shifts, strict=True)]


def _in_grids(ax: Axes, paths: Sequence[Any]) -> list[np.ndarray]:
    """The first episodes side by side, each in its layout as it began."""
    lines, left, tallest = [], 0, 0
    for path in paths[:_MAX_GRIDS]:
        grid = np.asarray(path[0]["grid"])
        _layout(ax, grid, left)
        lines.append(
            np.array([observation["position"] for observation in path]) + np.array([left, 0])
        )
        left, tallest = left + len(grid) + 1, max(tallest, grid.shape[1])
    ax.set(xlim=(-0.5, left - 1.5), ylim=(tallest - 0.5, -0.5), aspect="equal")
    ax.set_axis_off()
    return lines


def _layout(ax: Axes, grid: np.ndarray, left: int) -> None:
    kind, colour = grid[..., 0], grid[..., 1]
    image = to_rgba_array([_GROUND.get(each, "#f5f5f2") for each in kind.ravel()])
    image = image.reshape(*kind.shape, 4)
    tinted = np.isin(kind, (objects.DOOR, objects.FLOOR))
    image[tinted] = to_rgba_array(_COLOURS)[colour[tinted]]
    image[kind == objects.FLOOR, 3] = 0.3
    extent = (left - 0.5, left + len(grid) - 0.5, grid.shape[1] - 0.5, -0.5)
    ax.imshow(image.transpose(1, 0, 2), extent=extent, interpolation="nearest")
    for x, y in np.argwhere(np.isin(kind, list(_SHAPES))):
        shape = Polygon(_SHAPES[kind[x, y]] + [x + left, y], fc=_COLOURS[colour[x, y]], lw=0)
        ax.add_patch(shape)
