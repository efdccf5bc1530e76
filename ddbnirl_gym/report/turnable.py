"""A view in three dimensions that the reader can turn, with no library and no network."""

import json
from html import escape
from importlib import resources

import numpy as np
from matplotlib.colors import to_hex

from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.plots.free_space import strokes
from ddbnirl_gym.plots.raw import widest_axes
from ddbnirl_gym.plots.style import colours, letter
from ddbnirl_gym.problem import tracking

_MOST_SAMPLES = 8000
_CAPTION = "Drag, or use the arrow keys, to turn the paths."


def turnable(agent: ContinuousBNIRL) -> str:
    recording, shown = agent.recording, widest_axes(agent.recording, 3)
    tracked = np.vstack(tracking.tracked(recording))[:, shown]
    low, high = tracked.min(axis=0), tracked.max(axis=0)

    def placed(points: np.ndarray) -> list[float]:
        return ((2 * points - low - high) / np.linalg.norm(high - low)).round(3).tolist()

    tips = low + np.diag(np.maximum(high - low, 0.15 * (high - low).max()))
    subgoals = zip(agent.inference.ranks, agent.subgoals(), strict=True)
    scene = {
        "axes": [
            {"name": recording.axes[axis][-24:], "ends": placed(np.array([low, tip]))}
            for axis, tip in zip(shown, tips, strict=True)
        ],
        "lines": [
            {"colour": to_hex(colours(rank)), "points": placed(points[:, shown])}
            for rank, points in strokes(agent, _MOST_SAMPLES)
        ],
        "subgoals": [
            {
                "name": letter(rank),
                "colour": to_hex(colours(rank)),
                "point": placed(each.point[shown]),
            }
            for rank, each in subgoals
        ],
    }
    script = resources.files(__package__).joinpath("turnable.js").read_text("utf-8")
    return (
        f'<figure><canvas width="1120" height="960" tabindex="0" aria-label="{_CAPTION}" '
        f'data-scene="{escape(json.dumps(scene, separators=(",", ":")))}"></canvas>'
        f"<script>{script}</script><figcaption>{_CAPTION}</figcaption></figure>"
    )
