"""MiniGrid's objects, and the observation that shows its whole state.

A cell holds three numbers, as in MiniGrid's own encoding: the kind, the colour, and for a door its
state. The third number of a box tells what is in it.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

KINDS = ("unseen", "empty", "wall", "floor", "door", "key", "ball", "box", "goal", "lava")
COLOURS = ("red", "green", "blue", "purple", "yellow", "grey")
DOOR_STATES = ("open", "closed", "locked")
EMPTY, WALL, FLOOR, DOOR, KEY, BALL, BOX, GOAL, LAVA = range(1, 10)
OPEN, CLOSED, LOCKED = range(3)
LEFT, RIGHT, FORWARD, PICK_UP, DROP, TOGGLE, DONE = range(7)
N_ACTIONS = 7

NOTHING = bytes([EMPTY, 0, 0])
_BEHAVIOUR = ("can_overlap", "can_pickup", "toggle")


def is_minigrid(env: Any) -> bool:
    return any(kind.__name__ == "MiniGridEnv" for kind in type(env.unwrapped).__mro__)


def state_space(width: int, height: int) -> spaces.Dict:
    most = np.array([LAVA, len(COLOURS) - 1, len(KINDS) * len(COLOURS)])
    return spaces.Dict(
        {
            "carrying": spaces.MultiDiscrete(most + 1),
            "direction": spaces.Discrete(4),
            "grid": spaces.Box(0, np.tile(most, (width, height, 1)), dtype=np.uint8),
            "position": spaces.MultiDiscrete([width, height]),
        }
    )


def observe(core: Any) -> dict[str, Any]:
    cells = b"".join([NOTHING if thing is None else _encoded(thing) for thing in core.grid.grid])
    grid = np.frombuffer(cells, np.uint8).reshape(core.height, core.width, 3)
    carried = NOTHING if core.carrying is None else _encoded(core.carrying)
    return {
        "carrying": np.array(list(carried)),
        "direction": int(core.agent_dir),
        "grid": grid.transpose(1, 0, 2).copy(),
        "position": np.array(core.agent_pos, np.int64),
    }


def content(box: bytes) -> bytes:
    return bytes([*divmod(box[2], len(COLOURS)), 0]) if box[2] else NOTHING


def name(kind: int, colour: int) -> str:
    plain = kind in (EMPTY, WALL, GOAL, LAVA)
    return KINDS[kind] if plain else f"{COLOURS[colour]} {KINDS[kind]}"


def require_modelled(core: Any) -> None:
    """Refuse objects that behave in a way of their own."""
    for thing in filter(None, core.grid.grid):
        for each in filter(None, (thing, thing.contains)):
            homes = {getattr(type(each), method).__module__ for method in _BEHAVIOUR}
            if homes != {"minigrid.core.world_object"}:
                raise ValueError(_unmodelled(f"a {type(each).__name__} with rules of its own"))


def _encoded(thing: Any) -> bytes:
    kind, colour, state = thing.encode()
    if not (WALL <= kind <= LAVA and colour < len(COLOURS)):
        raise ValueError(_unmodelled(f"a {thing.color} {thing.type}"))
    if kind == BOX and thing.contains is not None:
        inner, tint, more = _encoded(thing.contains)
        if more or inner not in (KEY, BALL, BOX):
            raise ValueError(_unmodelled(f"a box that holds a {thing.contains.type} of this sort"))
        state = inner * len(COLOURS) + tint
    return bytes((kind, colour, state))


def _unmodelled(what: str) -> str:
    return (
        f"this MiniGrid holds {what}, which Tabulate does not model. It knows MiniGrid's own "
        "walls, floors, lava, goals, doors, keys and balls, and boxes with at most one thing inside"
    )
