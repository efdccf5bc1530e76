"""Episodes that were logged as a state and an action per step, and so lack their last state."""

import copy

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import transition_odds

_AT_WILL, _AT_A_LIMIT = 1000.0, 0.01
"""How much more an outcome that ends the episode counts, by why the log may have stopped."""


def logs_among(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """The lists of pairs in which each state follows from the one before.

    An estimated model must know most of the steps. It cannot rule out the others if it never tried
    them, or if its states are cells.
    """
    steps = decisions.as_paths().only(decisions.successor < 0).moves()
    odds = transition_odds(mdp.transitions, steps.state, steps.successor)
    unknown = ruled_out = odds[np.arange(len(odds)), steps.action] == 0
    if mdp.counts is not None:
        tried = mdp.counts.tries().reshape(mdp.shape)[steps.state, steps.action] > 0
        ruled_out = unknown & tried & (not getattr(mdp.numbering, "binned", False))
    mostly = 2 * np.bincount(steps.episode, unknown) < np.bincount(steps.episode)
    return np.setdiff1d(np.flatnonzero(mostly), steps.episode[ruled_out])


def completed(
    mdp: TabularMDP, demos: Demonstrations, decisions: Decisions, logs: np.ndarray
) -> Demonstrations:
    """With the state that each of the `logs` most likely came to.

    That is one in which episodes end, unless several logs stop at the same limit. Between equals,
    the other logs decide.
    """
    lengths = np.array(demos.lengths)
    last = decisions.only(lengths.cumsum()[logs] - 1)
    pairs, longest = last.state * mdp.n_actions + last.action, lengths == lengths.max()
    ending = (mdp.transitions[pairs] - mdp.going_on[pairs].multiply(~mdp.absorbing)).tocsr()
    bonus = np.where(longest[logs] & (longest.sum() > 1), _AT_A_LIMIT, _AT_WILL)
    odds = mdp.transitions[pairs] + ending.multiply(bonus[:, None])
    odds = odds.multiply(1 + (1 / odds.sum(axis=1)) @ odds / len(logs))
    whole = copy.copy(demos)
    whole.states = list(demos.states)
    for log, state in zip(logs, np.ravel(odds.argmax(axis=1)), strict=True):
        whole.states[log] = np.append(demos.states[log], state)
    return whole
