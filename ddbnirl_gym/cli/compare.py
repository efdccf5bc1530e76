"""`ddbnirl compare`."""

from argparse import Namespace
from pathlib import Path

from matplotlib.figure import Figure

import ddbnirl_gym as dg
from ddbnirl_gym.evaluation.catalogue import Recipe, Scenario
from ddbnirl_gym.evaluation.comparison import METRICS, Comparison
from ddbnirl_gym.io.writing import atomic


def run(arguments: Namespace) -> int:
    """Exits with 1 if an agent failed, having written the other results."""
    scenario = Scenario.read(arguments.scenario)
    env = scenario.make()
    for agent in arguments.agents:
        Recipe.read(agent).make(env, seed=0)  # A missing extra should not take a whole run to show.
    out = arguments.out or Path("results") / scenario.label
    result = dg.compare(
        arguments.scenario,
        arguments.agents,
        seeds=arguments.seeds,
        episodes=arguments.episodes,
        out=out,
        n_jobs=arguments.jobs,
        scheduler=arguments.scheduler,
    )
    print(result)
    if len(result.summary()):
        with atomic(out / "comparison.png", overwrite=True) as file:
            _draw(result).savefig(file, format="png", dpi=110)
    print(f"The rows and the plot are in {out}")
    return int((result.rows["error"] != "").any())


def _draw(result: Comparison) -> Figure:
    table = result.summary()
    metrics = [metric for metric in METRICS if metric in table]
    height = 1.5 + 0.25 * table["agent"].nunique() + 0.12 * len(table)
    figure = Figure(figsize=(4 + 3.2 * len(metrics), max(height, 3.2)), layout="constrained")
    panels = figure.subplots(1, len(metrics), sharey=True)
    for ax, metric in zip(panels, metrics, strict=True):
        if legend := dg.plots.comparison(result, ax, metric).get_legend():
            legend.remove()
        ax.label_outer()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", fontsize=8)
    return figure
