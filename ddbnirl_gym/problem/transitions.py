"""Transition matrices: CSR `(S*A, S)` with row `s*A + a`, validated so that kernels trust them."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ddbnirl_gym.problem import checks, limits

_SUM_TOLERANCE = 1e-5


def transition_odds(transitions: Any, states: np.ndarray, successors: np.ndarray) -> np.ndarray:
    """T(s′ | s, a) of each step for every action, `(steps, A)`."""
    n_actions = transitions.shape[0] // transitions.shape[1]
    if not len(states):
        return np.zeros((0, n_actions))
    rows = states[:, None] * n_actions + np.arange(n_actions)
    return np.asarray(transitions[rows.ravel(), successors.repeat(n_actions)]).reshape(rows.shape)


def shares(part: Any, whole: Any) -> sparse.csr_array | None:
    """Entry by entry; None if the part is empty."""
    rows, columns = part.nonzero()
    if not len(rows):
        return None
    values = np.ravel(part[rows, columns] / whole[rows, columns])
    return sparse.csr_array((values, (rows, columns)), whole.shape)


def predecessors(transitions: Any) -> Any:
    """`(S, S)` with an entry in each state's row for every state that can lead to it."""
    size = transitions.shape[1]
    starts = transitions.indptr[:: transitions.shape[0] // size]
    graph = sparse.csr_array(
        (transitions.data, transitions.indices, starts), (size, size)
    ).T.tocsr()
    graph.sum_duplicates()
    return graph


def as_graph(moves: Any) -> sparse.csr_matrix:
    """Older releases of SciPy's graph routines take only a matrix with 32-bit indices."""
    entries = moves.tocoo()
    return sparse.csr_matrix((entries.data, (entries.row, entries.col)), moves.shape)


def reachable_from(starts: np.ndarray, moves: Any) -> np.ndarray:
    """`(S,)` whether a path along the entries of `moves` leads there."""
    return np.isfinite(csgraph.dijkstra(as_graph(moves), indices=starts, min_only=True))


def is_reversible(transitions: Any) -> bool:
    """Whether most likely moves can be undone by one, so that states have neighbours."""
    n_states = transitions.shape[1]
    source = np.arange(n_states).repeat(
        np.diff(transitions.indptr[:: transitions.shape[0] // n_states])
    )
    likely = (transitions.data >= 0.25) & (source != transitions.indices)
    source, target = source[likely], transitions.indices[likely].astype(np.int64)
    undone = np.isin(source * n_states + target, target * n_states + source)
    return bool(undone.size and undone.mean() >= 0.5)


def _as_rows(transitions: Any) -> Any:
    """A CSR copy with one row per state-action pair."""
    if sparse.issparse(transitions):
        shape = transitions.shape
        if len(shape) != 2 or 0 in shape or shape[0] % shape[1]:
            raise ValueError(f"sparse transitions must have shape (S*A, S), not {shape}")
        limits.require_at_most(shape[1], limits.MAX_STATES, "states")
        if hasattr(transitions, "check_format"):
            # SciPy does not look at the indices of a matrix that was assembled from raw arrays.
            transitions.check_format(full_check=True)
        return sparse.csr_array(transitions, dtype=np.float64, copy=True)
    dense = checks.floats("transitions", transitions)
    if dense.ndim != 3 or dense.shape[0] != dense.shape[2] or not dense.size:
        raise ValueError(f"dense transitions must have shape (S, A, S), not {dense.shape}")
    return sparse.csr_array(dense.reshape(-1, dense.shape[2]))


def stochastic_matrix(transitions: Any) -> Any:
    matrix = _as_rows(transitions)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()

    def place(row: Any) -> str:
        return "state {}, action {}".format(*divmod(row, matrix.shape[0] // matrix.shape[1]))

    wrong = np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data > 0)))
    if wrong.size:
        entry = wrong[0]
        raise ValueError(
            f"{place(np.searchsorted(matrix.indptr, entry, side='right') - 1)}: the probability "
            f"of next state {matrix.indices[entry]} is {matrix.data[entry]:g}"
        )
    sums = matrix.sum(axis=1)
    wrong = np.flatnonzero(np.abs(sums - 1) > _SUM_TOLERANCE)
    if wrong.size:
        cure = "; let a terminal state lead to itself" if sums[wrong[0]] == 0 else ""
        raise ValueError(
            f"{place(wrong[0])}: the probabilities sum to {sums[wrong[0]]:g}, not to 1{cure}"
        )
    # Rows that are right to round-off stay as they are, so a saved model reloads bit for bit.
    matrix.data /= np.repeat(np.where(np.abs(sums - 1) > 1e-13, sums, 1), np.diff(matrix.indptr))
    return matrix
