"""A metric plane cut into cells, like the KUKA arm's in section 5.3 of the paper."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.envs import discretization
from ddbnirl_gym.envs.navigation import Navigation
from ddbnirl_gym.envs.simulated_tasks import TASKS, simulate_hand
from ddbnirl_gym.problem import checks, limits, tracking
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.recording import Recording


class KukaWorkspace(Navigation):
    """`ddbnirl/KukaWorkspace-v0`. Subgoals count as reached within one cell.

    Args:
        shape: Rows and columns.
        cell_size: In metres, or in the units of a recording.
        origin: The (x, y) of the lower left corner.
        task: A simulated task: `"cycle"`, `"snake"`, `"pentagon"`, `"star"`, `"hourglass"`,
            `"flower-const"`, `"flower-var"` or `"tree"`. None gives a plane with no task.
        starts: The (x, y) points at which episodes start. By default the task's, or anywhere.
        slip: The probability of veering 45° to the left, and likewise to the right.
        horizon: The step at which an episode is truncated.
        render_mode: `"ansi"` or `"rgb_array"`.
    """

    _final_reach = 1

    def __init__(
        self,
        *,
        shape: Sequence[int] = (18, 24),
        cell_size: float = 0.02,
        origin: Sequence[float] = (0.0, 0.0),
        task: str | None = "cycle",
        starts: ArrayLike | None = None,
        slip: float = 0.1,
        horizon: int = 400,
        render_mode: str | None = None,
    ) -> None:
        rows, columns = (checks.count("each side of shape", side) for side in shape)
        limits.require_at_most(rows * columns, limits.MAX_STATES, "cells")
        cell_size = checks.number("cell_size", cell_size, ends="()")
        layout = Layout((rows, columns), cell_size, (float(origin[0]), float(origin[1])))
        self._task = None if task is None else TASKS[checks.choice("task", task, TASKS)]
        first, subgoals = np.arange(rows * columns), np.zeros(0, int)
        if self._task is not None:
            stops = layout.to_states(self._corners(layout, self._task.corners))
            first, subgoals = stops[:1], stops[1:]
        if starts is not None:
            first = layout.to_states(np.reshape(starts, (-1, 2)))
        super().__init__(
            layout,
            first.tolist(),
            subgoals.tolist(),
            cycle=task == "cycle",
            reach=1,
            slip=slip,
            horizon=horizon,
            render_mode=render_mode,
        )

    @classmethod
    def around(
        cls,
        recording: Recording,
        cell_size: float,
        *,
        slip: float = 0.1,
        horizon: int = 400,
        render_mode: str | None = None,
    ) -> "KukaWorkspace":
        """A plane that covers a recording, with a cell to spare, and starts where it starts."""
        cell_size = checks.number("cell_size", cell_size, ends="()")
        _require_planar(recording)
        paths, span = tracking.tracked(recording), tracking.span(recording)
        _require_affordable(span, cell_size)
        columns, rows = (span / cell_size + 1e-9).astype(int) + 3
        return cls(
            shape=(rows, columns),
            cell_size=cell_size,
            origin=np.vstack(paths).min(axis=0) - cell_size,
            task=None,
            starts=[path[0] for path in paths],
            slip=slip,
            horizon=horizon,
            render_mode=render_mode,
        )

    def to_states(self, points: ArrayLike) -> np.ndarray:
        """The cells that hold the `(..., 2)` points."""
        return self.layout.to_states(points)

    def to_points(self, states: ArrayLike) -> np.ndarray:
        """The centres of the cells, `(..., 2)`."""
        return self.layout.to_points(states)

    def discretize(self, recording: Recording, every: int | None = None) -> Demonstrations:
        """Turn a recording into state-action pairs.

        Steps shorter than a tenth of a cell are dropped, and so is any step across a gap in the
        tracking. Episodes without a step are left out.

        Args:
            recording: It must lie within the workspace.
            every: Keep every n-th sample. By default, enough for steps of about one cell.
        """
        _require_planar(recording)
        size = self.layout.cell_size
        if every is None:
            every = discretization.choose_downsampling(recording, size)
        found = discretization.find_steps(recording, size, checks.count("every", every))
        samples = {number: steps.sample for number, steps in enumerate(found) if steps.sample.size}
        if not tracking.span(recording).any():
            raise ValueError("the recording does not move: check that these are the positions")
        if not samples:
            raise ValueError(
                f"no step of the recording is longer than a tenth of a cell of {size:g}: "
                "use smaller cells, or check the units"
            )

        def cells(paths: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [self.to_states(paths[number][kept]) for number, kept in samples.items()]

        return Demonstrations(
            cells(recording.points),
            [found[number].action for number in samples],
            [recording.times[number][kept] for number, kept in samples.items()],
            subgoals=recording.subgoals and cells(recording.subgoals),
            names=[recording.names[number] for number in samples],
        )

    def simulate(
        self, episodes: int = 1, *, tremor: float = 1.0, seed: int | None = None
    ) -> Recording:
        """A simulated hand doing the task once per episode, at 50 Hz, with its true subgoals.

        Args:
            episodes: How many times.
            tremor: Scales the shaking (0.7 mm) and the drift (3 mm) of the hand.
            seed: The same seed gives the same recording.
        """
        if self._task is None:
            raise ValueError("this workspace has no task to simulate")
        limits.require_memory(
            1e5 * checks.count("episodes", episodes), "so many episodes", "simulate fewer"
        )
        rng, corners = np.random.default_rng(seed), self._corners(self.layout, self._task.corners)
        runs = [
            simulate_hand(rng, corners, self._task.speeds, checks.number("tremor", tremor))
            for _ in range(episodes)
        ]
        points, times, subgoals = map(list, zip(*runs, strict=True))
        left, right, bottom, top = self.layout.extent
        edge = self.layout.cell_size / 100
        inside = [
            path.clip((left + edge, bottom + edge), (right - edge, top - edge)) for path in points
        ]
        return Recording(inside, times, subgoals=subgoals)

    @staticmethod
    def _corners(layout: Layout, in_unit_square: np.ndarray) -> np.ndarray:
        return layout.origin + in_unit_square * layout.shape[::-1] * layout.cell_size


def _require_planar(recording: Recording) -> None:
    if len(recording.axes) != 2:
        raise ValueError(
            f"a workspace is a plane, and this recording has {len(recording.axes)} coordinates: "
            "read it with dimensions=2, or fit ContinuousBNIRL, which takes any number"
        )


def _require_affordable(span: np.ndarray, cell_size: float) -> None:
    """Refuse a grid on which planning for every cell would not fit in memory."""
    cells, most = np.prod(span / cell_size + 3), math.sqrt(limits.memory_limit() / 16)
    if cells <= most:
        return
    workable = discretization.round_cell_size(span.max() / (min(math.sqrt(most), 53) - 3))
    raise limits.TooLargeError(
        f"the recording spans {span[0]:.3g} × {span[1]:.3g}, so a cell size of {cell_size:g} gives "
        f"{cells:,.0f} cells, and at most {most:,.0f} fit in memory: "
        f"a cell size of {workable:g} would work"
    )
