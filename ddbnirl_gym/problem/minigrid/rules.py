"""The states that can be reached from some given ones, under MiniGrid's rules.

Putting things down multiplies the states by the free cells, each time. So a `Freedom` says which
such moves are followed. One that is not leaves the state as it is, unless it leads to the scene of
a given state. Every other transition is exact.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.minigrid import objects
from ddbnirl_gym.problem.minigrid.objects import (
    BALL,
    BOX,
    CLOSED,
    DOOR,
    DROP,
    EMPTY,
    FLOOR,
    FORWARD,
    GOAL,
    KEY,
    LAVA,
    LOCKED,
    NOTHING,
    OPEN,
    PICK_UP,
    TOGGLE,
)

Scene = bytes
"""All but the agent's pose: the cells, column by column, and then what is carried."""

_PORTABLE = (KEY, BALL, BOX)


class Freedom(NamedTuple):
    """How many things may be put down, and whether only to pick up one that is at hand.

    To do `anything` also includes closing doors and breaking empty boxes. If not to go `onward`,
    only moves between the given places are followed.
    """

    drops: int = 0
    anything: bool = False
    onward: bool = True


FREEDOMS = (Freedom(0), Freedom(1), Freedom(2), Freedom(1, True), Freedom(3))
"""In the order in which to try them."""


class Reach(NamedTuple):
    """A *place* is a scene and a cell. State 4p + d is place p in direction d.

    Attributes:
        successors: `(S, A)`.
    """

    scenes: dict[Scene, int]
    places: dict[tuple[int, int], int]
    successors: np.ndarray


def scene_of(observation: Any) -> Scene:
    grid, carried = (np.asarray(observation[key], np.uint8) for key in ("grid", "carrying"))
    return grid.tobytes() + carried.tobytes()


def cell_of(observation: Any) -> int:
    x, y = observation["position"]
    return int(x) * np.shape(observation["grid"])[1] + int(y)


def steps_ahead(height: int) -> tuple[int, int, int, int]:
    """How the cell's number changes towards the east, south, west and north."""
    return height, 1, -height, -1


def reach(observations: Sequence[Any], last: Sequence[Any], freedom: Freedom, most: int) -> Reach:
    """From observations at which an episode goes on, and `last` ones, at which it may not.

    A goal ends an episode, unless one is seen to go on from there. Past `most` states, this raises
    `TooLargeError`.
    """
    goes_on = any(scene_of(each)[3 * cell_of(each)] == GOAL for each in observations)
    search = _Search([*observations, *last], freedom, (LAVA,) if goes_on else (GOAL, LAVA))
    for place, (scene, cell) in enumerate(search.queue):
        search.expand(place, scene, cell)
        if 4 * len(search.queue) > most:
            raise limits.TooLargeError(
                f"these MiniGrid layouts have more states than the limit of {most:,}: "
                "use fewer episodes, or layouts with fewer doors and boxes"
            )
    states = np.arange(4 * len(search.queue))
    successors = states[:, None].repeat(objects.N_ACTIONS, axis=1)
    live = np.repeat(search.live, 4)
    for action, turn in ((objects.LEFT, -1), (objects.RIGHT, 1)):
        successors[live, action] = (states // 4 * 4 + (states + turn) % 4)[live]
    state, move, there = np.array(search.moves, np.int64).reshape(-1, 3).T
    successors[state, move] = 4 * there + state % 4
    return Reach(search.numbers, search.places, successors)


class _Search:
    def __init__(
        self, observations: Sequence[Any], freedom: Freedom, ends: tuple[int, ...]
    ) -> None:
        self._ends = ends
        self._freedom, self._steps = freedom, steps_ahead(np.shape(observations[0]["grid"])[1])
        inside = np.ones(np.shape(observations[0]["grid"])[:2], bool)[1:-1, 1:-1]
        self._inner = np.pad(inside, 1).ravel().tolist()  # A door in the outer wall leads nowhere.
        self._scenes: list[Scene] = []
        self._drops: list[int] = []
        self.numbers: dict[Scene, int] = {}
        self.places: dict[tuple[int, int], int] = {}
        self.queue: list[tuple[int, int]] = []
        self.moves: list[tuple[int, int, int]] = []
        self.live: list[bool] = []
        for observation in observations:
            self._place(self._scene(scene_of(observation), 0), cell_of(observation))
        self._given = set(self.numbers)

    def expand(self, place: int, number: int, cell: int) -> None:
        scene = self._scenes[number]
        self.live.append(scene[3 * cell] not in self._ends)
        if not self.live[-1]:
            return
        kinds = [scene[3 * (cell + step)] for step in self._steps]
        swapping = any(kind in _PORTABLE for kind in kinds)
        for direction, kind in enumerate(kinds):
            state, ahead = 4 * place + direction, cell + self._steps[direction]
            if _is_passable(scene, ahead) and self._inner[ahead]:
                self._move(state, FORWARD, number, ahead)
            if DOOR <= kind <= BOX or (kind == EMPTY and scene[-3] != EMPTY):
                for action, changed, needless in _handled(scene, ahead):
                    drops = self._drops[number] + (action == DROP)
                    wanted = self._freedom.anything or (
                        swapping if action == DROP else not needless
                    )
                    if (wanted and drops <= self._freedom.drops) or changed in self._given:
                        self._move(state, action, self._scene(changed, drops), cell)

    def _move(self, state: int, action: int, scene: int, cell: int) -> None:
        if self._freedom.onward or (scene, cell) in self.places:
            self.moves.append((state, action, self._place(scene, cell)))

    def _scene(self, scene: Scene, drops: int) -> int:
        number = self.numbers.setdefault(scene, len(self._scenes))
        if number == len(self._scenes):
            self._scenes.append(scene)
            self._drops.append(drops)
        return number

    def _place(self, scene: int, cell: int) -> int:
        place = self.places.setdefault((scene, cell), len(self.queue))
        if place == len(self.queue):
            self.queue.append((scene, cell))
        return place


def _handled(scene: Scene, ahead: int) -> list[tuple[int, Scene, bool]]:
    """Each action that changes the scene, the scene after it, and whether it opens no new way."""
    before, thing, after = (
        scene[: 3 * ahead],
        scene[3 * ahead : 3 * ahead + 3],
        scene[3 * ahead + 3 :],
    )
    (kind, colour, state), carried, changes = thing, scene[-3:], []
    if kind == EMPTY and carried != NOTHING:
        changes.append((DROP, before + carried + after[:-3] + NOTHING, True))
    if kind in _PORTABLE and carried == NOTHING:
        changes.append((PICK_UP, before + NOTHING + after[:-3] + thing, False))
    if kind == BOX:
        changes.append((TOGGLE, before + objects.content(thing) + after, not state))
    if kind == DOOR and (state != LOCKED or carried == bytes((KEY, colour, 0))):
        door = bytes((DOOR, colour, CLOSED if state == OPEN else OPEN))
        changes.append((TOGGLE, before + door + after, state == OPEN))
    return changes


def after(observation: Any, action: int) -> dict[str, Any]:
    """The observation that an action leads to, with every freedom."""
    scene, cell, grid = scene_of(observation), cell_of(observation), observation["grid"]
    direction = observation["direction"]
    ahead = cell + steps_ahead(grid.shape[1])[direction]
    if action == FORWARD and _is_passable(scene, ahead):
        cell = ahead
    scene = next((new for by, new, _ in _handled(scene, ahead) if by == action), scene)
    return {
        "carrying": np.array(list(scene[-3:])),
        "direction": (direction + (action == objects.RIGHT) - (action == objects.LEFT)) % 4,
        "grid": np.frombuffer(scene[:-3], np.uint8).reshape(grid.shape),
        "position": np.array(divmod(cell, grid.shape[1])),
    }


def _is_passable(scene: Scene, cell: int) -> bool:
    kind = scene[3 * cell]
    return kind in (EMPTY, FLOOR, GOAL, LAVA) or (kind == DOOR and scene[3 * cell + 2] == OPEN)
