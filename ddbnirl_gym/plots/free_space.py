"""Pictures of subgoals in free space."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.plots.raw import widest_axes
from ddbnirl_gym.plots.style import INK, badge, colours, literal
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.recording import is_lost

_MOST_SAMPLES, _MOST_BADGES, _COLUMNS = 20_000, 40, 1500
_NINETY = np.sqrt(-2 * np.log(0.1))
"""The radius of the circle that holds 90% of a standard normal in a plane."""


def strokes(agent: ContinuousBNIRL, most: int = _MOST_SAMPLES) -> list[tuple[int, np.ndarray]]:
    """The unbroken parts of each segment, thinned to about `most` samples, with their ranks."""
    fit, recording = agent.inference, agent.recording
    points, starts = np.vstack(recording.points), tracking.starts_of(recording)
    breaks = {
        *starts.tolist(),
        *(starts[g.episode] + g.after for g in tracking.find_gaps(recording)),
    }
    cuts, stride, parts = (
        sorted(breaks | {*fit.segments.stop.tolist()}),
        1 + len(points) // most,
        [],
    )
    for first, stop in itertools.pairwise(cuts):
        joins = stop < len(points) and stop not in breaks
        part = points[first : stop + joins]
        if len(part := part[~is_lost(part)]):
            parts.append(
                (int(fit.ranks[fit.assignments[first]]), np.vstack([part[:-1:stride], part[-1]]))
            )
    return parts[:most]


def paths(agent: ContinuousBNIRL, ax: Axes, shown: np.ndarray | None = None) -> Axes:
    """Along two axes. The filled region holds a subgoal, and the dashed one a visit, with 90%."""
    shown = widest_axes(agent.recording) if shown is None else shown
    if len(shown) < 2:
        return _along_a_line(agent, ax)
    ranks, parts = zip(*strokes(agent), strict=True)
    alpha = float(np.clip(60 / len(parts), 0.15, 0.8))
    ax.add_collection(
        LineCollection([p[:, shown] for p in parts], colors=colours(ranks), lw=1, alpha=alpha)
    )
    starts = np.array([path[0, shown] for path in tracking.tracked(agent.recording)])
    ax.scatter(starts[:, 0], starts[:, 1], s=8, c=INK, zorder=3)
    angles, size = np.linspace(0, 2 * np.pi, 60), tracking.span(agent.recording)[shown].max()
    circle = _NINETY * np.column_stack([np.cos(angles), np.sin(angles)])
    for number, subgoal in enumerate(agent.subgoals()[:_MOST_BADGES]):
        centre, tint = subgoal.point[shown], colours(agent.inference.ranks[number])
        doubt, spread = (
            centre + circle @ np.linalg.cholesky(matrix[np.ix_(shown, shown)]).T
            for matrix in (subgoal.covariance, subgoal.spread)
        )
        ax.add_patch(Polygon(doubt, fc=tint, ec=INK, lw=0.6, alpha=0.6, zorder=3))
        ax.add_patch(Polygon(spread, fill=False, ec=tint, ls="--", lw=1, zorder=3))
        badge(ax, centre + 0.05 * size, agent, number)
        ax.update_datalim([centre + 0.07 * size])
    ax.set(
        xlabel=literal(agent.recording.axes[shown[0]], 40),
        ylabel=literal(agent.recording.axes[shown[1]], 40),
    )
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(nbins=5)
    return ax


def over_time(agent: ContinuousBNIRL, episodes: int) -> tuple[np.ndarray, float]:
    """An image with a row for each of the first episodes, pale during stays; and its length."""
    fit, (start, end) = agent.inference, agent.inference.spans
    began = np.array([times[0] for times in agent.recording.times])[fit.segments.episode]
    shown = fit.segments.episode < episodes
    length = float((end - began)[shown].max()) or 1.0
    image = np.zeros((min(episodes, len(agent.recording)), _COLUMNS, 4))
    edges = np.round((np.array([start, end - fit.dwell, end]) - began) / length * _COLUMNS).astype(
        int
    )
    rows = zip(
        fit.segments.episode[shown],
        fit.ranks[fit.segments.subgoal[shown]],
        edges.T[shown],
        strict=True,
    )
    for episode, rank, (first, arrival, last) in rows:
        image[episode, first:last] = colours(rank)
        image[episode, max(first, arrival) : last, 3] = 0.55
    return image, length


def _along_a_line(agent: ContinuousBNIRL, ax: Axes) -> Axes:
    recording, fit = agent.recording, agent.inference
    some = slice(None, None, 1 + len(fit.assignments) // _MOST_SAMPLES)
    times = np.concatenate([times - times[0] for times in recording.times])
    ax.scatter(
        times[some],
        np.vstack(recording.points)[some, 0],
        s=4,
        c=colours(fit.ranks[fit.assignments[some]]),
    )
    for number, subgoal in enumerate(agent.subgoals()[:_MOST_BADGES]):
        ax.axhline(subgoal.point[0], c=colours(fit.ranks[number]), ls="--", lw=1)
        badge(ax, (0, subgoal.point[0]), agent, number)
    ax.set(xlabel="time", ylabel=literal(recording.axes[0], 40))
    return ax
