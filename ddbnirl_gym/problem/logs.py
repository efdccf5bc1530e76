"""Episodes that were logged as a state and an action per step, and so lack their last state."""

import copy

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.mdp import TabularMDP

_AT_WILL, _AT_A_LIMIT = 1000.0, 0.01
"""How much more an outcome that ends the episode counts, by why the log may have stopped."""


def logged_steps(mdp: TabularMDP, decisions: Decisions) -> Decisions:
    """The possible moves within those lists of pairs in which most are; in a plane, all.

    They teach an estimated model nothing, since the actions may be labels for a learner's path.
    """
    steps = decisions.as_paths().only(decisions.successor < 0).moves()
    possible = steps.possible(mdp.transitions)
    known, every = np.bincount(steps.episode, possible), np.bincount(steps.episode)
    logs = known == every if _is_a_plane(mdp) else 2 * known > every
    return steps.only(possible & logs[steps.episode])


def _is_a_plane(mdp: TabularMDP) -> bool:
    """Whether its cells are cut from a real plane, in which its moves only stand for the steps."""
    layout = mdp.layout
    return layout is not None and layout.extent != Layout(layout.shape).extent


def completed(
    mdp: TabularMDP, demos: Demonstrations, decisions: Decisions, steps: Decisions
) -> tuple[Demonstrations, Decisions]:
    """With the logged `steps`, and the state that each of their logs most likely came to.

    That is one in which episodes end, unless several logs stop at the same limit. Between equals,
    the other logs decide. A path in a plane gains no cell.
    """
    successor = decisions.successor.copy()
    successor[steps.positions_in(decisions)] = steps.successor
    if _is_a_plane(mdp):
        return demos, decisions._replace(successor=successor)
    logs, lengths = np.unique(steps.episode), np.array(demos.lengths)
    last, longest = lengths.cumsum()[logs] - 1, lengths == lengths.max()
    pairs = decisions.state[last] * mdp.n_actions + decisions.action[last]
    ending = (mdp.transitions[pairs] - mdp.going_on[pairs].multiply(~mdp.absorbing)).tocsr()
    bonus = np.where(longest[logs] & (longest.sum() > 1), _AT_A_LIMIT, _AT_WILL)
    odds = mdp.transitions[pairs] + ending.multiply(bonus[:, None])
    odds = odds.multiply(1 + (1 / odds.sum(axis=1)) @ odds / len(logs))
    successor[last] = np.ravel(odds.argmax(axis=1))
    whole = copy.copy(demos)
    whole.states = list(demos.states)
    for log, state in zip(logs, successor[last], strict=True):
        whole.states[log] = np.append(demos.states[log], state)
    return whole, decisions._replace(successor=successor)
