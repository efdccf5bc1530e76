"""The results of `ddbnirl fit`: two tables, and a page that needs no other file."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ddbnirl_gym import __version__, plots
from ddbnirl_gym.agents.base import StationaryAgent
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.plots.style import colours
from ddbnirl_gym.recording import Recording

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(20rem, 1fr)); gap: 1.5rem }
@media (min-width: 50rem) { .figures { grid-template-columns: 1fr 1fr } }
figure { margin: 0 } img { width: 100% } figcaption, footer { color: #555; font-size: .9rem }
.badge { color: white; border-radius: 1em; padding: .1em .5em; font-weight: bold }
.caution { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem 1rem }
"""
_COLUMNS = (
    "<i>probability</i> is that of exactly this state; <i>states 90</i> is how many it takes "
    "to cover 90%; <i>share</i> is the part of all steps that the subgoal explains."
)
_GRID_COLUMNS = " <i>radius 90</i> is the distance within which it lies with 90% probability."


def subgoal_table(agent: SubgoalAgent) -> pd.DataFrame:
    rows, layout, assigned = [], agent.mdp.layout, agent.assignments()
    for number, subgoal in enumerate(agent.subgoals()):
        belief, place = subgoal.distribution, {}
        if layout is not None:
            points = layout.to_points(np.arange(len(belief)))
            away = np.hypot(*(points - points[subgoal.state]).T)
            radius = np.sort(away)[_covering(belief[np.argsort(away)]) - 1]
            place = dict(zip("xy", points[subgoal.state].round(12), strict=True))
            place["radius_90"] = float(f"{radius:.3g}")
        rows.append(
            {
                "subgoal": number,
                "state": subgoal.state,
                **place,
                "probability": round(subgoal.probability, 3),
                "states_90": _covering(np.sort(belief)[::-1]),
                "share": round(subgoal.share, 3),
                "episodes": len(np.unique(agent._decisions.episode[assigned == number])),
            }
        )
    return pd.DataFrame(rows)


def segment_table(agent: SubgoalAgent) -> pd.DataFrame:
    decisions, demos, layout = agent._decisions, agent.demonstrations, agent.mdp.layout
    columns = {
        "episode": np.array(demos.names, object)[decisions.episode],
        "step": decisions.step,
        "time": decisions.time,
        "state": decisions.state,
    }
    if layout is not None:
        columns |= dict(zip("xy", layout.to_points(decisions.state).round(12).T, strict=True))
    if demos.actions is None:
        columns["inferred_action"] = agent.inferred_actions().argmax(axis=1)
    else:
        columns["action"] = decisions.action
    return pd.DataFrame({**columns, "subgoal": agent.assignments()})


def page(agent: SubgoalAgent, recording: Recording | None, title: str, notes: Sequence[str]) -> str:
    """Everything that comes from the user's files is escaped."""
    diagnostics, on_grid = agent.posterior.diagnostics, agent.mdp.layout is not None
    figures = "\n".join(_figure(*figure) for figure in _figures(agent, recording))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Subgoals in {escape(title)}</title>
<style>{_STYLE}</style>
<h1>Subgoals in {escape(title)}</h1>
<ul>{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>
<p class="{"" if diagnostics.converged else "caution"}">{escape(str(diagnostics))}</p>
{_html_table(subgoal_table(agent))}
<p>{_COLUMNS}{_GRID_COLUMNS * on_grid}</p>
<div class="figures">
{figures}
</div>
<footer><p>{type(agent).__name__}, seed {agent._seed}, ddbnirl-gym {__version__}</p></footer>
</html>
"""


def _covering(probabilities: np.ndarray) -> int:
    return int(np.searchsorted(probabilities.cumsum(), 0.9 - 1e-9)) + 1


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
        ("Where each subgoal may lie.", posteriors),
        ("The subgoal at each step of each episode.", lambda ax: plots.timeline(agent, ax)),
    ]
    if isinstance(agent, TemporalBNIRL):
        caption = "Which subgoal follows which, and how often that was seen."
        figures.append((caption, lambda ax: plots.subgoal_graph(agent, ax)))
    if isinstance(agent, StationaryAgent):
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


def _html_table(table: pd.DataFrame) -> str:
    rows = ["".join(f"<th>{name.replace('_', ' ')}</th>" for name in table)]
    for number, *values in table.itertuples(index=False):
        tint = "rgb({:.0f} {:.0f} {:.0f})".format(*255 * colours(number)[:3])
        badge = f'<td><span class="badge" style="background: {tint}">{number}</span></td>'
        rows.append(badge + "".join(f"<td>{value:.7g}</td>" for value in values))
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
