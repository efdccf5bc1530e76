"""What the wrappers around an environment do to it, and private copies to experiment with."""

import contextlib
import copy
import random
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from ddbnirl_gym.problem.minigrid.objects import is_minigrid

_OBSERVERS = {
    "DataCollector",
    "Demonstrator",
    "HumanRendering",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "RolloutInfoWrapper",
}
"""Wrappers that only watch. They go by name, as their homes differ between releases."""

_LIBRARIES = ("ddbnirl_gym", "gymnasium", "imitation", "minari", "stable_baselines3")
_MODELS = ("P", "transition_matrix", "observation_matrix", "mdp")
"""Attributes that are large, and that a copy can share."""


def require_env(env: Any) -> None:
    if hasattr(type(env), "step_wait") or isinstance(env, gym.vector.VectorEnv):
        raise ValueError(
            f"{type(env).__name__} holds several environments: pass a single one, "
            "as gym.make(...) gives it"
        )
    if not isinstance(env, gym.Env):
        raise ValueError(
            f"expected a Gymnasium environment, not {type(env).__name__}: "
            "pass the result of gym.make(...)"
        )


def wrappers(env: Any) -> Iterator[Any]:
    """From the outermost inwards."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def only_watches(wrapper: Any) -> bool:
    kind = type(wrapper)
    return kind.__name__ in _OBSERVERS and kind.__module__.startswith(_LIBRARIES)


def is_plain(env: Any) -> bool:
    """Whether no wrapper can change what a step gives."""
    return all(only_watches(w) or type(w) is gym.wrappers.TimeLimit for w in wrappers(env))


def step_limit(env: Any) -> int | None:
    """The length at which the environment cuts an episode, if it says so."""
    limits = [vars(wrapper).get("_max_episode_steps") for wrapper in wrappers(env)]
    limits.append(getattr(env.unwrapped, "max_steps" if is_minigrid(env) else "horizon", None))
    return min((int(limit) for limit in limits if limit), default=None)


def paid(env: Any, rewards: np.ndarray) -> np.ndarray:
    """What the reward wrappers make of the innermost environment's rewards."""
    values, position = np.unique(rewards, return_inverse=True)
    for wrapper in reversed(list(wrappers(env))):
        if isinstance(wrapper, gym.RewardWrapper):
            values = np.array([float(wrapper.reward(value)) for value in values.tolist()])
    return values[position].reshape(np.shape(rewards))


def private_copy(env: Any) -> Any | None:
    """A copy that records and shows nothing; None if it holds what cannot be copied."""
    layers, core = list(wrappers(env)), env.unwrapped
    memo: dict[int, Any] = {id(value): None for value in vars(core).values() if _is_display(value)}
    memo |= {id(vars(core)[name]): vars(core)[name] for name in _MODELS if name in vars(core)}
    try:
        result = _as_it_stands(core, memo)
        vars(result)["render_mode"] = None
        for wrapper in reversed(layers):
            if only_watches(wrapper):
                memo[id(wrapper)] = result
            else:
                result = copy.deepcopy(wrapper, memo)
    except Exception:  # Sockets, locks and foreign objects each refuse in their own way.
        return None
    return result


def _as_it_stands(core: Any, memo: dict[int, Any]) -> Any:
    """A copy of an `EzPickle` is built from its arguments, and would lack what was set since.

    That is left to those whose simulator cannot be copied.
    """
    if isinstance(core, gym.utils.EzPickle):
        shared = dict(memo)
        memo[id(core)] = twin = object.__new__(type(core))
        try:
            vars(twin).update(copy.deepcopy(vars(core), memo))
        except Exception:
            memo.clear()
            memo.update(shared)
    return copy.deepcopy(core, memo)


def _is_display(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return type(first).__module__.startswith("pygame")


@contextlib.contextmanager
def private_randomness(seed: int | None) -> Iterator[None]:
    """Some environments draw from the global generators, which a copy would share with the user."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed and seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
