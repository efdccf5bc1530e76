"""How the demonstrated episodes came to an end of their own."""

import copy

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import transition_odds

ROUNDING = 1e-6
"""Chances to end are differences of sums, so those within this count as equal."""


def twinned(mdp: TabularMDP) -> np.ndarray:
    """The states in which some episodes end and others go on."""
    return np.zeros(0, np.int64) if mdp.ends is None else np.unique(mdp.ends.indices)


def ending_states(mdp: TabularMDP) -> np.ndarray:
    """`(S,)` whether an episode can end there."""
    return mdp.absorbing | np.isin(np.arange(mdp.n_states), twinned(mdp))


def finished_in(mdp: TabularMDP, states: np.ndarray) -> TabularMDP:
    """With `(S,)` of them counting as reached only by an episode that ends there."""
    if mdp.ends is not None:
        mdp = copy.copy(mdp)
        mdp.finishing = states
    return mdp


def chances_to_end(mdp: TabularMDP, states: np.ndarray | None = None) -> np.ndarray:
    """`(S, A)` that of each action, in any state or in `(S,)` of them."""
    there = np.ones(mdp.n_states) if states is None else 1.0 * states
    return (mdp.transitions @ there - mdp.going_on @ (there * ~mdp.absorbing)).reshape(mdp.shape)


def final_moves(mdp: TabularMDP, decisions: Decisions) -> Decisions:
    """At most one of each episode: into a state that cannot be left, or else one of the `ends`."""
    state, successor, stuck = decisions.state, decisions.successor, mdp.absorbing
    final = (successor >= 0) & stuck[successor] & ~stuck[state]
    if mdp.ends is not None:
        last = decisions.closes() & (successor >= 0)
        shares = transition_odds(mdp.ends, state[last], successor[last])
        final[last] |= (shares * decisions.only(last).odds(mdp.transitions)).any(axis=1)
        if mdp.numbering.binned:  # Exploring sees only some of the many ways to end in a cell.
            final |= last & np.isin(successor, twinned(mdp))
    moves = decisions.only(final)
    return moves.only(np.unique(moves.episode, return_index=True)[1])


def endings(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """For each state, the number of episodes that ended there."""
    return np.bincount(final_moves(mdp, decisions).successor, minlength=mdp.n_states)


def in_ended_episode(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """Whether each is in an episode that came to an end of its own."""
    return np.isin(decisions.episode, final_moves(mdp, decisions).episode)


def has_end(mdp: TabularMDP, decisions: Decisions) -> bool:
    """Whether most episodes came to one of their own."""
    return 2 * len(final_moves(mdp, decisions).state) > int(decisions.closes().sum())


def finishing_states(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """`(S,)` where most of the episodes that came ended."""
    return 2 * endings(mdp, decisions) > visitors(mdp, decisions)


def visitors(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """For each state, the number of episodes that were in it."""
    moves, size = decisions.moves(), mdp.n_states
    visits = np.union1d(
        decisions.episode * size + decisions.state, moves.episode * size + moves.successor
    )
    return np.bincount(visits % size, minlength=size)
