"""The report, as one HTML page."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ddbnirl_gym import __version__, plots
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.plots.style import colours
from ddbnirl_gym.problem.recording import Recording
from ddbnirl_gym.report.tables import for_people

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { font-size: 1.1rem }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(20rem, 1fr)); gap: 1.5rem }
@media (min-width: 50rem) { .figures { grid-template-columns: 1fr 1fr } }
figure { margin: 0 } img { width: 100% } figcaption, footer { color: #555; font-size: .9rem }
.badge { color: white; border-radius: 1em; padding: .1em .5em; font-weight: bold }
.caution { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem 1rem }
"""
_COLUMNS = (
    "<i>probability</i> is that of exactly this subgoal; <i>states 90</i> is how many it takes "
    "to cover 90%; <i>share</i> is the part of all steps that the subgoal explains; "
    "<i>support</i> is the part of the posterior samples that hold a subgoal like it."
)
_GRID_COLUMNS = " <i>radius 90</i> is the distance within which it lies with 90% probability."


def page(agent: SubgoalAgent, recording: Recording | None, title: str, notes: Sequence[str]) -> str:
    """Everything that comes from the user's files is escaped."""
    diagnostics, on_grid = agent.posterior.diagnostics, agent.mdp.layout is not None
    figures = "\n".join(_figure(*figure) for figure in _figures(agent, recording))
    method = f"{type(agent).__name__}, seed {agent.settings.seed}"
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Subgoals in {escape(title)}</title>
<style>{_STYLE}</style>
<h1>Subgoals in {escape(title)}</h1>
<ul>{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>
<p class="{"" if diagnostics.converged else "caution"}">{escape(str(diagnostics))}</p>
{"".join(_html_table(*part) for part in for_people(agent).items())}
<p>{_COLUMNS}{_GRID_COLUMNS * on_grid}</p>
<div class="figures">
{figures}
</div>
<footer><p>{method}, ddbnirl-gym {__version__}</p></footer>
</html>
"""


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


def _figure(caption: str, draw: Callable[..., Any]) -> str:
    figure, image = Figure(figsize=(5.6, 4.8), layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(image, format="png", dpi=130)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _cell(value: Any) -> str:
    return escape(value) if isinstance(value, str) else f"{value:.7g}"


def _html_table(heading: str, table: pd.DataFrame) -> str:
    rows = ["".join(f"<th>{name.replace('_', ' ')}</th>" for name in table)]
    for rank, name, *values in table.itertuples():
        tint = "rgb({:.0f} {:.0f} {:.0f})".format(*255 * colours(rank)[:3])
        badge = f'<td><span class="badge" style="background: {tint}">{name}</span></td>'
        rows.append(badge + "".join(f"<td>{_cell(value)}</td>" for value in values))
    return f"<h2>{heading}</h2><table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
