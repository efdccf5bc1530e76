"""What the networks of the `imitation` rivals see: the whole observation, in a form that suits."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.minigrid.objects import BALL, BOX, COLOURS, DOOR, EMPTY, FLOOR, KEY, KINDS
from ddbnirl_gym.problem.spaces.numbering import Numbering

_MOST_VALUES = 128


class Inputs(NamedTuple):
    """Whole numbers are one-hot as well as scaled. A MiniGrid is centred on the agent, and turned.

    Attributes:
        planes: For a MiniGrid, the kinds, door states and colours that the demonstrations show.
        radius: And how far around the agent it may extend.
    """

    numbering: Any
    planes: np.ndarray
    radius: int

    @classmethod
    def of(cls, lesson: Lesson) -> "Inputs":
        numbering: Numbering = lesson.mdp.numbering
        if numbering.closed:
            return cls(numbering, np.zeros(0, np.int64), 0)
        grids = np.array([path[step]["grid"] for path in lesson.shown.states for step in (0, -1)])
        planes = np.flatnonzero(_planes(grids).any(axis=(0, 1, 2)))
        return cls(numbering, planes, max(grids.shape[1:3]) - 2)

    def __call__(self, observations: Sequence[Any]) -> np.ndarray:
        """`(observations, inputs)`."""
        if not self.numbering.closed:
            return np.array([self._around_the_agent(each) for each in observations], np.float32)
        if self.numbering.coding:
            return self._entries(observations)
        states, features = np.asarray(observations), self.numbering.features.values()
        few = (f for f in features if len(f.values) <= _MOST_VALUES)
        flags = [f.codes[states, None] == np.arange(len(f.values)) for f in few]
        return np.hstack(flags, dtype=np.float32)

    def _entries(self, observations: Sequence[Any]) -> np.ndarray:
        coding, edges = self.numbering.coding, self.numbering.edges
        rows = np.array([coding.vector(observation) for observation in observations])
        low, high = np.maximum(coding.low, -1e3), np.minimum(coding.high, 1e3)
        for entry, cuts in enumerate(edges):
            low[entry], high[entry] = (cuts[0], cuts[-1]) if cuts else (low[entry], high[entry])
        parts = [2 * (rows - low) / np.maximum(high - low, 1e-9) - 1]
        for entry in np.flatnonzero(
            coding.whole & (high - low > 1) & (high - low < _MOST_VALUES)
        ).tolist():
            parts.append(rows[:, [entry]] == np.arange(low[entry], high[entry] + 1))
        return np.hstack(parts, dtype=np.float32)

    def _around_the_agent(self, observation: Any) -> np.ndarray:
        (x, y), radius = observation["position"], self.radius
        planes = _planes(np.asarray(observation["grid"]))[..., self.planes]
        view = np.zeros(
            (planes.shape[0] + 2 * radius, planes.shape[1] + 2 * radius, planes.shape[2]), bool
        )
        view[radius:-radius, radius:-radius] = planes
        view = view[x : x + 2 * radius + 1, y : y + 2 * radius + 1]
        carried = _planes(np.asarray(observation["carrying"]))[self.planes]
        return np.append(np.rot90(view, -observation["direction"]), carried)


def _planes(cells: np.ndarray) -> np.ndarray:
    return _every_cells_planes()[cells[..., 0], cells[..., 1], cells[..., 2]]


@functools.cache
def _every_cells_planes() -> np.ndarray:
    cells = np.moveaxis(np.indices((len(KINDS), len(COLOURS), 256)), 0, -1)
    kind, colour, state = (cells[..., [channel]] for channel in range(3))
    coloured = np.isin(kind, (FLOOR, DOOR, KEY, BALL, BOX))
    flags = (
        (kind == np.arange(len(KINDS))) & (kind != EMPTY),
        (state == np.arange(3)) & (kind == DOOR),
        (colour == np.arange(len(COLOURS))) & coloured,
    )
    return np.concatenate(flags, axis=-1)
