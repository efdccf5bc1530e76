"""Reading the model out of environments, ours and other people's."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ddbnirl_gym.envs.tabular import TabularEnv
from ddbnirl_gym.layout import Layout
from ddbnirl_gym.mdp import TabularMDP

_TOY_TEXT_MOVES = {
    "FrozenLakeEnv": ((-1, 0), (0, -1), (1, 0), (0, 1)),
    "CliffWalkingEnv": ((0, 1), (1, 0), (0, -1), (-1, 0)),
}


def model_of(env: Any) -> TabularMDP:
    require_plain_spaces(env)
    core = env.unwrapped
    _require_transparent_wrappers(env)
    if isinstance(core, TabularEnv):
        return core.mdp
    if hasattr(core, "P"):
        return _from_toy_text(core)
    if hasattr(core, "transition_matrix"):
        return _from_seals(core)
    raise ValueError(
        f"{type(core).__name__} has neither `P` nor `transition_matrix`, so its dynamics are "
        "unknown: pass TabularMDP.estimate(env) in its place to learn them from rollouts"
    )


def require_plain_spaces(env: Any) -> None:
    """States and actions must be numbered from 0; `seals` may also show states one-hot."""
    if not isinstance(env, gym.Env):
        raise ValueError(
            f"expected a Gymnasium environment or a TabularMDP, not {type(env).__name__}: "
            "pass the result of gym.make(...), or one member of a vector environment"
        )
    spaces = {"observation": env.observation_space, "action": env.action_space}
    if _shows_states_one_hot(env):
        del spaces["observation"]
    for name, space in spaces.items():
        if isinstance(space, gym.spaces.Discrete) and space.start == 0:
            continue
        _require_transparent_wrappers(env, estimable=False)
        raise ValueError(
            f"the {name} space is {space}, but subgoals are inferred in finite MDPs. Wrap the "
            f"environment so that its {name}s are Discrete(n), and pass TabularMDP.estimate(env). "
            "For paths in a plane, use KukaWorkspace.around(recording, cell_size)."
        )


def _shows_states_one_hot(env: Any) -> bool:
    matrix = getattr(env.unwrapped, "observation_matrix", None)
    unchanged = env.observation_space == env.unwrapped.observation_space
    return unchanged and matrix is not None and np.array_equal(matrix, np.eye(len(matrix)))


def _require_transparent_wrappers(env: Any, estimable: bool = True) -> None:
    while isinstance(env, gym.Wrapper):
        name = type(env).__name__
        # seals' wrapper replaces the observations by the very states that the model is about.
        exposes_states = name == "ExposePOMDPStateWrapper"
        observations = isinstance(env, gym.ObservationWrapper) or (
            env.observation_space != env.env.observation_space and not exposes_states
        )
        actions = isinstance(env, gym.ActionWrapper) or env.action_space != env.env.action_space
        if observations or actions:
            other = ", or TabularMDP.estimate(env) to learn the wrapped dynamics" * estimable
            raise ValueError(
                f"the wrapper {name} changes the {'observations' if observations else 'actions'}, "
                "so the environment's model no longer describes it: pass the environment without "
                f"that wrapper{other}"
            )
        env = env.env


def _from_seals(core: Any) -> TabularMDP:
    rewards: Any = getattr(core, "reward_matrix", None)
    if np.ndim(rewards) == 3:
        rewards = (core.transition_matrix * rewards).sum(axis=2)
    initial = getattr(core, "initial_state_dist", None)
    return TabularMDP(core.transition_matrix, rewards=rewards, initial=initial)


def _from_toy_text(core: Any) -> TabularMDP:
    shape = (int(core.observation_space.n), int(core.action_space.n))
    outcomes: list[tuple[Any, ...]] = []
    for pair, (state, action) in enumerate(np.ndindex(shape)):
        try:
            outcomes += [(pair, *outcome[:4]) for outcome in core.P[state][action] if outcome[0]]
        except (LookupError, TypeError):
            raise ValueError(
                f"state {state}, action {action}: P has no list of "
                "(probability, next state, reward, terminated)"
            ) from None
    initial = getattr(core, "initial_state_distrib", None)
    return from_outcomes(np.array(outcomes, dtype=np.float64), shape, initial, _toy_layout(core))


def from_outcomes(
    outcomes: np.ndarray, shape: tuple[int, int], initial: Any, layout: Layout | None = None
) -> TabularMDP:
    """From rows of (pair, probability, next state, reward, terminated). Terminal states absorb."""
    n_states, n_actions = shape
    pair, successor = outcomes[:, 0].astype(np.int64), outcomes[:, 2].astype(np.int64)
    outside = np.flatnonzero((successor < 0) | (successor >= n_states))
    if outside.size:
        state, action = divmod(pair[outside[0]], n_actions)
        raise ValueError(
            f"state {state}, action {action}: there is no state {successor[outside[0]]}"
        )
    state, ends = pair // n_actions, outcomes[:, 4] > 0
    terminal = _terminal_states(state, successor, ends, n_states, initial)[state]
    entries = (pair, np.where(terminal, state, successor))
    transitions = sparse.csr_array(
        (outcomes[:, 1], entries), shape=(n_states * n_actions, n_states)
    )
    rewards = np.bincount(pair, outcomes[:, 1] * outcomes[:, 3] * ~terminal, transitions.shape[0])
    return TabularMDP(transitions, rewards=rewards.reshape(shape), initial=initial, layout=layout)


def _terminal_states(
    state: np.ndarray, successor: np.ndarray, ends: np.ndarray, n_states: int, initial: Any
) -> np.ndarray:
    """The states that an episode can end in and can never be in while it goes on."""
    terminal = np.isin(np.arange(n_states), successor[ends])
    going = sparse.csr_array(
        (np.ones(sum(~ends)), (state[~ends], successor[~ends])), (n_states,) * 2
    )
    starts = np.flatnonzero(~terminal if initial is None else initial)
    live = np.isfinite(csgraph.dijkstra(going, indices=starts, min_only=True))
    if (terminal & live).any():
        warnings.warn(
            f"episodes sometimes end in state {np.argmax(terminal & live)} and sometimes go on "
            "from it; the model takes them always to go on",
            stacklevel=2,
        )
    return terminal & ~live


def _toy_layout(core: Any) -> Layout | None:
    moves = _TOY_TEXT_MOVES.get(type(core).__name__)
    if moves is None:
        return None
    rows, columns = core.desc.shape if hasattr(core, "desc") else core.shape
    return Layout((int(rows), int(columns)), moves=moves)
