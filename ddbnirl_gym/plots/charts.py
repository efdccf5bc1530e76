"""Pictures that need no geometry."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.plots import free_space
from ddbnirl_gym.plots.style import INK, axes, badge, colours, literal, named, wrapped

_MAX_EPISODES, _MAX_NAMES, _MAX_STEPS, _MAX_SUBGOALS = 400, 20, 2000, 16


def timeline(agent: SubgoalAgent | ContinuousBNIRL, ax: Axes | None = None) -> Axes:
    """A row per episode, coloured by the subgoal of each step, or in free space of each moment."""
    ax, free = axes(ax), isinstance(agent, ContinuousBNIRL)
    if isinstance(agent, ContinuousBNIRL):
        names, (image, length) = agent.recording.names, free_space.over_time(agent, _MAX_EPISODES)
    else:
        names, (image, length) = agent.demonstrations.names, _over_steps(agent)
    names, left = names[:_MAX_EPISODES], 0 if free else -0.5
    extent = (left, left + length, len(names) - 0.5, -0.5)
    ax.imshow(image, aspect="auto", interpolation="nearest", extent=extent)
    ticks = range(0, len(names), 1 + (len(names) - 1) // _MAX_NAMES)
    ax.set_yticks(ticks, [literal(names[tick]) for tick in ticks])
    if len(names) <= _MAX_NAMES:
        ax.hlines(np.arange(1, len(names)) - 0.5, *extent[:2], color="white", lw=2)
    ax.set(xlabel="time" if free else "step", ylabel="episode")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=not free))
    ranked = sorted(zip(agent.inference.ranks, agent.subgoals(), strict=True))[:_MAX_SUBGOALS]
    patches = [Patch(color=colours(rank), label=named(rank, each)) for rank, each in ranked]
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    ax.legend(
        handles=patches, title="subgoal", ncols=1 + len(patches) // 9, handlelength=1, **where
    )
    return ax


def _over_steps(agent: SubgoalAgent) -> tuple[np.ndarray, float]:
    decisions, rows = agent.fitted.lesson.decisions, min(len(agent.demonstrations), _MAX_EPISODES)
    length = decisions.step.max() + 1
    stride, shown = 1 + length // _MAX_STEPS, decisions.episode < rows
    image = np.zeros((rows, 1 + (length - 1) // stride, 4))
    tints = colours(agent.inference.ranks[agent.assignments()[shown]])
    image[decisions.episode[shown], decisions.step[shown] // stride] = tints
    return image, length


def _what_it_is(agent: Any, subgoal: Any) -> list[str]:
    if isinstance(agent, ContinuousBNIRL):
        return []
    if subgoal.in_words:
        return [wrapped(subgoal.condition, 32)]
    return [f"state {subgoal.state}"] * (agent.mdp.layout is None)


def subgoal_graph(agent: TemporalBNIRL | ContinuousBNIRL, ax: Axes | None = None) -> Axes:
    """Which subgoal follows which, with the number of switches on each arrow."""
    ax, graph, subgoals = axes(ax), agent.subgoal_graph(), agent.subgoals()[:_MAX_SUBGOALS]
    # Clockwise in the order of the task, so that most arrows are short.
    size, rank = len(subgoals), np.argsort(np.argsort(agent.inference.ranks[:_MAX_SUBGOALS]))
    outward = np.column_stack([-np.cos(2 * np.pi * rank / size), np.sin(2 * np.pi * rank / size)])
    switches = graph.switches[:size, :size] * (1 - np.eye(size, dtype=int))
    least = 0 if isinstance(agent, ContinuousBNIRL) else 1
    for source, target in np.argwhere(switches > 0.02 * switches.max(initial=0)):
        start, end, count = outward[source], outward[target], switches[source, target]
        arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.12", "color": "#666666"}
        weight = {"lw": 0.6 + 2.4 * count / switches.max(), "shrinkA": 13, "shrinkB": 13}
        ax.annotate("", tuple(end), tuple(start), arrowprops=arrow | weight)
        x, y = (start + end) / 2 + 0.06 * (end - start)[::-1] * [-1, 1]
        backing = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
        ax.text(x, y, str(count), size=8, ha="center", va="center", bbox=backing)
    for number, (subgoal, point) in enumerate(zip(subgoals, outward, strict=True)):
        badge(ax, point, agent, number, size=12)
        notes = _what_it_is(agent, subgoal)
        notes += [f"first in {graph.first[number]:.0%}"] * int(graph.first[number] > 0.02)
        dwell = float(f"{graph.dwell[number]:.3g}")
        notes += [f"dwells {dwell:g}"] * int(graph.dwell[number] > least)
        across, up = np.sign(point.round(1)).astype(int)
        ha, va = ("center", "left", "right")[across], ("center", "bottom", "top")[up]
        text = "\n".join(notes)
        ax.annotate(
            text, point, 14 * point, textcoords="offset points", size=8, c=INK, ha=ha, va=va
        )
    ax.set(xlim=(-1.8, 1.8), ylim=(-1.55, 1.55), aspect="equal")
    ax.set_axis_off()
    return ax
