"""Habits: what the demonstrator prefers whatever the subgoal.

A habit adds u(c, a) = Σ_j Φ_j(c, a) w_j to the utility of action a in the context c, which is the
state s and the previous action. The weights of each kind of habit are N(0, σ²), with σ inferred.

    actions   one weight per action
    inertia   one weight for repeating the previous action
    places    one weight per state, for moving there: Φ_j(c, a) = T(j | s, a)
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse

KINDS = ("actions", "inertia", "places")

_RARE_MOVE = 0.02
"""Moves less likely than this do not count as a way of going to a place."""


class Habits:
    """The features Φ of some kinds of habit in one MDP.

    Attributes:
        kind: For each weight, its position in `KINDS`.
    """

    def __init__(self, kinds: Collection[str], transitions: sparse.csr_array) -> None:
        self._transitions = transitions
        n_states = transitions.shape[1]
        self.n_actions = transitions.shape[0] // n_states
        sizes = zip(KINDS, (self.n_actions, 1, n_states), strict=True)
        self.kind = np.repeat(np.arange(len(KINDS)), [n * (kind in kinds) for kind, n in sizes])
        self._first = {kind: np.searchsorted(self.kind, KINDS.index(kind)) for kind in kinds}

    def __contains__(self, kind: str) -> bool:
        return kind in self._first

    def features(self, states: np.ndarray, previous: np.ndarray) -> sparse.csr_array:
        """Φ with row `c*A + a` for each context c. `previous` is −1 where there is no action."""
        rows = np.arange(len(states) * self.n_actions)
        context, action = np.divmod(rows, self.n_actions)
        entries = [(np.zeros(0), rows[:0], rows[:0])]
        if "actions" in self:
            entries.append((np.ones(len(rows)), rows, self._first["actions"] + action))
        if "inertia" in self:
            repeats = rows[action == previous[context]]
            entries.append((np.ones(len(repeats)), repeats, 0 * repeats + self._first["inertia"]))
        if "places" in self:
            moves = self._transitions[states[context] * self.n_actions + action]
            likely = moves.data >= _RARE_MOVE
            row = rows.repeat(np.diff(moves.indptr))[likely]
            entries.append((moves.data[likely], row, self._first["places"] + moves.indices[likely]))
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((value, (row, column)), shape=(len(rows), len(self.kind)))
