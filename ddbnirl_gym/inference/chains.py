"""What all samplers share: their output, and running their chains."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ddbnirl_gym.inference.draws import GOAL_DRAWS
from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.kernels.threads import in_threads, joblib_is_configured

ChainState = dict[str, np.ndarray]
"""All that a chain needs to go on, as plain arrays that can be saved or sent to a worker."""

Samples = dict[str, np.ndarray]
"""The fields of `Record`, and any of a sampler's own. All are joined along their first axis."""

_SECONDS_PER_CALL = 0.2
"""Kernels return to Python about this often, so that Ctrl-C and the progress bar work."""


class Schedule(NamedTuple):
    """Each chain discards `warmup` samples and keeps `draws`. A sample takes `thin` rounds."""

    warmup: int
    draws: int
    thin: int = 1


class Record(NamedTuple):
    """Where a kernel writes its samples.

    Attributes:
        labels: `(samples, nodes)` clusters, numbered from 0 within each sample.
        sizes: `(samples,)` the number of clusters.
        goals: `(clusters of all samples, GOAL_DRAWS)` draws from each subgoal posterior.
        weights: `(samples, weights)` the habit weights.
        trace: `(samples, quantities)` in the order of the sampler's `names`.
    """

    labels: np.ndarray
    sizes: np.ndarray
    goals: np.ndarray
    weights: np.ndarray
    trace: np.ndarray

    @classmethod
    def empty(
        cls, draws: int, n_nodes: int, n_clusters: int, n_weights: int, names: Sequence[str]
    ) -> "Record":
        return cls(
            labels=np.empty((draws, n_nodes), np.int32),
            sizes=np.empty(draws, np.int64),
            goals=np.empty((n_clusters, GOAL_DRAWS), np.int32),
            weights=np.empty((draws, n_weights), np.float32),
            trace=np.empty((draws, len(names))),
        )

    def samples(self, done: int, candidates: np.ndarray, names: Sequence[str]) -> Samples:
        """The first `done` samples, with each goal as a state and each trace under its name."""
        samples = {name: values[:done] for name, values in self._asdict().items()}
        samples |= {
            f"trace/{name}": column
            for name, column in zip(names, samples.pop("trace").T, strict=True)
        }
        samples["goals"] = candidates[self.goals[: self.sizes[:done].sum()]].astype(np.int32)
        return samples


class Sampler(Protocol):
    """A model with its data. A chain is a record of arrays that `advance` changes in place."""

    @property
    def thin(self) -> int:
        """How many rounds a sample can afford."""

    @property
    def tunes(self) -> bool:
        """Whether a warm-up sets the size of its steps."""

    def start(self, rng: np.random.Generator, state: ChainState) -> Any:
        """A chain that goes on from a state, or a new one if that is empty."""

    def advance(self, rng: np.random.Generator, chain: Any, schedule: Schedule) -> Samples:
        """Draw at least one of the samples. Those of a warm-up tune the chain as well."""

    def state(self, chain: Any) -> ChainState: ...


def sample(
    sampler: Sampler,
    rng: np.random.Generator,
    states: Sequence[ChainState],
    schedule: Schedule,
    progress: bool | None = False,
) -> tuple[Samples, list[ChainState]]:
    """Run one chain from each state: in threads, or on the backend of `joblib.parallel_config`."""
    starts = list(zip(rng.integers(2**63, size=len(states)), states, strict=True))
    if joblib_is_configured():
        from joblib import Parallel, delayed

        results = Parallel()(delayed(_run)(sampler, schedule, start) for start in starts)
    else:
        stop, total = threading.Event(), len(states) * (schedule.warmup + schedule.draws)
        with progress_bar(total, "sampling", progress) as bar:
            run = partial(_run, sampler, schedule, report=bar.update, stop=stop)
            results = list(in_threads(run, starts, stop))
    return _join([samples for samples, _ in results]), [state for _, state in results]


def every_other(earlier: Samples, later: Samples, chains: int) -> Samples:
    """Each chain's two equally long runs as one run of that length, thinned twice as much."""
    both = _join([earlier, later])
    by_chain = np.arange(len(both["sizes"])).reshape(2, chains, -1).transpose(1, 0, 2)
    kept = by_chain.reshape(chains, -1)[:, 1::2].ravel()
    goals = np.split(both.pop("goals"), both["sizes"].cumsum()[:-1])
    thinned = {name: values[kept] for name, values in both.items()}
    return thinned | {"goals": np.concatenate([goals[index] for index in kept])}


def _run(
    sampler: Sampler,
    schedule: Schedule,
    start: tuple[int, ChainState],
    report: Callable[[int], Any] = int,
    stop: threading.Event | None = None,
) -> tuple[Samples, ChainState]:
    rng, kept, at_once = np.random.default_rng(start[0]), [], 1
    chain, (warmup, draws, thin) = sampler.start(rng, start[1]), schedule
    while warmup + draws:
        if stop is not None and stop.is_set():
            raise InterruptedError
        began, size = time.perf_counter(), min(warmup or draws, at_once)
        part = Schedule(size, 0, thin) if warmup else Schedule(0, size, thin)
        samples = sampler.advance(rng, chain, part)
        report(done := len(samples["sizes"]))
        at_once = 1 + int(done * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-6))
        kept += [] if warmup else [samples]
        warmup, draws = (warmup - done, draws) if warmup else (0, draws - done)
    return _join(kept), sampler.state(chain)


def _join(parts: list[Samples]) -> Samples:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[-1]}
