"""What the link sampler and the phase sampler share: their output, and running their chains."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ddbnirl_gym._parallel import in_threads, joblib_is_configured, progress_bar
from ddbnirl_gym.inference.draws import GOAL_DRAWS
from ddbnirl_gym.inference.likelihood import Evidence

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
        cls, draws: int, n_nodes: int, n_clusters: int, evidence: Evidence, names: Sequence[str]
    ) -> "Record":
        return cls(
            labels=np.empty((draws, n_nodes), np.int32),
            sizes=np.empty(draws, np.int64),
            goals=np.empty((n_clusters, GOAL_DRAWS), np.int32),
            weights=np.empty((draws, len(evidence.seen.kind)), np.float32),
            trace=np.empty((draws, len(names))),
        )

    def samples(self, done: int, candidates: np.ndarray) -> Samples:
        """The first `done` samples, with each goal as a state."""
        samples = {name: values[:done] for name, values in self._asdict().items()}
        samples["goals"] = candidates[self.goals[: self.sizes[:done].sum()]].astype(np.int32)
        return samples


class Chain(Protocol):
    def advance(self, draws: int, thin: int, adapt: bool) -> Samples:
        """Draw at least one sample and at most `draws`."""

    def state(self) -> ChainState: ...


class Sampler(Protocol):
    """A model with its data."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def chain(self, rng: np.random.Generator, state: ChainState | None) -> Chain: ...


def sample(
    sampler: Sampler,
    rng: np.random.Generator,
    states: Sequence[ChainState | None],
    schedule: Schedule,
    progress: bool | None,
) -> tuple[list[ChainState], Samples]:
    """Run one chain from each state: in threads, or on the backend of `joblib.parallel_config`."""
    starts = list(zip(rng.integers(2**63, size=len(states)), states, strict=True))
    if joblib_is_configured():
        from joblib import Parallel, delayed

        results = Parallel()(delayed(_run)(sampler, *start, schedule) for start in starts)
    else:
        stop = threading.Event()
        total = len(states) * (schedule.warmup + schedule.draws)
        with progress_bar(total, "sampling", progress) as bar:

            def run(start: tuple[int, ChainState | None]) -> tuple[ChainState, Samples]:
                return _run(sampler, *start, schedule, bar.update, stop)

            results = list(in_threads(run, starts, stop))
    return [state for state, _ in results], _join([samples for _, samples in results])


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
    seed: int,
    state: ChainState | None,
    schedule: Schedule,
    report: Callable[[int], Any] = int,
    stop: threading.Event | None = None,
) -> tuple[ChainState, Samples]:
    chain, kept, at_once = sampler.chain(np.random.default_rng(seed), state), [], 1
    for remaining, warming in ((schedule.warmup, True), (schedule.draws, False)):
        while remaining:
            if stop is not None and stop.is_set():
                raise InterruptedError
            began = time.perf_counter()
            samples = chain.advance(min(remaining, at_once), schedule.thin, warming)
            done = len(samples["sizes"])
            at_once = 1 + int(done * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-6))
            remaining -= done
            report(done)
            if not warming:
                kept.append(samples)
    return chain.state(), _join(kept)


def _join(parts: list[Samples]) -> Samples:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
