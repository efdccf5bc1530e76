"""A second opinion on the next action: what the demonstrations did at this point of the task.

A hand repeats its own timing, which is finer than a subgoal tells. So a hidden pointer runs along
the demonstrated decisions. It mostly moves on by one, and is likelier where the state is near and
the action was alike. The decisions under it vote for their action, and for those like it.
"""

import numpy as np
from scipy import sparse

from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.lesson import Lesson

_MOST_DECISIONS = 4000
_WAITS, _MOVES_ON, _SKIPS, _JUMPS = 0.1, 0.8, 0.1, 0.05
_REACH, _ELSEWHERE, _UNLIKE = 3.0, 1e-3, 0.1
"""How many steps off the state may be, and what is left for one further off or another action."""

_PSEUDO_VOTE = 0.2
_FEW_VISITS = 4


class Precedents:
    """A pointer is `(decisions,)`, the probability of each being the one that is now repeated.

    Attributes:
        first: The pointer before an episode starts.
        trust: The prior log-odds that they help. Where states are often visited, habits suffice.
    """

    def __init__(self, plan: SubgoalPlan, lesson: Lesson) -> None:
        every, transitions = lesson.decisions, lesson.mdp.transitions
        some = every.only(slice(_MOST_DECISIONS))
        self._plan, self._step = plan, some.step
        self._sites, self._site = np.unique(some.state, return_inverse=True)
        self._votes = some.odds(transitions) @ _likeness(transitions, self._sites)
        self.first = np.exp(-some.step / 2)
        visits = np.unique(every.episode * transitions.shape[1] + every.state)
        self.trust = 2 * np.log(_FEW_VISITS * len(every.visited()) / len(visits))

    def after(self, pointer: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """Once an action was taken. `odds` are `(A,)`, how well each fits what was seen."""
        pointer = pointer * (_UNLIKE + self._votes @ odds / odds.sum())
        moved = _JUMPS * pointer.mean() + _WAITS * pointer
        for ahead, chance in (1, _MOVES_ON), (2, _SKIPS):
            moved += chance * np.roll(pointer, ahead) * (self._step >= ahead)
        return moved

    def at(self, pointer: np.ndarray, state: int) -> np.ndarray:
        """Once a state was reached."""
        away = self._plan.discounted_times(np.array([state]), self._sites)[0]
        pointer = pointer * (_ELSEWHERE + np.exp(-((away / _REACH) ** 2)))[self._site]
        return pointer / pointer.sum()

    def votes(self, pointer: np.ndarray) -> np.ndarray:
        """`(A,)`."""
        return _PSEUDO_VOTE + pointer @ self._votes


def _likeness(transitions: sparse.csr_array, states: np.ndarray) -> np.ndarray:
    """`(A, A)` the squared overlap of two actions' outcomes."""
    n_actions = transitions.shape[0] // transitions.shape[1]
    roots = [transitions[states * n_actions + action].sqrt() for action in range(n_actions)]
    overlap = np.array([[one.multiply(other).sum() for other in roots] for one in roots])
    return (overlap / len(states)) ** 2
