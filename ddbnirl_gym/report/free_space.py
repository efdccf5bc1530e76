"""The tables and the report of `ddbnirl segment`."""

import itertools
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ddbnirl_gym import plots
from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.inference.summary import DOUBTFUL
from ddbnirl_gym.io.recordings import Reading
from ddbnirl_gym.plots import free_space
from ddbnirl_gym.plots.raw import widest_axes
from ddbnirl_gym.plots.style import letter
from ddbnirl_gym.problem.recording import default_axes
from ddbnirl_gym.report import html
from ddbnirl_gym.report.tables import digits_for, with_degrees
from ddbnirl_gym.report.turnable import turnable

_COLUMNS = (
    "<i>radius 90</i> is the distance within which the subgoal lies with 90% probability; "
    "<i>dwell</i> is the median time spent there; <i>share</i> is the part of all samples that "
    "head for it or stay there; <i>support</i> is the part of the posterior samples that hold a "
    "subgoal like it."
)
_PATHS = "The paths by subgoal. With 90%, a filled region holds a subgoal and a dashed one a visit."


def subgoal_table(agent: ContinuousBNIRL) -> pd.DataFrame:
    fit, subgoals = agent.inference, agent.subgoals()
    reached = fit.segments.headings.reached
    visits = pd.Series(fit.segments.episode[reached]).groupby(fit.segments.subgoal[reached])
    draws = np.random.default_rng(0).normal(size=(4000, len(agent.recording.axes))) ** 2
    radii = [np.quantile(draws @ np.linalg.eigvalsh(s.covariance), 0.9) ** 0.5 for s in subgoals]
    columns = {
        "subgoal": range(len(subgoals)),
        "name": _names(agent),
        **_coordinates(fit.places.point.round(digits_for(fit.scales.step)) + 0.0),
        "radius_90": _rough(radii, 2),
        "visits": visits.size(),
        "episodes": visits.nunique(),
        "dwell": _rough(fit.usual_dwell, 3),
        "share": [round(subgoal.share, 3) for subgoal in subgoals],
        "support": fit.support.round(2),
        "doubtful": fit.support < DOUBTFUL,
    }
    return _in_degrees(pd.DataFrame(columns), agent)


def segment_table(agent: ContinuousBNIRL) -> pd.DataFrame:
    table = agent.segments()
    rough = {name: _rough(table[name], 3) for name in ("dwell", "end_probability", "end_error")}
    return table.assign(**rough, name=_names(agent)[table["subgoal"]])


def label_table(agent: ContinuousBNIRL) -> pd.DataFrame:
    recording, assigned = agent.recording, agent.assignments()
    lengths = list(map(len, recording.points))
    columns = {
        "episode": np.array(recording.names, object).repeat(lengths),
        "sample": np.concatenate(list(map(np.arange, lengths))),
        "time": np.concatenate(recording.times),
        **_coordinates(np.vstack(recording.points)),
        "subgoal": assigned,
        "name": _names(agent)[assigned],
        "probability": agent.assignment_probabilities().round(3),
    }
    return _in_degrees(pd.DataFrame(columns), agent)


def page(
    agent: ContinuousBNIRL,
    reading: Reading,
    tables: dict[str, pd.DataFrame],
    title: str,
    notes: Sequence[str],
) -> str:
    widest = widest_axes(agent.recording, 3)
    planes = [np.array(pair) for pair in itertools.combinations(widest, min(2, len(widest)))]
    planes.sort(key=lambda pair: pair.tolist() != widest_axes(agent.recording).tolist())
    figures = [html.as_read(reading)]
    figures += [html.figure(_PATHS, partial(free_space.paths, agent, shown=p)) for p in planes[:2]]
    figures += [turnable(agent)] if len(widest) == 3 else []
    figures += [
        html.figure(
            "The subgoal over time. Pale is the stay there.", partial(plots.timeline, agent)
        ),
        html.figure(
            "Which subgoal follows which, and how often.", partial(plots.subgoal_graph, agent)
        ),
    ]
    return html.document(agent, title, notes, tables, _COLUMNS, figures)


def _rough(values: Iterable[float], digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _names(agent: ContinuousBNIRL) -> np.ndarray:
    return np.array([letter(rank) for rank in agent.inference.ranks], object)


def _coordinates(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(default_axes(points.shape[1]), points.T, strict=True))


def _in_degrees(table: pd.DataFrame, agent: ContinuousBNIRL) -> pd.DataFrame:
    return with_degrees(table, agent.recording.projection, default_axes(len(agent.recording.axes)))
