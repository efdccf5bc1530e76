"""Expected hitting times under each goal's optimal policy (section 3.2.1 of the paper).

    Δ(g, g) = 0,    Δ(s, g) = 1 + Σ_s′ P_g(s′ | s) Δ(s′, g)

where P_g follows the best action for g, and tied best actions share their probability. Δ is
infinite wherever that policy may never arrive.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import kernel
from ddbnirl_gym.kernels.lanes import WIDTH, doubles, load, store
from ddbnirl_gym.kernels.rows import Rows
from ddbnirl_gym.problem.transitions import reachable_from

_TOLERANCE = 1e-12
_MAX_SWEEPS = 400


class HittingTimes:
    """Solves for a block of goals at a time, on the graph of possible moves."""

    def __init__(self, transitions: sparse.csr_array) -> None:
        n_pairs, self._n_states = transitions.shape
        entries = transitions.tocoo()
        source = entries.row.astype(np.int64) // (n_pairs // self._n_states)
        moving = source != entries.col
        edges, edge = np.unique(
            (source * self._n_states + entries.col)[moving], return_inverse=True
        )
        self._source, self._target = np.divmod(edges, self._n_states)
        self._start = np.searchsorted(self._source, np.arange(self._n_states + 1))
        self._pairs_to_edges = sparse.csr_array(
            (entries.data[moving], (edge, entries.row[moving])), shape=(len(edges), n_pairs)
        )

    def solve(
        self, goals: np.ndarray, best: np.ndarray, reachable: np.ndarray, order: np.ndarray
    ) -> np.ndarray:
        """Δ as `(S, goals)`, given the best actions `(goals, S, A)` and `reachable (S, goals)`."""
        policy = (best / best.sum(axis=2, keepdims=True)).reshape(len(goals), -1)
        flow = self._pairs_to_edges @ lanes.fill_blocks(policy.T)
        fixed = lanes.fill_blocks(~reachable | (np.arange(self._n_states)[:, None] == goals))
        times = lanes.aligned_zeros((self._n_states, WIDTH), np.float64)
        times[:] = lanes.fill_blocks(np.where(reachable, 0.0, np.inf))
        moves = Rows(self._start.astype(np.uint32), self._target.astype(np.uint32), flow)
        excess = np.zeros(WIDTH)
        _sweep_times(moves, order, fixed.astype(np.float64), times, excess)
        for lane in np.flatnonzero(excess[: len(goals)] > 0):
            times[:, lane] = self._solve_directly(goals[lane], flow[:, lane], ~reachable[:, lane])
        return times[:, : len(goals)]

    def _solve_directly(self, goal: int, flow: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """Sweeps take about as long as the trip itself, so a rarely reached goal gets an LU."""
        used = (flow > 0) & (self._source != goal)
        shape = (self._n_states, self._n_states)
        moves = sparse.csr_array((flow[used], (self._source[used], self._target[used])), shape)
        if lost.any():
            lost = reachable_from(np.flatnonzero(lost), moves.T)
        times = np.where(lost, np.inf, 0.0)
        free = np.flatnonzero(~lost & (np.arange(self._n_states) != goal))
        system = (sparse.diags(moves.sum(axis=1)) - moves).tocsr()[free][:, free]
        try:
            solution = linalg.splu(system.tocsc()).solve(np.ones(len(free)))
        except RuntimeError:
            solution = np.full(len(free), np.inf)
        # Past about 1e15 steps the system is singular to round-off, and "never" is the answer.
        times[free] = np.where(solution > 0, solution, np.inf)
        return times


@kernel
def _sweep_times(
    moves: Rows, order: np.ndarray, fixed: np.ndarray, times: np.ndarray, excess: np.ndarray
) -> None:
    """Gauss–Seidel from below. `excess` is left positive for goals that have not converged."""
    for _ in range(_MAX_SWEEPS):
        change = doubles(0.0)
        for state in order:
            time, leaving = doubles(1.0), doubles(0.0)
            for edge in range(moves.start[state], moves.start[state + 1]):
                flow = load(moves.weight, edge)
                time += flow * lanes.if_above(flow, 0.0, load(times, moves.column[edge]), 0.0)
                leaving += flow
            old = load(times, state)
            time = lanes.if_above(load(fixed, state), 0.0, old, time / leaving)
            store(times, state, time)
            change = lanes.maximum(change, lanes.if_above(time, old * (1 + _TOLERANCE), 1.0, 0.0))
        store(excess, 0, change)
        if not excess.any():
            return
