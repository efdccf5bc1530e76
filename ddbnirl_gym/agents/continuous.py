"""Subgoals in free space."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.agents.free_space.pilot import Pilot, Progress
from ddbnirl_gym.agents.free_space.tracker import PathTracker
from ddbnirl_gym.agents.free_space.ways import Ways
from ddbnirl_gym.agents.itinerary.course import SubgoalGraph
from ddbnirl_gym.agents.settings import Settings, positive, setting
from ddbnirl_gym.inference.budget import Budget
from ddbnirl_gym.inference.continuous.fit import segment
from ddbnirl_gym.inference.continuous.result import Segmentation
from ddbnirl_gym.inference.continuous.scales import Scales
from ddbnirl_gym.inference.continuous.waypoints import Waypoints
from ddbnirl_gym.inference.partitions import Partitions
from ddbnirl_gym.inference.summary import DOUBTFUL
from ddbnirl_gym.io.container import SavedPaths, folder, in_folder, write_saved
from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.mixups import mixup
from ddbnirl_gym.problem.recording import READ_IT, Recording


@dataclass(frozen=True, kw_only=True, eq=False)
class _Settings(Settings):
    beta: float | None = setting(None, positive)
    n_samples: int | None = setting(None, checks.count)
    chains: int = setting(4, checks.count)
    progress: bool | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.n_samples, self.chains, self.progress, self.seed)


@dataclass(frozen=True, eq=False)
class Place:
    """A subgoal in free space.

    Attributes:
        point: Its position, in the recording's units.
        covariance: The doubt about that position.
        spread: The covariance of one visit about it.
        share: The share of the samples that head for it or dwell there.
        support: The share of the posterior samples that hold one like it.
    """

    point: np.ndarray
    covariance: np.ndarray
    spread: np.ndarray
    share: float
    support: float

    def __repr__(self) -> str:
        point = ", ".join(f"{value:.5g}" for value in self.point)
        doubtful = ", doubtful" * (self.support < DOUBTFUL)
        return f"Subgoal(({point}), share={self.share:.2f}, support={self.support:.2f}{doubtful})"


@dataclass(frozen=True, eq=False)
class _Fit:
    result: Segmentation

    @cached_property
    def subgoals(self) -> list[Place]:
        shares = np.bincount(self.result.assignments) / len(self.result.assignments)
        each = zip(*self.result.places, shares.tolist(), self.result.support.tolist(), strict=True)
        return [Place(*fields) for fields in each]

    @cached_property
    def ways(self) -> Ways:
        return Ways.of(self.result)

    @cached_property
    def pilot(self) -> Pilot:
        return Pilot(self.result, self.ways)


class ContinuousBNIRL:
    """Finds the places that paths head for, in any number of dimensions and with no grid.

    Args:
        seed: The same seed gives the same result.
        beta: β, how straight the mover heads for a subgoal. By default it is inferred.
        n_samples: Posterior samples over all chains. By default 256, from chains that are
            lengthened until they agree.
        chains: How many chains to run.
        progress: Whether to show progress bars. By default, on terminals and in notebooks.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        beta: float | None = None,
        n_samples: int | None = None,
        chains: int = 4,
        progress: bool | None = None,
    ) -> None:
        given: Any = {"seed": seed, "beta": beta, "n_samples": n_samples, "chains": chains}
        self.settings = _Settings(**given, progress=progress)
        self._fit: _Fit | None = None

    @classmethod
    def of_saved(cls, saved: SavedPaths) -> Self:
        agent, learned = cls(**saved.settings), saved.learned
        result = Segmentation(
            saved.recording,
            Scales(**{name: float(value) for name, value in folder("scales", learned).items()}),
            Waypoints(**folder("waypoints", learned)),
            float(learned["scatter"]),
            agent.settings.budget,
            folder("samples", learned),
        )
        vars(agent).update(_fit=_Fit(result))
        return agent

    @property
    def inference(self) -> Segmentation:
        return self._fitted.result

    @property
    def recording(self) -> Recording:
        """What the agent has learned from."""
        return self.inference.recording

    @property
    def posterior(self) -> Partitions:
        """With its `traces` and `diagnostics`."""
        return self.inference.posterior

    def fit(self, recording: Any) -> Self:
        """Learn from a `Recording`, or from what it takes for `points`."""
        if not isinstance(recording, Recording):
            if hasattr(recording, "columns"):  # It may hold a clock, and several episodes.
                raise ValueError(f"fit takes a Recording, not a frame: {READ_IT}")
            recording = Recording(recording)
        if mistake := mixup(recording):
            warnings.warn(mistake, stacklevel=2)
        samples = sum(map(len, recording.points))
        limits.require_at_most(samples, limits.MAX_DECISIONS, "samples")
        limits.require_at_most(len(recording.axes), limits.MAX_COORDINATES, "coordinates")
        settings = self.settings
        self._fit = _Fit(
            segment(recording, settings.beta, settings.budget, settings.rng("sampling"))
        )
        return self

    def subgoals(self) -> list[Place]:
        """The most used comes first."""
        return list(self._fitted.subgoals)

    def assignments(self) -> np.ndarray:
        """For every sample of every episode, in order, its position in `subgoals()`.

        A sample that was lost gets the subgoal of its time.
        """
        return self.inference.assignments.copy()

    def assignment_probabilities(self) -> np.ndarray:
        """For every sample, the posterior probability of its assignment."""
        return self.inference.probabilities.copy()

    def segments(self) -> Any:
        """A pandas frame with a row for each way to a subgoal, together with the stay there.

        `start`, `end` and `dwell` are in the recording's time. `end_probability` is that of a
        boundary being there at all, and `end_error` the standard deviation of its time.
        """
        import pandas as pd

        result, segments = self.inference, self.inference.segments
        return pd.DataFrame(
            {
                "episode": np.array(result.recording.names, object)[segments.episode],
                "start": result.spans[0],
                "end": result.spans[1],
                "subgoal": segments.subgoal,
                "dwell": result.dwell,
                "end_probability": segments.ends.probability,
                "end_error": result.end_error,
            }
        )

    def subgoal_graph(self) -> SubgoalGraph:
        """Which subgoal follows which. `dwell` is in the recording's time."""
        ways, count = self._fitted.ways, len(self.inference.places.point)
        table = np.zeros((count + 1, count), np.int64)
        table[ways.source, ways.target] = np.bincount(ways.of_segment)
        first = table[-1] / table[-1].sum()
        return SubgoalGraph(first, table[:-1], np.ones(count), self.inference.usual_dwell)

    def tracker(self) -> PathTracker:
        """Follows one new episode, and says where it is heading."""
        return PathTracker(self.inference, self._fitted.ways)

    def predict(
        self,
        observation: ArrayLike,
        state: tuple[Progress, ...] | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, tuple[Progress, ...]]:
        """The velocity with which to go on, in the recording's units of length and time.

        It does the task once, and comes to rest at its last subgoal. It dwells as long as the
        demonstrator did if it is called at the recording's rate.

        Args:
            observation: The position, or one per parallel run.
            state: What the previous call returned. It carries progress through the task.
            episode_start: Whether each run begins anew.
            deterministic: Makes no difference; it is there for Stable-Baselines3's interface.
        """
        pilot, points = self._fitted.pilot, checks.floats("observation", observation)
        width, runs = len(self.recording.axes), np.atleast_2d(points)
        if runs.shape[1:] != (width,) or not np.isfinite(runs).all():
            raise ValueError(f"a position must be {width} finite numbers, not {observation!r}")
        if state is not None and len(state) != len(runs):
            raise ValueError(f"the state is that of {len(state)} runs, not of {len(runs)}")
        anew = np.broadcast_to(np.asarray(episode_start, bool).ravel(), len(runs))
        steered = [
            pilot.steer(here, pilot.begin(here) if state is None or anew[n] else state[n])
            for n, here in enumerate(runs)
        ]
        velocities, progress = zip(*steered, strict=True)
        return np.reshape(velocities, points.shape), progress

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fitted agent, with its recording, to one file, which `load` opens."""
        result = self.inference
        scales = {name: np.array(value) for name, value in result.scales._asdict().items()}
        learned = in_folder("scales", scales) | in_folder("waypoints", result.waypoints._asdict())
        learned |= in_folder("samples", result.samples) | {"scatter": np.array(result.scatter)}
        write_saved(
            SavedPaths(vars(self.settings), result.recording, learned), Path(path), overwrite
        )

    @property
    def _fitted(self) -> _Fit:
        if self._fit is None:
            raise ValueError("this ContinuousBNIRL has not learned yet: call fit(recording)")
        return self._fit
