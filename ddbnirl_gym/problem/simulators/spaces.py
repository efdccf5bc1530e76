"""How the observations and actions of an environment are numbered."""

import inspect
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs import toy_text

from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.minigrid.layouts import Layouts
from ddbnirl_gym.problem.minigrid.objects import is_minigrid
from ddbnirl_gym.problem.simulators.tabulate import Naming, Tabulate
from ddbnirl_gym.problem.simulators.wrappers import (
    private_copy,
    private_randomness,
    require_env,
    wrappers,
)
from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.coding import Coding
from ddbnirl_gym.problem.spaces.features import Features, from_descriptions
from ddbnirl_gym.problem.spaces.numbering import Listed, Numbered, Numbering, leaf_name

CONTINUOUS_CURE = (
    "Tabulate(env, bins=...) cuts continuous observations into cells. For recorded paths in a "
    "plane, use KukaWorkspace.around(recording, cell_size)"
)
_TAXI_PLACES = ("red", "green", "yellow", "blue", "in taxi")
_MOST_DECODED = 200_000
_RESETS = 50


def numbering_for(env: Any, complete: bool = True) -> Numbering:
    """Where states are listed as they are met, it has none yet. A MiniGrid's has one layout.

    Unless it is to be `complete`, observations need not be finite, nor show a MiniGrid's state.
    """
    require_env(env)
    naming, space = _naming(env), env.observation_space
    partial = is_minigrid(env) and not (naming.minigrid or isinstance(space, gym.spaces.Discrete))
    if partial and (complete or space == env.unwrapped.observation_space):
        raise ValueError(
            "a MiniGrid shows only what the agent sees: wrap it in Tabulate(env), outside of any "
            "wrapper that changes its observations, to get its whole state"
        )
    actions = Actions.of(env.action_space)
    if naming.minigrid:
        with private_randomness(0):
            simulator = private_copy(env)
            if simulator is None:
                raise ValueError("this MiniGrid cannot be copied, so it cannot be modelled")
            return Layouts([simulator.reset(seed=0)[0]])
    if _shows_states_one_hot(env):
        return Numbered(space.shape[0], actions, one_hot=True)
    if isinstance(space, gym.spaces.Discrete) and space.start == 0:
        limits.require_at_most(space.n, limits.MAX_STATES, "states")
        return Numbered(int(space.n), actions, features=_decoded(env, naming))
    coding = Coding.of(space, "observation")
    numbering = Listed(coding, actions, naming.edges, naming.describe or _unflattener(env))
    if complete and not (numbering.binned or coding.whole.all()):
        _require_discrete(env, coding)
    return numbering


def _naming(env: Any) -> Naming:
    """That of a `Tabulate` whose observations come through unchanged."""
    for wrapper in wrappers(env):
        if isinstance(wrapper, Tabulate):
            return wrapper.naming
        if changes_observations(wrapper):
            break
    return Naming()


def changes_observations(wrapper: Any) -> bool:
    resized = wrapper.observation_space != wrapper.env.observation_space
    return resized or isinstance(wrapper, gym.ObservationWrapper)


def _shows_states_one_hot(env: Any) -> bool:
    """As `seals` does."""
    matrix = getattr(env.unwrapped, "observation_matrix", None)
    if matrix is None or env.observation_space != env.unwrapped.observation_space:
        return False
    return np.array_equal(matrix, np.eye(len(matrix)))


def _decoded(env: Any, naming: Naming) -> Features:
    """The features of numbered states: the user's, or those from the environment's `decode`."""
    core, states = env.unwrapped, range(env.observation_space.n)
    if naming.describe:
        return from_descriptions([naming.describe(state) for state in states])
    unchanged = not any(map(changes_observations, wrappers(env)))
    if not (unchanged and hasattr(core, "decode") and len(states) <= _MOST_DECODED):
        return {}
    try:
        return from_descriptions([_named(core, core.decode(state)) for state in states])
    except Exception:  # A `decode` that is meant for something else.
        return {}


def _named(core: Any, decoded: Any) -> Any:
    if isinstance(decoded, dict) or hasattr(decoded, "_asdict"):
        return decoded if isinstance(decoded, dict) else decoded._asdict()
    values = list(decoded)
    if isinstance(core, toy_text.TaxiEnv):
        passenger, destination = (_TAXI_PLACES[place] for place in values[2:])
        return {"taxi": values[:2], "passenger": passenger, "destination": destination}
    names = list(inspect.signature(core.encode).parameters) if hasattr(core, "encode") else []
    if len(names) != len(values):
        names = [f"state[{index}]" for index in range(len(values))]
    return dict(zip(names, values, strict=True))


@dataclass(frozen=True)
class _Unflattener:
    space: gym.Space
    coding: Coding

    def __call__(self, observation: Any) -> dict[str, Any]:
        value = gym.spaces.unflatten(self.space, observation)
        return {leaf_name(leaf): leaf.within(value) for leaf in self.coding.leaves}


def _unflattener(env: Any) -> _Unflattener | None:
    """Flattened observations keep the names that they had."""
    wrapper = next(filter(changes_observations, wrappers(env)), None)
    if not isinstance(wrapper, gym.wrappers.FlattenObservation):
        return None
    space = wrapper.env.observation_space
    if isinstance(space, gym.spaces.Discrete):
        return None
    return _Unflattener(space, Coding.of(space, "observation"))


def _require_discrete(env: Any, coding: Coding) -> None:
    """Floats may well stand for a few values. They do not if no start is like another."""
    if (simulator := private_copy(env)) is None:
        return
    with private_randomness(0):
        starts = np.array([coding.vector(simulator.reset(seed=n)[0]) for n in range(_RESETS)])
    if any(len(set(column)) == _RESETS and (column % 1).any() for column in starts.T):
        raise ValueError(
            f"the observation space is {env.observation_space}, but subgoals are inferred in "
            f"finite MDPs. {CONTINUOUS_CURE}"
        )
