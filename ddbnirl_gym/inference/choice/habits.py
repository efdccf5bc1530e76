"""Habits: what the demonstrator prefers whatever the subgoal.

A habit adds u(c, a) = Σ_j Φ_j(c, a) w_j to the utility of action a in the context c, which is the
state s and the last two actions. The weights of each kind of habit are N(0, σ²), with σ inferred.

    places    a weight per state j, for moving there:  Φ = T(j | s, a)
    actions   a weight per action:  Φ = 1
    inertia   a weight for repeating the last action b, and one for those like it:
              Φ = Σ_j √(T(j | s, a) T(j | s, b))
    turning   a weight for going back to the action before b, if that was another
    local     a weight per action and visited state j, felt nearby:  Φ ∝ exp(−(Δ(s, j) / reach)²)
"""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

KINDS = ("places", "actions", "inertia", "turning", "local")

_RARE_MOVE = 0.02
"""Moves less likely than this do not count as a way of going to a place."""

LOCAL_REACH = 2.5
_FADING = 0.01
"""A state's local features have unit length until their raw length falls to about this."""

_FAINT = 0.1
_STATES_AT_ONCE = 512


class Habits:
    """The features Φ of some kinds of habit.

    Args:
        kinds: From `KINDS`.
        transitions: `(S*A, S)`.
        centres: The visited states, in the order of their first visit. More data then only add
            weights at the end, and a chain can go on with those it has.
        distances: Gives Δ from some states to some others.

    Attributes:
        kind: For each weight, its position in `KINDS`.
        sets: `(sets, A)` the weights that come one for each action, and share their feature.
    """

    def __init__(
        self,
        kinds: Collection[str],
        transitions: sparse.csr_array,
        centres: Any = (),
        distances: Any = None,
        reach: float = LOCAL_REACH,
    ) -> None:
        self.transitions, self._centres, self._distances = transitions, centres, distances
        n_states, self.reach = transitions.shape[1], reach
        self.n_actions = transitions.shape[0] // n_states
        sizes = zip(
            KINDS, (n_states, self.n_actions, 2, 1, len(centres) * self.n_actions), strict=True
        )
        self.kind = np.repeat(np.arange(len(KINDS)), [n * (kind in kinds) for kind, n in sizes])
        per_action = np.isin(self.kind, [KINDS.index("actions"), KINDS.index("local")])
        self.sets = np.flatnonzero(per_action).reshape(-1, self.n_actions)
        self._first = {kind: np.searchsorted(self.kind, KINDS.index(kind)) for kind in kinds}

    def __contains__(self, kind: str) -> bool:
        return kind in self._first

    def moved(self, transitions: sparse.csr_array) -> "Habits":
        """With the same weights under other dynamics."""
        other = copy.copy(self)
        other.transitions = transitions
        return other

    def features(self, states: np.ndarray, previous: np.ndarray | None) -> sparse.csr_array:
        """Φ with row `c*A + a` for each context c. `previous` is `(contexts, 2)`, or None."""
        value, row, column = self._entries(states, previous)
        shape = (len(states) * self.n_actions, len(self.kind))
        return sparse.csr_array((value, (row, column)), shape)

    def utility(
        self, states: np.ndarray, previous: np.ndarray | None, weights: np.ndarray
    ) -> np.ndarray:
        """u as `(contexts, A)`. For one step, this takes half the time of making Φ."""
        value, row, column = self._entries(states, previous)
        total = np.bincount(row, value * weights[column], len(states) * self.n_actions)
        return total.reshape(len(states), -1)

    def _entries(self, states: np.ndarray, previous: np.ndarray | None) -> tuple[np.ndarray, ...]:
        previous = np.full((len(states), 2), -1) if previous is None else previous
        entries = [(np.zeros(0), states[:0], states[:0])]
        for kind, first in self._first.items():
            value, row, column = getattr(self, f"_{kind}")(states, previous)
            entries.append((value, row, first + column))
        return tuple(map(np.concatenate, zip(*entries, strict=True)))

    def _moves(self, states: np.ndarray) -> tuple[np.ndarray, ...]:
        """The chance, the row of Φ and the successor of each move, with rows ascending.

        SciPy's indexing would take most of the time of an agent's step.
        """
        pairs = (states[:, None] * self.n_actions + np.arange(self.n_actions)).ravel()
        first = self.transitions.indptr[pairs]
        counts = self.transitions.indptr[pairs + 1] - first
        row = np.arange(len(pairs)).repeat(counts)
        entry = np.arange(len(row)) + (first + counts - counts.cumsum())[row]
        return self.transitions.data[entry], row, self.transitions.indices[entry]

    def _places(self, states: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, ...]:
        chance, row, successor = self._moves(states)
        likely = chance >= _RARE_MOVE
        return chance[likely], row[likely], successor[likely]

    def _actions(self, states: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, ...]:
        rows = np.arange(len(states) * self.n_actions)
        return np.ones(len(rows)), rows, rows % self.n_actions

    def _inertia(self, states: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, ...]:
        chance, row, successor = self._moves(states)
        repeating = (previous[:, :1] == np.arange(self.n_actions)).ravel()
        in_context = row // self.n_actions * self.transitions.shape[1] + successor
        outcome = np.unique(in_context, return_inverse=True)[1]
        if_repeated = np.bincount(outcome, chance * repeating[row])[outcome]
        likeness = np.bincount(row, np.sqrt(chance * if_repeated), len(repeating))
        both = np.column_stack([repeating, 2 * likeness])
        return both[both > 0], *np.nonzero(both)

    def _turning(self, states: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, ...]:
        turned = np.flatnonzero((previous[:, 1] >= 0) & (previous[:, 1] != previous[:, 0]))
        return np.ones(len(turned)), turned * self.n_actions + previous[turned, 1], 0 * turned

    def _local(self, states: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, ...]:
        parts = []
        for start in range(0, len(states), _STATES_AT_ONCE):
            distances = self._distances(states[start : start + _STATES_AT_ONCE], self._centres)
            kernel = np.exp(-((distances / self.reach) ** 2))
            kernel /= np.linalg.norm(kernel, axis=1, keepdims=True) + _FADING
            context, centre = np.nonzero(kernel >= _FAINT)
            parts.append((kernel[context, centre], start + context, centre))
        value, *indices = map(np.concatenate, zip(*parts, strict=True))
        actions = np.arange(self.n_actions)
        row, column = ((index[:, None] * self.n_actions + actions).ravel() for index in indices)
        return value.repeat(self.n_actions), row, column
