"""What an environment says about itself: toy-text's `P`, or matrices like those of `seals`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.simulators.wrappers import is_plain, require_env
from ddbnirl_gym.problem.spaces.numbering import Numbering
from ddbnirl_gym.problem.transitions import reachable_from, shares, stochastic_matrix

_TOY_TEXT_MOVES = {
    "FrozenLakeEnv": ((-1, 0), (0, -1), (1, 0), (0, 1)),
    "CliffWalkingEnv": ((0, 1), (1, 0), (0, -1), (-1, 0)),
}


class Tables(NamedTuple):
    """What a `TabularMDP` is made of."""

    transitions: Any
    rewards: np.ndarray | None
    initial: np.ndarray | None
    layout: Layout | None = None
    counts: Counts | None = None
    numbering: Numbering | None = None
    allowed: np.ndarray | None = None
    ends: Any = None


class Outcomes(NamedTuple):
    """All that a step can give. Every field has one entry for each outcome.

    Attributes:
        pair: `s*A + a`.
        reward: NaN where it is unknown.
    """

    pair: np.ndarray
    probability: np.ndarray
    successor: np.ndarray
    reward: np.ndarray
    ended: np.ndarray


def own_model(core: Any) -> Any:
    """The MDP that one of our environments samples from; for any other, None."""
    return vars(core).get("mdp") if type(core).step.__module__.startswith("ddbnirl_gym") else None


def exact_model(env: Any) -> Any:
    """The same, unless a wrapper may come in between."""
    require_env(env)
    return own_model(env.unwrapped) if is_plain(env) else None


def is_true_end(core: Any) -> bool:
    """`seals` also reports its horizon as `terminated`, and keeps the difference in `terminal`."""
    return not _is_seals(core) or bool(core.terminal(core.state, 0))


def stated_outcomes(core: Any, shape: tuple[int, int]) -> list[Outcomes]:
    """Each way to read an environment's model. A reward per state may come on leaving or not."""
    if hasattr(core, "P"):
        return [_from_toy_text(core, shape)]
    if hasattr(type(core), "transition_matrix") or hasattr(core, "transition_matrix"):
        return _from_matrices(core, shape)
    return []


def to_tables(outcomes: Outcomes, core: Any, numbering: Numbering, allowed: Any) -> Tables:
    """Terminal states absorb, and pay nothing. Actions that are not `allowed` stay in place."""
    shape = len(numbering), len(numbering.actions)
    initial = getattr(core, "initial_state_distrib", getattr(core, "initial_state_dist", None))
    pair, probability, successor, reward, ended = outcomes
    state, size = pair // shape[1], shape[0] * shape[1]
    terminal = _terminal_states(state, successor, ended, shape[0], initial)
    idle = terminal[state] if allowed is None else terminal[state] | ~allowed.ravel()[pair]
    entries = (pair, np.where(idle, state, successor))
    rewards = np.bincount(pair, probability * reward * ~terminal[state], size).reshape(shape)
    transitions, ending = (
        sparse.csr_array((probability * some, entries), shape=(size, shape[0]))
        for some in (True, ended & ~idle & ~terminal[successor])
    )
    return Tables(
        transitions,
        rewards=None if np.isnan(rewards).any() else rewards,
        initial=initial,
        layout=_layout(core),
        numbering=numbering,
        allowed=allowed,
        ends=shares(ending, transitions),
    )


def _is_seals(core: Any) -> bool:
    return hasattr(type(core), "n_actions_taken") and hasattr(core, "terminal")


def _from_matrices(core: Any, shape: tuple[int, int]) -> list[Outcomes]:
    own = own_model(core)
    entries = (own.transitions if own else stochastic_matrix(core.transition_matrix)).tocoo()
    if entries.shape != (shape[0] * shape[1], shape[0]):
        raise ValueError(f"transition_matrix does not fit the sizes of the spaces, {shape}")
    pair, successor = entries.row.astype(np.int64), entries.col.astype(np.int64)
    terminal = np.zeros(shape[0], bool)
    if _is_seals(core):
        terminal[:] = [core.terminal(state, 0) for state in range(shape[0])]
    table = np.asarray(getattr(core, "reward_matrix", np.nan), dtype=np.float64)
    if table.shape != (*shape, shape[0])[: table.ndim]:
        raise ValueError(
            f"reward_matrix has shape {table.shape}, but the spaces have sizes {shape}"
        )
    readings = [table[(*np.divmod(pair, shape[1]), successor)[: table.ndim]] + 0 * entries.data]
    readings += [table[successor]] if table.ndim == 1 else []
    return [Outcomes(pair, entries.data, successor, r, terminal[successor]) for r in readings]


def _from_toy_text(core: Any, shape: tuple[int, int]) -> Outcomes:
    rows: list[tuple[Any, ...]] = []
    for pair, (state, action) in enumerate(np.ndindex(shape)):
        try:
            rows += [(pair, *outcome[:4]) for outcome in core.P[state][action] if outcome[0]]
        except (LookupError, TypeError):
            raise ValueError(
                f"state {state}, action {action}: P has no list of "
                "(probability, next state, reward, terminated)"
            ) from None
    pairs, probability, successor, reward, ended = np.array(rows, dtype=np.float64).T
    outside = np.flatnonzero((successor < 0) | (successor >= shape[0]))
    if outside.size:
        state, action = divmod(int(pairs[outside[0]]), shape[1])
        raise ValueError(
            f"state {state}, action {action}: there is no state {successor[outside[0]]:g}"
        )
    return Outcomes(
        pairs.astype(np.int64), probability, successor.astype(np.int64), reward, ended > 0
    )


def _terminal_states(
    state: np.ndarray, successor: np.ndarray, ends: np.ndarray, n_states: int, initial: Any
) -> np.ndarray:
    """The states that an episode can end in and can never be in while it goes on."""
    terminal = np.isin(np.arange(n_states), successor[ends])
    if not terminal.any():
        return terminal
    going = sparse.csr_array(
        (np.ones(sum(~ends)), (state[~ends], successor[~ends])), (n_states,) * 2
    )
    starts = np.flatnonzero(~terminal if initial is None else initial)
    return terminal & ~reachable_from(starts, going)


def _layout(core: Any) -> Layout | None:
    moves = _TOY_TEXT_MOVES.get(type(core).__name__)
    if moves is None:
        return layout if isinstance(layout := getattr(core, "layout", None), Layout) else None
    rows, columns = core.desc.shape if hasattr(core, "desc") else core.shape
    return Layout((int(rows), int(columns)), moves=moves)
