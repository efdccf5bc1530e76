"""The subgoals and the segments as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.inference.summary import DOUBTFUL
from ddbnirl_gym.plots.style import letter
from ddbnirl_gym.problem.geography import Projection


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
                "episodes": len(
                    np.unique(agent.fitted.lesson.decisions.episode[assigned == number])
                ),
                "name": letter(agent.inference.ranks[number]),
                "support": round(subgoal.support, 2),
                "doubtful": subgoal.support < DOUBTFUL,
                **(
                    {"condition": subgoal.condition, "via": "; ".join(subgoal.via)}
                    if subgoal.in_words
                    else {}
                ),
            }
        )
    return pd.DataFrame(rows)


def segment_table(agent: SubgoalAgent) -> pd.DataFrame:
    decisions, demos, layout = agent.fitted.lesson.decisions, agent.demonstrations, agent.mdp.layout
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
    names = np.array([letter(rank) for rank in agent.inference.ranks])[agent.assignments()]
    return pd.DataFrame({**columns, "subgoal": agent.assignments(), "name": names})


def with_degrees(
    table: pd.DataFrame, projection: Projection | None, axes: Sequence[str] = "xy"
) -> pd.DataFrame:
    """A table's first two `axes` also as longitude and latitude, if they came from those."""
    if projection is None:
        return table
    longitude, latitude = projection.to_degrees(table[list(axes[:2])]).round(7).T
    return table.assign(longitude=longitude, latitude=latitude)


def digits_for(length: float) -> int:
    """The decimals that show a hundredth of it. Finer ones would be noise."""
    return 2 - int(np.floor(np.log10(length)))


def for_people(subgoals: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Subgoals, indexed by their order in the task: in that order, and the doubtful ones apart."""
    table = subgoals.sort_index()
    doubtful = table.pop("doubtful")
    table = table[["name", *table.columns.drop(["name", "subgoal"])]]
    parts = {
        "Subgoals, in the order of the task": table[~doubtful],
        f"Doubtful, as fewer than {DOUBTFUL:.0%} of the samples hold them": table[doubtful],
    }
    return {heading: part for heading, part in parts.items() if len(part)}


def _covering(probabilities: np.ndarray) -> int:
    return int(np.searchsorted(probabilities.cumsum(), 0.9 - 1e-9)) + 1
