"""A MiniGrid task that only demonstrations can tell. Importing this needs MiniGrid."""

from collections import deque
from typing import Any

import numpy as np
from minigrid.core.constants import DIR_TO_VEC
from minigrid.core.grid import Grid
from minigrid.core.mission import MissionSpace
from minigrid.core.world_object import Ball, Goal
from minigrid.minigrid_env import MiniGridEnv

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.minigrid.objects import FORWARD, LEFT, PICK_UP, RIGHT

Pose = tuple[int, int, int]


class Errand(MiniGridEnv):
    """`ddbnirl/Errand-v0`. Go to the blue one of three balls, and then to the goal.

    All lie elsewhere in each episode. It pays no reward; `info["is_success"]` tells whether both
    were done, in that order.

    Args:
        size: The side of the room, with its walls.
        fetch: Whether the ball must be picked up. If not, facing it will do, and leaves no trace.
    """

    def __init__(self, size: int = 9, fetch: bool = True, **arguments: Any) -> None:
        self._fetch, size = fetch, checks.count("size", size, 7)
        super().__init__(MissionSpace(_mission), size, max_steps=2 * size**2, **arguments)

    def _gen_grid(self, width: int, height: int) -> None:
        self.grid, self.carrying = Grid(width, height), None
        self.grid.wall_rect(0, 0, width, height)
        self._ball, self._goal = Ball("blue"), Goal()
        for thing in (self._ball, Ball("red"), Ball("yellow"), self._goal):
            self.place_obj(thing, reject_fn=_crowded)
        self.place_agent()
        self._called = self._has_called()

    def step(self, action: Any) -> Any:
        observation, _, terminated, truncated, info = super().step(action)
        success = terminated and self._called
        self._called |= self._has_called()
        return observation, 0.0, terminated, truncated, info | {"is_success": success}

    def expert(self, observation: Any = None) -> int:
        """The first action of a shortest way through the present leg."""
        if not self._called and self._ahead(self._pose) is self._ball:
            return PICK_UP if self.carrying is None else LEFT
        if self._fetch and self.carrying not in (None, self._ball) and not self._ahead(self._pose):
            return int(self.actions.drop)
        ways, seen = deque([(self._pose, LEFT)]), {self._pose}
        while ways:
            pose, first = ways.popleft()
            here, ahead = self.grid.get(*pose[:2]), self._ahead(pose)
            if here is self._goal if self._called else ahead is self._ball:
                return first
            x, y, direction = pose
            moves = {LEFT: (x, y, (direction - 1) % 4), RIGHT: (x, y, (direction + 1) % 4)}
            if ahead is None or (ahead is self._goal and self._called):
                moves[FORWARD] = (
                    x + DIR_TO_VEC[direction][0],
                    y + DIR_TO_VEC[direction][1],
                    direction,
                )
            for action, after in moves.items():
                if after not in seen:
                    seen.add(after)
                    ways.append((after, action if pose == self._pose else first))
        return LEFT

    @property
    def _pose(self) -> Pose:
        return int(self.agent_pos[0]), int(self.agent_pos[1]), int(self.agent_dir)

    def _ahead(self, pose: Pose) -> Any:
        return self.grid.get(*np.add(pose[:2], DIR_TO_VEC[pose[2]]))

    def _has_called(self) -> bool:
        return (self.carrying if self._fetch else self._ahead(self._pose)) is self._ball


def _mission() -> str:
    return "run the errand"


def _crowded(env: Any, cell: Any) -> bool:
    """Things keep apart, so that none can wall another in."""
    around = (env.grid.get(cell[0] + dx - 1, cell[1] + dy - 1) for dx, dy in np.ndindex(3, 3))
    return any(thing is not None and thing.type != "wall" for thing in around)
