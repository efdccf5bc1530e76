"""Pictures over the state space: on its grid if it has one, and otherwise by state number."""

from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.plots import free_space, observed
from ddbnirl_gym.plots.style import INK, axes, badge, colours, letter, literal, named, wrapped
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.mdp import as_mdp
from ddbnirl_gym.problem.recording import Recording
from ddbnirl_gym.problem.simulators.spaces import numbering_for

_MAX_EPISODES, _MAX_NAMED = 200, 6


def demonstrations(data: Demonstrations | Recording, env: Any, ax: Axes | None = None) -> Axes:
    """The paths of the episodes, each from a dot. `env` may be a `TabularMDP`."""
    numbering = numbering_for(env) if isinstance(env, gym.Env) else as_mdp(env).numbering
    if numbering.coding and isinstance(data, Demonstrations):
        return observed.episodes(axes(ax), data.states, numbering)
    ax, layout = axes(ax), as_mdp(env).layout
    if layout is not None:
        _grid(ax, layout)
    if isinstance(data, Recording):
        paths = tracking.unbroken_paths(data)
        ax.set(xlabel=literal(data.axes[0]), ylabel=literal(data.axes[1]))
    elif layout is not None:
        paths = _apart([layout.to_points(path) for path in data.states], layout)
    else:
        paths = [np.column_stack([np.arange(len(path)), path]) for path in data.states]
        _by_step(ax)
    for path in paths[:_MAX_EPISODES]:
        alpha = float(np.clip(3 / len(paths), 0.12, 0.6))
        ax.plot(*path.T, c=INK, lw=1, alpha=alpha, marker="o", ms=4, markevery=[0])
    return ax


def partition(
    agent: SubgoalAgent | ContinuousBNIRL, ax: Axes | None = None, labels: np.ndarray | None = None
) -> Axes:
    """The decisions, and for the spatial model all states, in the colour of their subgoal.

    `labels`, one per node, shows another partition instead, such as `agent.annealed_labels()`.
    """
    if isinstance(agent, ContinuousBNIRL):
        return free_space.paths(agent, axes(ax))
    ax, layout, decisions = axes(ax), agent.mdp.layout, agent.fitted.lesson.decisions
    learned, lesson = agent.inference, agent.fitted.lesson
    groups = (
        learned.ranks[learned.node_subgoals[learned.users_nodes]]
        if labels is None
        else np.unique(labels, return_inverse=True)[1]
    )
    tints = colours(groups[decisions.state] if learned.model.by_state else groups)
    if lesson.mdp.numbering.coding:
        by_episode = np.split(tints, np.cumsum(lesson.shown.lengths)[:-1])
        observed.episodes(ax, lesson.shown.states, lesson.mdp.numbering, by_episode)
        return ax if labels is not None else _name_subgoals(ax, agent)
    if layout is None:
        ax.scatter(decisions.step, decisions.state, c=tints, s=14, linewidths=0)
        _by_step(ax)
        return ax
    _grid(ax, layout, colours(groups) * [1, 1, 1, 0.18] if agent.inference.model.by_state else None)
    points = layout.to_points(decisions.state)
    moves = np.array(layout.moves, float)[decisions.action]
    hidden = decisions.action < 0
    moves[hidden] = layout.to_points(decisions.successor[hidden]) - points[hidden]
    _arrows(ax, layout, points, moves, tints)
    if labels is None:
        _mark_subgoals(ax, agent, layout)
    return ax


def subgoal_posteriors(agent: SubgoalAgent | ContinuousBNIRL, ax: Axes | None = None) -> Axes:
    """Where each subgoal may lie. On a grid, the shading is relative to each one's peak.

    For conditions, it shows the most probable ones.
    """
    if isinstance(agent, ContinuousBNIRL):
        return free_space.paths(agent, axes(ax))
    ax, layout, subgoals = axes(ax), agent.mdp.layout, agent.subgoals()
    if candidates := agent.inference.choices.candidates:
        return _likely_conditions(ax, agent, [each.text for each in candidates.conditions])
    beliefs = np.array([subgoal.distribution for subgoal in subgoals])
    if layout is None:
        for number, (subgoal, belief) in enumerate(zip(subgoals, beliefs, strict=True)):
            states = np.flatnonzero(belief > 0.002)
            ax.vlines(states, 0, belief[states], color=colours(agent.inference.ranks[number]), lw=2)
            badge(ax, (subgoal.state, subgoal.probability + 0.05), agent, number)
        ax.set(xlabel="state", ylabel="probability", ylim=(0, 1.12))
        ax.set_xlim(-0.04 * agent.mdp.n_states, 1.04 * agent.mdp.n_states)
        return ax
    relative = beliefs / beliefs.max(axis=1, keepdims=True)
    shading = colours(agent.inference.ranks[relative.argmax(axis=0)])
    shading[:, 3] = 0.85 * relative.max(axis=0) ** 0.6
    _grid(ax, layout, shading)
    _mark_subgoals(ax, agent, layout)
    return ax


def policy(agent: Any, ax: Axes | None = None, subgoal: int | None = None) -> Axes:
    """The action to run in each state, over the entropy of the prediction: dark means unsure.

    A temporal agent has a policy for each `subgoal`, by default the first.
    """
    if isinstance(agent, ContinuousBNIRL):
        raise ValueError(
            "ContinuousBNIRL has no policy over states: draw what predict does instead"
        )
    if agent.mdp.numbering.coding:
        raise ValueError(
            "this environment's states have no order or grid to draw a policy over. To see what it "
            "does, pass Demonstrations(evaluate(agent, env).paths) to plots.demonstrations"
        )
    ax, mdp, layout, shading = axes(ax), agent.mdp, agent.mdp.layout, None
    if isinstance(agent, TemporalBNIRL):
        actions = agent.phase_policies()[subgoal or 0]
    elif isinstance(agent, Stationary):
        actions, shading = agent.best_actions(), agent.entropy()
    else:
        raise ValueError(f"{type(agent).__name__} has no policy that can be drawn")
    states = mdp.states_with_a_choice
    scale: dict[str, Any] = {"cmap": "YlOrBr", "vmin": 0, "vmax": np.log(mdp.n_actions)}
    if layout is None:
        drawn: Any = ax.scatter(states, actions[states], c=INK, s=22)
        if shading is not None:
            drawn = ax.scatter(states, actions[states], c=shading[states], s=14, **scale)
        ax.set(xlabel="state", ylabel="action", yticks=range(mdp.n_actions))
    else:
        if shading is not None:
            drawn = ax.imshow(
                shading.reshape(layout.shape), extent=layout.extent, alpha=0.8, **scale
            )
        _grid(ax, layout)
        moves = np.array(layout.moves, float)[actions[states]]
        _arrows(ax, layout, layout.to_points(states), moves, INK, length=0.65)
        if isinstance(agent, TemporalBNIRL):
            badge(ax, layout.to_points(agent.subgoals()[subgoal or 0].state), agent, subgoal or 0)
    if shading is not None:
        ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="entropy (nats)")
    return ax


def _name_subgoals(ax: Axes, agent: SubgoalAgent) -> Axes:
    ranked = sorted(zip(agent.inference.ranks, agent.subgoals(), strict=True))[:_MAX_NAMED]
    keys = [Patch(color=colours(rank), label=named(rank, each)) for rank, each in ranked]
    ax.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9)
    return ax


def _likely_conditions(ax: Axes, agent: SubgoalAgent, texts: list[str]) -> Axes:
    bars = [
        (rank, goal, subgoal.belief[goal])
        for rank, subgoal in sorted(zip(agent.inference.ranks, agent.subgoals(), strict=True))[
            :_MAX_NAMED
        ]
        for goal in np.argsort(-subgoal.belief)[:4]
        if goal == subgoal.goal or subgoal.belief[goal] >= 0.01
    ]
    ranks, _, chances = zip(*bars, strict=True)
    ax.bar_label(ax.barh(range(len(bars)), chances, color=colours(ranks)), fmt="%.2f", padding=3)
    lines = min(5, 1 + 16 // len(bars))
    labels = [f"{letter(rank)}: {wrapped(texts[goal], most=lines)}" for rank, goal, _ in bars]
    ax.set_yticks(range(len(bars)), labels)
    ax.set(xlabel="probability", xlim=(0, 1.15), ylim=(max(len(bars), 4) - 0.5, -0.5))
    return ax


def _grid(ax: Axes, layout: Layout, shading: np.ndarray | None = None) -> None:
    image = np.zeros((layout.shape[0] * layout.shape[1], 4)) if shading is None else shading.copy()
    image[list(layout.walls)] = to_rgba(INK)
    ax.imshow(image.reshape(*layout.shape, 4), extent=layout.extent, interpolation="nearest")
    ax.set(xlim=layout.extent[:2], ylim=layout.extent[2:])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=layout.cell_size == 1, steps=[1, 2, 5, 10]))


def _by_step(ax: Axes) -> None:
    ax.set(xlabel="step", ylabel="state")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _arrows(
    ax: Axes, layout: Layout, points: np.ndarray, moves: np.ndarray, tints: Any, length: float = 0.8
) -> None:
    moves = moves * length * layout.cell_size / (np.hypot(*moves.T)[:, None] + 1e-12)
    in_data_units: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "units": "xy", "scale": 1}
    head: dict[str, Any] = {"headwidth": 3.5, "headlength": 3.5, "headaxislength": 3.2}
    width = 0.15 * length * layout.cell_size
    ax.quiver(
        *points.T,
        *moves.T,
        color=tints,
        width=width,
        zorder=2.5,
        pivot="middle",
        **in_data_units,
        **head,
    )


def _mark_subgoals(ax: Axes, agent: SubgoalAgent, layout: Layout) -> None:
    for number, subgoal in reversed(list(enumerate(agent.subgoals()))):
        badge(ax, layout.to_points(subgoal.state), agent, number)


def _apart(paths: list[np.ndarray], layout: Layout) -> list[np.ndarray]:
    """Shift each path a little, so that those through the same cells can be told apart."""
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, (len(paths), 2)) * (len(paths) > 1)
    return [path + shift * layout.cell_size for path, shift in zip(paths, shifts, strict=True)]
