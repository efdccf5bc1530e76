"""Episodes as `imitation` and Minari hold them. Neither is imported."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np


class Trajectory(NamedTuple):
    obs: Any
    acts: Any


def trajectories_of(source: Any) -> list[Trajectory] | None:
    """Those of a data set, of flat transitions, or of one or more episodes. Else None."""
    if hasattr(source, "iterate_episodes"):
        source = list(source.iterate_episodes())
    elif is_dataclass(source):
        source = [source]
    if not (isinstance(source, Sequence | np.ndarray) and np.iterable(source) and len(source)):
        return None
    first = source[0]
    if is_dataclass(first) and all(hasattr(first, name) for name in ("acts", "next_obs", "dones")):
        return [episode for transitions in source for episode in _unflattened(transitions)]
    if hasattr(first, "acts"):
        return [Trajectory(each.obs, each.acts) for each in source]
    if hasattr(first, "observations") and not hasattr(first, "columns"):
        return [Trajectory(each.observations, each.actions) for each in source]
    return None


def _unflattened(flat: Any) -> list[Trajectory]:
    """An episode ends where it is done, or where the next step starts somewhere else."""
    ends = np.array(flat.dones, bool)
    for before, after in zip(_leaves(flat.obs), _leaves(flat.next_obs), strict=True):
        ends[:-1] |= (before[1:] != after[:-1]).any(axis=tuple(range(1, before.ndim)))
    ends[-1:] = True
    join = getattr(flat.obs, "concatenate", np.concatenate)
    return [
        Trajectory(join([flat.obs[first:end], flat.next_obs[end - 1 : end]]), flat.acts[first:end])
        for first, end in pairwise([0, *np.flatnonzero(ends) + 1])
    ]


def _leaves(batch: Any) -> list[np.ndarray]:
    return [batch.get(key) for key in sorted(batch.keys())] if hasattr(batch, "keys") else [batch]
