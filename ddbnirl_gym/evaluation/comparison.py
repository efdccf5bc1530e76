"""Several agents on the same demonstrations, over many seeds."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ddbnirl_gym.evaluation.catalogue import Entry, Recipe, Scenario
from ddbnirl_gym.evaluation.jobs import run_jobs
from ddbnirl_gym.evaluation.trials import Row, Trial
from ddbnirl_gym.io.writing import write_csv
from ddbnirl_gym.problem import checks, limits

METRICS = ("value_loss", "return", "success", "fit_seconds")
JOURNAL = "trials.jsonl"

_MAX_SEEDS = 1_000_000
_COLUMNS = ("agent", "variant", "seed", "saw_actions", *METRICS, "error")


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. Printing it gives the table.

    Attributes:
        rows: One per setting, agent, variant and seed. `error` is empty unless the agent failed.
        settings: The columns that say which setting a row belongs to.
    """

    rows: pd.DataFrame
    settings: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Means over the seeds, with the half-width of each 95% interval in `<metric>_ci`."""
        done = self.rows[self.rows["error"] == ""]
        groups = done.groupby([*self.settings, "agent", "variant", "saw_actions"], sort=False)
        table = groups.size().to_frame("runs")
        for metric in METRICS:
            if done[metric].notna().any():
                table[metric] = groups[metric].mean()
                table[f"{metric}_ci"] = groups[metric].sem() * stdtrit(table["runs"] - 1, 0.975)
        return table.reset_index()

    def __repr__(self) -> str:
        table, lines = self.summary(), []
        for metric in (metric for metric in METRICS if metric in table):
            pairs = zip(table[metric], table.pop(f"{metric}_ci"), strict=True)
            table[metric] = [_with_interval(mean, width) for mean, width in pairs]
        if len(table):
            table["agent"] = method_names(table)
            table["saw_actions"] = np.where(table["saw_actions"], "yes", "no")
            table = table.drop(columns="variant").rename(columns=lambda c: c.replace("_", " "))
            lines += [table.to_string(index=False), "Means over seeds, with 95% intervals."]
        for agent, failed in self.rows[self.rows["error"] != ""].groupby("agent", sort=False):
            lines.append(f"{agent} failed in {len(failed)} runs: {failed['error'].iloc[0]}")
        return "\n".join(lines)


def compare(
    scenario: Entry,
    agents: Sequence[Entry],
    *,
    seeds: int | Iterable[int] = 10,
    episodes: int | Sequence[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Fit and evaluate each agent on the same demonstrations, for every seed.

    An agent's failure becomes a row with an `error`, and the rest goes on.

    Args:
        scenario: A name from `envs/`, the path of a TOML file, or its content as a dictionary.
        agents: Likewise, from `agents/`.
        seeds: How many, or which.
        episodes: The numbers of demonstrated episodes, if not the scenario's.
        out: A folder for `rows.csv` and for a journal of finished trials. Running again skips
            those, so an interrupted run resumes and a finished one can be extended.
        n_jobs: How many processes. By default, one per core.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Whether to show a progress bar. By default, on terminals and in notebooks.
    """
    task = Scenario.read(scenario)
    if episodes is not None:
        task = replace(task, demonstrations={**task.demonstrations, "episodes": episodes})
    trials = _trials(task, [agents] if isinstance(agents, str) else agents, seeds)
    journal = None if out is None else Path(out) / JOURNAL
    done = {} if journal is None else _resume(journal)
    pending = [trial.run for trial in trials if trial.key not in done]
    for key, rows in run_jobs(pending, n_jobs, scheduler, progress):
        done[key] = rows
        if journal is not None and "error" not in rows[0]:
            with journal.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([key, rows]))
    settings = tuple(trials[0].setting)
    columns = [*settings, *_COLUMNS]
    cells = ({name: _cell(value) for name, value in trial.setting.items()} for trial in trials)
    pairs = zip(trials, cells, strict=True)
    rows = [row | setting for trial, setting in pairs for row in done[trial.key]]
    table = pd.DataFrame(rows, columns=columns)
    table = table.astype(dict.fromkeys(METRICS, float))
    for column in ("variant", "error"):
        table[column] = table[column].astype(object).where(table[column].notna(), "")
    if out is not None:
        write_csv(table, Path(out) / "rows.csv", overwrite=True)
    return Comparison(table, settings)


def method_names(table: pd.DataFrame) -> list[str]:
    pairs = zip(table["agent"], table["variant"], strict=True)
    return [f"{agent} ({variant})" if variant else agent for agent, variant in pairs]


def _cell(value: Any) -> Any:
    """A swept value as something that a table can be grouped by."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(_cell, value))
    return value if isinstance(value, int | float | str) and value == value else str(value)


def _trials(task: Scenario, agents: Sequence[Entry], seeds: int | Iterable[int]) -> list[Trial]:
    """All trials, having found out now what would make every one of them fail."""
    recipes = [Recipe.read(agent) for agent in agents]
    labels = [recipe.label for recipe in recipes]
    if not labels or len(set(labels)) < len(labels):
        raise ValueError(f"name at least one agent, and give each its own label: got {labels}")
    for name in task.sweep.keys() & {*_COLUMNS, "episodes"}:
        raise ValueError(f"{task.label}: {name!r} is a column of the results, and cannot be swept")
    seeds = seeds if isinstance(seeds, Iterable) else range(checks.count("seeds", seeds))
    numbers = list(islice(seeds, _MAX_SEEDS + 1))
    if len(numbers) > _MAX_SEEDS:
        raise limits.TooLargeError(f"there are more seeds than the limit of {_MAX_SEEDS:,}")
    settings = list(task.settings())
    if not numbers or not settings:
        raise ValueError("there is nothing to run: seeds, episodes or a sweep is empty")
    for setting in settings:
        checks.count("episodes", setting["episodes"])
    task.record(task.make(), 0, 1)
    return [
        Trial(task, recipe, setting, checks.count("each seed", seed, 0))
        for setting in settings
        for recipe in recipes
        for seed in numbers
    ]


def _resume(journal: Path) -> dict[str, list[Row]]:
    """The finished trials. A line that a crash cut short is skipped, and its trial runs again."""
    journal.parent.mkdir(parents=True, exist_ok=True)
    if not journal.exists() and (journal.parent / "rows.csv").exists():
        raise ValueError(
            f"{journal.parent} holds a rows.csv of other origin: choose another folder"
        )
    journal.touch()
    done = {}
    for line in journal.read_text(encoding="utf-8", errors="replace").splitlines():
        try:
            key, rows = json.loads(line)
        except ValueError:
            continue
        done[key] = rows
    return done


def _with_interval(mean: float, width: float) -> str:
    if np.isnan(mean):
        return "–"
    return f"{mean:.3f}" if np.isnan(width) else f"{mean:.3f} ± {width:.3f}"
