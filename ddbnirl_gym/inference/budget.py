"""How long chains run: as long as the user says, or until they agree."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ddbnirl_gym.inference.chains import ChainState, Sampler, Samples, Schedule, every_other, sample
from ddbnirl_gym.inference.diagnostics import ConvergenceWarning

Result = TypeVar("Result")

DEFAULT_SAMPLES = 256
_MIN_WARMUP, _MAX_WARMUP = 30, 300
_MAX_THIN = 256
_RETUNING = 8
"""A chain that needs lengthening was tuned before it had settled, so it warms up again: for one
sample in so many.
"""


@dataclass(frozen=True)
class Budget:
    """How much to sample. With no `n_samples`, chains are lengthened until they agree."""

    n_samples: int | None
    chains: int
    progress: bool | None
    seed: int

    @property
    def size(self) -> int:
        return self.n_samples or DEFAULT_SAMPLES

    @property
    def n_chains(self) -> int:
        return min(self.chains, self.size)

    @property
    def draws(self) -> int:
        return -(-self.size // self.n_chains)


def until_agreed(
    sampler: Sampler,
    rng: np.random.Generator,
    states: Sequence[ChainState],
    budget: Budget,
    result_of: Callable[[Samples, list[ChainState]], Result],
    most_rounds: Callable[[Result], float],
) -> Result:
    """Double the chains, while a sample takes at most `most_rounds`. A result has a `posterior`."""
    draws, thin = budget.draws, sampler.thin
    warmup = int(np.clip(draws // 2, _MIN_WARMUP, _MAX_WARMUP))
    samples, states = sample(sampler, rng, states, Schedule(warmup, draws, thin), budget.progress)
    result: Any = result_of(samples, states)
    while not (result.posterior.diagnostics.converged or budget.n_samples):
        if 2 * thin > min(_MAX_THIN, most_rounds(result)):
            break
        more = Schedule(draws // _RETUNING * sampler.tunes, draws, thin)
        later, states = sample(sampler, rng, states, more, budget.progress)
        samples, thin = every_other(samples, later, len(states)), 2 * thin
        result = result_of(samples | {"stride": np.array(thin // sampler.thin)}, states)
    if not result.posterior.diagnostics.converged:
        warnings.warn(str(result.posterior.diagnostics), ConvergenceWarning, stacklevel=6)
    return result
