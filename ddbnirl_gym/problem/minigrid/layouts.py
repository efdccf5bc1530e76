"""The numbering of the states in some MiniGrid layouts, and their features."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from scipy import sparse

from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.minigrid import objects, rules
from ddbnirl_gym.problem.minigrid.objects import (
    BOX,
    COLOURS,
    DOOR,
    EMPTY,
    KINDS,
    LOCKED,
    OPEN,
    WALL,
)
from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.coding import Coding
from ddbnirl_gym.problem.spaces.features import Feature, Features
from ddbnirl_gym.problem.spaces.numbering import Numbering

_ROOMY = 10_000
_THINGS = 16
"""The variety of features that name a thing."""

_BY_COLOUR = 0.9
"""Of two conditions that mean the same in the demonstrations, the one without a colour wins."""


class Layouts(Numbering):
    """All that can be reached from some observations, which must have one size.

    Episodes may have ended at the `last` ones.

    Attributes:
        successors: `(S, A)`.
        start: The state of the first observation.
    """

    closed = False

    def __init__(
        self,
        observations: Sequence[Any],
        freedom: rules.Freedom = rules.FREEDOMS[0],
        most: int = limits.MAX_STATES,
        last: Sequence[Any] = (),
    ) -> None:
        super().__init__(_ACTIONS)
        self.shape = np.shape(observations[0]["grid"])[:2]
        self._scenes, self._places, self.successors = rules.reach(observations, last, freedom, most)
        self._scene, self._cell = np.array(list(self._places)).repeat(4, axis=0).T
        cells = np.frombuffer(b"".join(self._scenes), np.uint8)
        self._cells = cells.reshape(len(self._scenes), -1, 3)
        self.start = self.find(observations[0])

    def __len__(self) -> int:
        return len(self.successors)

    @cached_property
    def coding(self) -> Coding:
        return Coding.of(objects.state_space(*self.shape), "observation")

    @property
    def spaces(self) -> Any:
        return "a MiniGrid of any size"

    def __str__(self) -> str:
        return "the states of a MiniGrid"

    def transitions(self) -> sparse.csr_array:
        size = self.successors.size
        entries = np.ones(size), self.successors.ravel(), np.arange(size + 1)
        return sparse.csr_array(entries, (size, len(self)))

    def find(self, observation: Any) -> int:
        scene = self._scenes.get(rules.scene_of(observation), -1)
        place = self._places.get((scene, rules.cell_of(observation)))
        return -1 if place is None else 4 * place + int(observation["direction"])

    def numbers(self, episode: Any, place: str) -> np.ndarray:
        return np.array([self.find(observation) for observation in episode], np.int64)

    def state(self, observation: Any) -> int:
        if (state := self.find(checked(observation))) < 0:
            raise ValueError("this observation shows none of the layouts that were demonstrated")
        return state

    def observation(self, state: int) -> Any:
        cells = self._cells[self._scene[state]]
        return {
            "carrying": cells[-1].astype(np.int64),
            "direction": int(state % 4),
            "grid": cells[:-1].reshape(*self.shape, 3).copy(),
            "position": np.array(divmod(self._cell[state], self.shape[1])),
        }

    @cached_property
    def features(self) -> Features:
        cells, scene, steps = self._cells, self._scene, np.array(rules.steps_ahead(self.shape[1]))
        around = cells[scene[:, None], (self._cell[:, None] + steps).clip(0, cells.shape[1] - 2)]
        ahead = around[np.arange(len(self)), np.arange(len(self)) % 4]
        features = self._position() | self._doors()
        for coloured in (False, True):
            names, code_of = self._names(coloured)
            suffix, weight = "#colour" * coloured, _BY_COLOUR if coloured else 1.0
            for label, things in (("standing on", cells[scene, self._cell]), ("facing", ahead)):
                codes = code_of[things[:, 0], things[:, 1]]
                features[label + suffix] = Feature(
                    label, codes, names, weight, _THINGS, False, True
                )
            codes = code_of[cells[scene, -1, 0], cells[scene, -1, 1]] % (len(names) + 1)
            features["carrying" + suffix] = Feature(
                "carrying", codes, [*names, "nothing"], weight, _THINGS, False
            )
            near = code_of[around[..., 0], around[..., 1]]
            for code, name in enumerate(names):
                codes = (near == code).any(axis=1) - 1
                features.setdefault(
                    f"next to#{name}",
                    Feature("next to", codes, [name], weight / 2, _THINGS, False, True),
                )
        return features

    def _names(self, coloured: bool) -> tuple[list[str], np.ndarray]:
        """Of the things that are or may come to be here, and their codes by kind and colour."""
        things = self._cells.reshape(-1, 3)
        present = np.zeros((len(KINDS), len(COLOURS)), bool)
        present[things[:, 0], things[:, 1]] = True
        present.flat[things[things[:, 0] == BOX, 2]] = True
        present[[0, EMPTY, WALL]] = False
        names: dict[str, int] = {}
        codes = np.full(present.shape, -1)
        for kind, colour in np.argwhere(present):
            name = objects.name(kind, colour) if coloured else KINDS[kind]
            codes[kind, colour] = names.setdefault(name, len(names))
        return list(names), codes

    def _position(self) -> Features:
        free = np.flatnonzero((self._cells[:, :-1, 0] != WALL).any(axis=0))
        values = [divmod(cell, self.shape[1]) for cell in free.tolist()]
        codes: Any = free.searchsorted(self._cell)
        return {"position": Feature("position", codes, values, 0.2, len(free), False, True)}

    def _doors(self) -> Features:
        """Of several doors of one colour, the least open counts."""
        kind, colour, state = np.moveaxis(self._cells.astype(np.int8), 2, 0)
        doors, words, features = kind == DOOR, list(objects.DOOR_STATES), Features()
        chosen = {f"{COLOURS[c]} door": doors & (colour == c) for c in np.unique(colour[doors])}
        for label, some in chosen.items():
            codes = np.where(some, state, -1).max(axis=1)[self._scene]
            features[label] = Feature(label, codes, words, _BY_COLOUR, _THINGS, False)
        if doors.any():
            codes, several = np.where(doors, state, -1).max(axis=1), doors.sum(axis=1).max() > 1
            codes = np.where(several & (codes != OPEN), -1, codes)[self._scene]
            features["door"] = Feature(
                "all doors" if several else "door", codes, words, 1.0, _THINGS, False
            )
        locked = (doors & (state == LOCKED)).sum(axis=1)
        if locked.any():
            counts = list(range(locked.max() + 1))
            features["locked doors"] = Feature(
                "locked doors", locked[self._scene], counts, 0.95, _THINGS, False
            )
        return features


_ACTIONS = Actions.of(spaces.Discrete(objects.N_ACTIONS))


def demonstrated(episodes: Sequence[Any], onward: bool) -> Layouts:
    observations = [checked(observation) for episode in episodes for observation in episode]
    if len(sizes := {np.shape(observation["grid"])[:2] for observation in observations}) > 1:
        raise ValueError(f"the demonstrations must be in grids of one size, not {sorted(sizes)}")
    return Layouts(
        [each for episode in episodes for each in episode[:-1]] or observations,
        rules.Freedom(onward=onward),
        last=[episode[-1] for episode in episodes],
    )


def roomy(observations: Sequence[Any]) -> Layouts:
    """Where a thing may be put down, if that stays small."""
    try:
        return Layouts(observations[:1], rules.FREEDOMS[1], _ROOMY, observations[1:])
    except limits.TooLargeError:
        return Layouts(observations[:1], last=observations[1:])


def checked(observation: Any) -> Any:
    """A user's observation, of a grid of any size."""
    try:
        grid, (x, y) = np.asarray(observation["grid"]), observation["position"]
        width, height, depth = grid.shape
        valid = depth == len(observation["carrying"]) == 3 and observation["direction"] in range(4)
        valid &= 0 < x < width - 1 and 0 < y < height - 1 and grid[..., 0].max() < len(KINDS)
    except (LookupError, TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            "this is no observation of Tabulate(env), which shows a MiniGrid's whole state: "
            "record and act in the wrapped environment"
        )
    return observation
