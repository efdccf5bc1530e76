"""The picture of a comparison."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ddbnirl_gym.evaluation.comparison import METRICS, Comparison, method_names
from ddbnirl_gym.plots.style import axes, colours
from ddbnirl_gym.problem import checks


def comparison(result: Comparison, ax: Axes | None = None, metric: str = "return") -> Axes:
    """Each method's mean with its 95% interval, for every setting.

    `metric` is `"value_loss"`, `"return"`, `"success"` or `"fit_seconds"`.
    """
    ax, table = axes(ax), result.summary()
    checks.choice("metric", metric, [name for name in METRICS if name in table])
    marks = np.where(table["saw_actions"], " *", "")
    table["method"] = [name + mark for name, mark in zip(method_names(table), marks, strict=True)]
    methods, groups = (
        list(table["method"].unique()),
        table.groupby(list(result.settings), sort=False),
    )
    for number, (setting, rows) in enumerate(groups):
        height = rows["method"].map(methods.index) + 0.7 * ((number + 0.5) / len(groups) - 0.5)
        label = ", ".join(f"{k} = {v}" for k, v in zip(result.settings, setting, strict=True))
        style: dict[str, Any] = {"fmt": "o", "ms": 4, "color": colours(number), "label": label}
        ax.errorbar(rows[metric], height, xerr=rows[f"{metric}_ci"].fillna(0), **style)
    ax.set_yticks(range(len(methods)), [name.replace("$", r"\$") for name in methods])
    ax.set(ylim=(len(methods) - 0.5, -0.5), xlabel=metric.replace("_", " "))
    if table["saw_actions"].any():
        ax.set_ylabel("* saw the actions")
    ax.set_xscale("log" if metric == "fit_seconds" else "linear")
    ax.grid(axis="x", alpha=0.3)
    if len(groups) > 1:
        ax.legend(fontsize=8)
    return ax
