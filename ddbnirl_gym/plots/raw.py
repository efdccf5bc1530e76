"""A recording as it was read."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ddbnirl_gym.plots.style import INK, literal
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import Recording, is_lost

_MOST_MARKS, _MOST_SAMPLES = 2000, 200_000
_GREYS = ("#222222", "#4a6785", "#85704a", "#5f7f63", "#7d5f7f")


def widest_axes(recording: Recording, count: int = 2) -> np.ndarray:
    """Those along which it spreads most, in their own order."""
    return np.sort(np.argsort(-tracking.span(recording), kind="stable")[:count])


def raw_paths(recording: Recording, dropped: Mapping[str, np.ndarray], ax: Axes) -> Axes:
    """With a mark at each gap, and at each dropped sample; on the border if it lies far out."""
    shown, gaps = widest_axes(recording), tracking.find_gaps(recording)
    paths = [path[:, shown] for path in tracking.unbroken_paths(recording)]
    labels = [literal(recording.axes[axis], 40) for axis in shown]
    if len(shown) == 1:
        paths = [np.column_stack([np.arange(len(path)), path]) for path in paths]
        labels, dropped, gaps = ["sample", *labels], {}, []
    stride = 1 + sum(map(len, paths)) // _MOST_SAMPLES
    ax.add_collection(
        LineCollection([p[::stride] for p in paths], colors=_GREYS, lw=0.8, alpha=0.8)
    )
    starts = np.array([path[~is_lost(path)][0] for path in paths])
    ax.scatter(starts[:, 0], starts[:, 1], s=12, c=INK, zorder=3)
    low, high = np.nanmin(np.vstack(paths), axis=0), np.nanmax(np.vstack(paths), axis=0)
    margin = 0.1 * (np.max(high - low) or 1)
    if gaps:
        edges = np.array(
            [recording.points[g.episode][[g.before, g.after]] for g in gaps[:_MOST_MARKS]]
        )
        ax.add_collection(
            LineCollection(list(edges[..., shown]), colors="#0072b2", ls=":", label="gap")
        )
    for (what, points), marker in zip(dropped.items(), "x+1234", strict=False):
        points = points[~is_lost(points)][:, shown]
        if len(points):
            marks = points[:: 1 + len(points) // _MOST_MARKS].clip(low - margin, high + margin)
            far = ((points < low - margin) | (points > high + margin)).any()
            label = f"dropped: {what} ({len(points):,}{', off the scale' if far else ''})"
            ax.scatter(
                marks[:, 0], marks[:, 1], marker=marker, c="#d55e00", s=45, label=label, zorder=4
            )
    ax.autoscale_view()
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.set_aspect("equal" if len(shown) == 2 else "auto", adjustable="datalim")
    ax.locator_params(nbins=5)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9)
    return ax
