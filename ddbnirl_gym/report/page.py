"""The report of `ddbnirl fit`."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from ddbnirl_gym import plots
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.io.recordings import Reading
from ddbnirl_gym.problem.recording import Recording
from ddbnirl_gym.report import html

_COLUMNS = (
    "<i>probability</i> is that of exactly this subgoal; <i>states 90</i> is how many it takes "
    "to cover 90%; <i>share</i> is the part of all steps that the subgoal explains; "
    "<i>support</i> is the part of the posterior samples that hold a subgoal like it."
)
_GRID_COLUMNS = " <i>radius 90</i> is the distance within which it lies with 90% probability."


def page(
    agent: SubgoalAgent,
    reading: Reading | None,
    tables: dict[str, pd.DataFrame],
    title: str,
    notes: Sequence[str],
) -> str:
    figures = [html.as_read(reading)] if reading else []
    figures += [
        html.figure(*each) for each in _figures(agent, reading.recording if reading else None)
    ]
    legend = _COLUMNS + _GRID_COLUMNS * (agent.mdp.layout is not None)
    return html.document(agent, title, notes, tables, legend, figures)


def _figures(
    agent: SubgoalAgent, recording: Recording | None
) -> list[tuple[str, Callable[..., Any]]]:
    data = agent.demonstrations if recording is None else recording

    def posteriors(ax: Any) -> None:
        plots.subgoal_posteriors(agent, ax)
        if agent.mdp.layout is not None:
            plots.demonstrations(data, agent.mdp, ax)

    figures: list[tuple[str, Callable[..., Any]]] = [
        ("Each step, in the colour of its subgoal.", lambda ax: plots.partition(agent, ax)),
        ("Where each subgoal may lie. Hollow ones are doubtful.", posteriors),
        ("The subgoal at each step of each episode.", lambda ax: plots.timeline(agent, ax)),
    ]
    if isinstance(agent, TemporalBNIRL):
        caption = "Which subgoal follows which, and how often that was seen."
        figures.append((caption, lambda ax: plots.subgoal_graph(agent, ax)))
    if isinstance(agent, Stationary):
        figures.append(("The policy. Dark means unsure.", lambda ax: plots.policy(agent, ax)))
    return figures
