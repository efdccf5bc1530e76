"""Distances between nearby states, for worlds that are too large to plan for every state.

A move that succeeds with the probability p counts as 1 / p steps, as if tried until it does.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ddbnirl_gym.kernels.jit import kernel, step
from ddbnirl_gym.kernels.rows import Rows
from ddbnirl_gym.problem.transitions import as_graph

_REACH = 200
"""How many states around each are near it."""


class Vicinity:
    def __init__(self, transitions: sparse.csr_array) -> None:
        n_actions = transitions.shape[0] // transitions.shape[1]
        best = transitions[::n_actions]
        for action in range(1, n_actions):
            best = best.maximum(transitions[action::n_actions])
        self._costs = sparse.csr_array(best, copy=True)
        self._costs.eliminate_zeros()
        self._costs.data = 1 / self._costs.data
        self._rows = Rows.of(self._costs)

    def between(self, states: np.ndarray, others: np.ndarray) -> np.ndarray:
        """`(states, others)`; infinite unless they are near."""
        size, most = self._costs.shape[0], 2 + _REACH * int(np.diff(self._costs.indptr).max())
        column, table = np.full(size, -1), np.full((len(states), len(others)), np.inf, np.float32)
        column[others] = np.arange(len(others))
        scratch = np.full(size, -1), np.zeros(size), np.zeros(most), np.zeros(most, np.int64)
        _search(self._rows, states.astype(np.int64), column, table, *scratch)
        return table

    def nearest_of(self, others: np.ndarray) -> np.ndarray:
        """For each state, the position of the nearest of the `others`, going either way."""
        position = np.zeros(self._costs.shape[0], np.int64)
        position[others] = np.arange(len(others))
        nearest = dijkstra(as_graph(self._costs), False, others, True, min_only=True)[2]
        return position[np.where(nearest < 0, others[0], nearest)]

    def blurred(self, values: np.ndarray) -> np.ndarray:
        """Each state gets at least a third of any value one move from it, twice over."""
        for _ in range(2):
            around = np.maximum.reduceat(values[self._costs.indices], self._costs.indptr[:-1])
            values = np.maximum(values, around / 3)
        return values


@kernel
def _search(
    costs: Rows,
    sources: np.ndarray,
    column: np.ndarray,
    table: np.ndarray,
    seen_by: np.ndarray,
    shortest: np.ndarray,
    keys: np.ndarray,
    heap: np.ndarray,
) -> None:
    """Dijkstra's from each source. `shortest` holds for the source that a state was `seen_by`."""
    for row in range(len(sources)):
        size, found, keys[1], heap[1] = 1, 0, 0.0, sources[row]
        seen_by[heap[1]], shortest[heap[1]] = row, 0.0
        while size and found < _REACH:
            distance, state, size = keys[1], heap[1], size - 1
            _sink(keys, heap, size)
            if distance > shortest[state]:
                continue
            found += 1
            if column[state] >= 0:
                table[row, column[state]] = distance
            for entry in range(costs.start[state], costs.start[state + 1]):
                onward, further = costs.column[entry], distance + costs.weight[entry]
                if seen_by[onward] != row or further < shortest[onward]:
                    seen_by[onward], shortest[onward], size = row, further, size + 1
                    _rise(keys, heap, size, further, onward)


@step
def _rise(keys: np.ndarray, heap: np.ndarray, at: int, key: float, state: int) -> None:
    while at > 1 and keys[at // 2] > key:
        keys[at], heap[at], at = keys[at // 2], heap[at // 2], at // 2
    keys[at], heap[at] = key, state


@step
def _sink(keys: np.ndarray, heap: np.ndarray, size: int) -> None:
    """Let the entry past the `size` take the place of the first."""
    key, state, at = keys[size + 1], heap[size + 1], 1
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and keys[2 * at + 1] < keys[2 * at])
        if keys[child] >= key:
            break
        keys[at], heap[at], at = keys[child], heap[child], child
    keys[at], heap[at] = key, state
