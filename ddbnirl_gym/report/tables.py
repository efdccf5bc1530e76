"""The subgoals and the segments as tables."""

import numpy as np
import pandas as pd

from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent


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
    return pd.DataFrame({**columns, "subgoal": agent.assignments()})


def _covering(probabilities: np.ndarray) -> int:
    return int(np.searchsorted(probabilities.cumsum(), 0.9 - 1e-9)) + 1
