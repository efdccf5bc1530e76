"""Where a chain of the phase sampler starts."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ddbnirl_gym.inference.link_sampler import LinkSampler

_LINK_ROUNDS = 60


@dataclass(frozen=True)
class PathFromLinks:
    """A sample of the ddCRP over time, which splits and merges whole segments with ease."""

    links: LinkSampler
    n_phases: int

    def __call__(self, rng: Generator) -> np.ndarray:
        labels = self.links.chain(rng, None).advance(1, _LINK_ROUNDS, adapt=True)["labels"][0]
        by_size = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
        return by_size[labels] % self.n_phases
