"""The wrapper for environments whose observations cannot be numbered as they are."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.minigrid import objects
from ddbnirl_gym.problem.minigrid.verification import require_same_steps
from ddbnirl_gym.problem.simulators.wrappers import private_copy, private_randomness, require_env
from ddbnirl_gym.problem.spaces.coding import UNBOUNDED, Coding

_DEFAULT_CELLS, _MOST_DEFAULT_BINS, _TOO_FEW_BINS = 1000, 32, 3
_STEPS_FOR_BOUNDS = 5000
_LONGEST_TEXT = 64


class Tabulate(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Gives an environment finitely many states. Its observation tells the whole state.

    A MiniGrid is observed as its `grid`, the agent's `position` and `direction`, and what it is
    `carrying`; the mission is left out. Other observations stay as they are, but for one case:
    continuous ones with `features` and no `bins` are replaced by those features.

    Args:
        env: The environment.
        features: Maps an observation to a dictionary of named values, in which subgoals are put.
        bins: Cuts continuous observations into cells: a number of bins for all entries, or for
            each entry a number or its edges. By default there are about 1,000 cells.
    """

    def __init__(
        self,
        env: gym.Env,
        *,
        features: Callable[[Any], Mapping[str, Any]] | None = None,
        bins: Any = None,
    ) -> None:
        require_env(env)
        gym.utils.RecordConstructorArgs.__init__(
            self, features=features, bins=bins, _disable_deepcopy=True
        )
        super().__init__(env)
        if not (features is None or callable(features)):
            raise ValueError(
                f"features must be a function of the observation, not {features!r:.60}"
            )
        self.naming = Naming(features, minigrid=objects.is_minigrid(env))
        self._summary: Callable[[Any], Mapping[str, Any]] | None = None
        if self.naming.minigrid:
            self._show_whole_grid(features is None and bins is None)
            return
        coding = Coding.of(env.observation_space, "observation")
        if features and bins is None and not coding.whole.all():
            self._summary, self.naming = features, Naming(None)
            self.observation_space = _space_of(features(next(_wander(env))))
        elif bins is not None or not coding.whole.all():
            self.naming = Naming(features, _edges(env, coding, bins))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if self.naming.minigrid:
            objects.require_modelled(self.unwrapped)
        return self._shown(observation), info

    def step(self, action: Any) -> Any:
        observation, *rest = self.env.step(action)
        return self._shown(observation), *rest

    def _shown(self, observation: Any) -> Any:
        if self.naming.minigrid:
            return objects.observe(self.unwrapped)
        if self._summary is None:
            return observation
        space: Any = self.observation_space
        return {
            name: value if isinstance(value, str) else np.array(value, space[name].dtype, ndmin=1)
            for name, value in self._summary(observation).items()
        }

    def _show_whole_grid(self, plainly: bool) -> None:
        core: Any = self.unwrapped
        if not plainly:
            raise ValueError("a MiniGrid has its own features, and takes neither features nor bins")
        if self.action_space != gym.spaces.Discrete(objects.N_ACTIONS):
            raise ValueError(
                f"Tabulate models MiniGrid's {objects.N_ACTIONS} actions under its usual rules, in "
                f"which nothing moves by itself, but this one's actions are {self.action_space}"
            )
        self.observation_space = objects.state_space(core.width, core.height)
        if (simulator := private_copy(self)) is not None:
            with private_randomness(0):
                require_same_steps(simulator)


@dataclasses.dataclass(frozen=True)
class Naming:
    """What a `Tabulate` says about the states. `edges` has an entry for each of a vector's."""

    describe: Callable[[Any], Any] | None = None
    edges: Any = ()
    minigrid: bool = False


def _edges(env: Any, coding: Coding, bins: Any) -> list[list[float] | None]:
    entries = np.flatnonzero(~coding.whole)
    if not len(entries):
        raise ValueError(f"bins cuts continuous observations, and {env.observation_space} has none")
    if bins is None:
        bins = np.clip(round(_DEFAULT_CELLS ** (1 / len(entries))), 2, _MOST_DEFAULT_BINS)
        if bins <= _TOO_FEW_BINS:
            warnings.warn(
                f"each of the {len(entries)} continuous entries gets only {bins} bins, which is "
                "seldom enough to plan in; give more to those that matter, as in "
                "bins=[10, 10, 2, ...], and evaluate the agent before you trust it",
                stacklevel=3,
            )
    each = list(bins) if np.iterable(bins) else [bins] * len(entries)
    if len(each) != len(entries):
        raise ValueError(
            f"bins must be one number, or have an entry for each of the {len(entries)} continuous "
            f"entries of an observation; it has {len(each)}"
        )
    counts = [len(list(cut)) - 1 if np.iterable(cut) else checks.count("bins", cut) for cut in each]
    limits.require_at_most(np.prod(counts, dtype=float), limits.MAX_STATES, "cells")
    low, high = coding.low.copy(), coding.high.copy()
    if (np.maximum(-low, high)[entries] > UNBOUNDED).any() and not all(map(np.iterable, each)):
        seen = np.array([coding.vector(o) for o in islice(_wander(env), _STEPS_FOR_BOUNDS)])
        low = np.where(low < -UNBOUNDED, seen.min(axis=0), low)
        high = np.where(high > UNBOUNDED, seen.max(axis=0), high)
    edges: list[list[float] | None] = [None] * len(low)
    for entry, cut in zip(entries, each, strict=True):
        if not np.iterable(cut):
            cut = np.linspace(low[entry], max(high[entry], low[entry] + 1e-6), cut + 1)
        cut = checks.floats("the edges of bins", cut)
        if (
            cut.ndim != 1
            or len(cut) < 2
            or not (np.isfinite(cut).all() and (np.diff(cut) > 0).all())
        ):
            raise ValueError(f"the edges of bins must be finite and ascend, unlike {cut.tolist()}")
        edges[entry] = cut.tolist()
    return edges


def _wander(env: Any) -> Any:
    """The observations of a copy under random actions."""
    if (simulator := private_copy(env)) is None:
        raise ValueError(
            "the environment cannot be copied to see what its observations are like: "
            "give the edges of the bins, as in bins=[np.linspace(-1, 1, 21), ...]"
        )
    simulator.action_space.seed(0)
    observation = simulator.reset(seed=0)[0]
    while True:
        yield observation
        observation, _, terminated, truncated, _ = simulator.step(simulator.action_space.sample())
        if terminated or truncated:
            yield observation
            observation = simulator.reset()[0]


def _space_of(described: Any) -> gym.spaces.Dict:
    if not isinstance(described, Mapping) or not described:
        raise ValueError(f"features must give a dictionary of named values, not {described!r:.60}")
    parts: dict[str, gym.Space] = {}
    for name, value in described.items():
        if isinstance(value, str):
            letters = frozenset(map(chr, range(32, 0x250)))
            parts[name] = gym.spaces.Text(_LONGEST_TEXT, min_length=0, charset=letters)
        else:
            kind: Any = np.float64 if np.asarray(value).dtype.kind == "f" else np.int64
            parts[name] = gym.spaces.Box(-(2**53), 2**53, np.shape(value) or (1,), kind)
    return gym.spaces.Dict(parts)
