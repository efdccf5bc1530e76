"""A report as one HTML page. Everything that comes from the user's files is escaped."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ddbnirl_gym import __version__
from ddbnirl_gym.io.recordings import Reading
from ddbnirl_gym.plots.raw import raw_paths
from ddbnirl_gym.plots.style import colours

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { font-size: 1.1rem }
.wide { overflow-x: auto } th, td { overflow-wrap: normal }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(20rem, 1fr)); gap: 1.5rem }
@media (min-width: 50rem) { .figures { grid-template-columns: 1fr 1fr } }
figure { margin: 0 } img, canvas { width: 100% } canvas { cursor: grab; touch-action: none }
figcaption, footer { color: #555; font-size: .9rem }
.badge { color: white; border-radius: 1em; padding: .1em .5em; font-weight: bold }
.caution { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem 1rem }
"""


def document(
    agent: Any,
    title: str,
    notes: Sequence[str],
    tables: dict[str, pd.DataFrame],
    legend: str,
    figures: Sequence[str],
) -> str:
    """`legend` and `figures` are HTML."""
    diagnostics, method = agent.posterior.diagnostics, type(agent).__name__
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Subgoals in {escape(title)}</title>
<style>{_STYLE}</style>
<h1>Subgoals in {escape(title)}</h1>
<ul>{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>
<p class="{"" if diagnostics.converged else "caution"}">{escape(str(diagnostics))}</p>
{"".join(_html_table(*part) for part in tables.items())}
<p>{legend}</p>
<div class="figures">
{"".join(figures)}
</div>
<footer><p>{method}, seed {agent.settings.seed}, ddbnirl-gym {__version__}</p></footer>
</html>
"""


def as_read(reading: Reading) -> str:
    caption = "The paths as they were read, each from a dot. Check that these are yours."
    return figure(caption, lambda ax: raw_paths(reading.recording, reading.dropped, ax))


def figure(caption: str, draw: Callable[..., Any]) -> str:
    canvas, image = Figure(figsize=(5.6, 4.8), layout="constrained"), io.BytesIO()
    draw(canvas.add_subplot())
    canvas.savefig(image, format="png", dpi=130)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _cell(value: Any) -> str:
    return escape(value) if isinstance(value, str) else f"{value:.9g}"


def _html_table(heading: str, table: pd.DataFrame) -> str:
    rows = ["".join(f"<th>{escape(name.replace('_', ' '))}</th>" for name in table)]
    for rank, name, *values in table.itertuples():
        tint = "rgb({:.0f} {:.0f} {:.0f})".format(*255 * colours(rank)[:3])
        badge = f'<td><span class="badge" style="background: {tint}">{name}</span></td>'
        rows.append(badge + "".join(f"<td>{_cell(value)}</td>" for value in values))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<h2>{heading}</h2><div class="wide"><table>{body}</table></div>'
