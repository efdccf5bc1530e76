"""What the pictures have in common."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from ddbnirl_gym.inference.summary import DOUBTFUL

INK = "#222222"

# Okabe and Ito's colours come first, which most colour-blind readers can tell apart.
_PALETTE = to_rgba_array(
    [
        *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b"),
        *colormaps["tab20b"](np.arange(0, 60, 3) % 20),
    ]
)


def colours(numbers: Any) -> Any:
    return _PALETTE[np.asarray(numbers) % len(_PALETTE)]


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def letter(rank: int) -> str:
    """A, B, … Z, AA, AB, …"""
    return (letter(rank // 26 - 1) if rank >= 26 else "") + chr(ord("A") + rank % 26)


def badge(ax: Axes, point: Any, agent: Any, number: int, size: float = 9) -> None:
    """The letter of one of `agent.subgoals()` on a disc of its colour; hollow if it is doubtful."""
    rank, sure = agent.inference.ranks[number], agent.subgoals()[number].support >= DOUBTFUL
    fill, ink = (colours(rank), "white") if sure else ("white", colours(rank))
    disc = {"boxstyle": "circle,pad=0.25", "fc": fill, "ec": ink, "lw": 1.2}
    x, y = point
    text = letter(rank)
    ax.text(
        x, y, text, c=ink, size=size, weight="bold", ha="center", va="center", bbox=disc, zorder=5
    )


def named(rank: int, subgoal: Any) -> str:
    """Its letter, and its words if it is a condition."""
    in_words = getattr(subgoal, "in_words", False)
    return f"{letter(rank)}: {wrapped(subgoal.condition)}" if in_words else letter(rank)


def wrapped(condition: str, room: int = 44, most: int = 5) -> str:
    """On at `most` so many lines, with a new one for each case."""
    lines = [line for case in condition.split("; ") for line in textwrap.wrap(case, room)]
    lines = [*lines[: most - 1], " ".join(lines[most - 1 :])]
    return "\n".join(literal(line, room) for line in lines if line)


def literal(text: object, room: int = 24) -> str:
    """Users' text, safe from being typeset as mathematics and short enough for a label."""
    text, half = " ".join(str(text).split()), room // 2
    return (text if len(text) <= room else f"{text[: half - 1]}…{text[-half:]}").replace("$", r"\$")
