"""The plan: everything that is known about each candidate goal before any data are seen."""

import functools
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from ddbnirl_gym.kernels.lanes import WIDTH, aligned_zeros, block_count
from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.kernels.rows import Rows
from ddbnirl_gym.kernels.threads import in_threads
from ddbnirl_gym.planning import arrival
from ddbnirl_gym.planning.arrival import AT_GOAL
from ddbnirl_gym.planning.hitting import HittingTimes
from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.endings import twinned
from ddbnirl_gym.problem.mdp import TabularMDP, as_mdp
from ddbnirl_gym.problem.transitions import predecessors

DEFAULT_DISCOUNT = 0.95

_RELATIVE_ERROR = 1e-10
_SMALLEST_VALUE = 1e-295
_WORK_PER_CALL = 20_000_000
"""Matrix entries between two returns to Python, where Ctrl-C is noticed."""

_latest_plan: "weakref.WeakKeyDictionary[TabularMDP, SubgoalPlan]" = weakref.WeakKeyDictionary()


def plan_subgoals(
    mdp: Any,
    goals: ArrayLike | None = None,
    discount: float = DEFAULT_DISCOUNT,
    *,
    progress: bool | None = None,
) -> "SubgoalPlan":
    """Solve the MDP once for each goal, with a reward at that state alone.

    An MDP keeps its latest plan, so asking again for the same goals and discount is free.

    Args:
        mdp: A `TabularMDP` or an environment.
        goals: The candidate goal states. By default, all states.
        discount: γ.
        progress: Whether to show a progress bar. By default, on terminals and in notebooks.
    """
    mdp = as_mdp(mdp)
    discount = checks.number("discount", discount, 0, 1, ends="()")
    everywhere = np.arange(mdp.n_states)
    goals = everywhere if goals is None else checks.indices("goal", goals, mdp.n_states)
    if not len(goals):
        raise ValueError("goals is empty")
    plan = _latest_plan.get(mdp)
    if plan is None or plan.discount != discount or not np.array_equal(plan.goals, goals):
        plan = _latest_plan[mdp] = SubgoalPlan(mdp, goals, discount, progress)
    return plan


class SubgoalPlan:
    """Optimal values for a set of goals. Made by `plan_subgoals`.

    Attributes:
        goals: The goal states, in the order of every result's goal axis.
        discount: γ.
    """

    def __init__(
        self,
        mdp: TabularMDP,
        goals: np.ndarray,
        discount: float,
        progress: bool | None = False,
        durations: np.ndarray | None = None,
        sets: Any = None,
    ) -> None:
        """With `durations`, a step from each state is discounted as if it were that many.

        With `sets`, `(goals, S)`, each goal is a set of states, and `goals` only numbers them.
        An entry below 1 makes that state worth less.
        """
        self.goals, self.discount, self.sets = goals, discount, sets
        self._n_states, self._n_actions = mdp.n_states, mdp.n_actions
        self.transitions = mdp.transitions
        moves, self._counts_as = _with_ends(mdp)
        self._moves, self._rows = moves, Rows.of(moves)
        shape = (block_count(len(goals)), moves.shape[1], WIDTH)
        limits.require_memory(
            8 * np.prod(shape, dtype=float),
            f"planning for {len(goals):,} goals in {mdp.n_states:,} states",
            "use fewer states or fewer candidate goals",
        )
        self._values = aligned_zeros(shape, np.float64)
        self._predecessors = Rows.of(predecessors(moves))
        steps = np.ones(shape[1])
        steps[: mdp.n_states] = 1 if durations is None else durations
        bellman = arrival.bellman_rows(moves, discount**steps)
        self.sweeps = self._by_block(functools.partial(self._solve, bellman), progress)

    def advantages(self, states: ArrayLike | None = None) -> np.ndarray:
        """The normalized Q•(s, a | g) as `(goals, S, A)`, or at the given states only.

        The best action gets 1 and the worst 0. Where all actions tie, all get 1.
        """
        return self.action_values(states, True, np.float64)

    def q_values(self, states: ArrayLike | None = None) -> np.ndarray:
        """Q*(s, a | g) for a reward of 1 at the goal, indexed like `advantages`."""
        states = self._checked(states)
        onward = self.action_values(states, False, np.float64) / AT_GOAL
        at_goals = self.action_values(self.goals, False, np.float64) / AT_GOAL
        returning = np.einsum("gga->ga", at_goals).max(axis=1)
        goal_value = 1 / (1 - self.discount * returning)
        reward = states == self.goals[:, None]
        return reward[..., None] + self.discount * goal_value[:, None, None] * onward

    def hitting_times(self, dtype: DTypeLike = np.float64) -> np.ndarray:
        """Expected steps from each state to each goal under its optimal policy, `(S, goals)`.

        Infinite where that policy may never arrive.
        """
        solver = HittingTimes(self.transitions)
        times = np.empty((self._n_states, len(self.goals)), dtype)

        def solve(block: int) -> None:
            goals = self.goals[_span(block)]
            best = self._block_advantages(block)[: len(goals)] == 1
            reachable, order = (
                self._values[block, : len(times), : len(goals)] > 0,
                self._order(goals),
            )
            times[:, _span(block)] = solver.solve(goals, best, reachable, order[order < len(times)])

        self._by_block(solve)
        return times

    def discounted_times(self, states: np.ndarray, goals: np.ndarray | None = None) -> np.ndarray:
        """log E[γ^τ] / log γ as `(states, goals)`. To name `goals`, the plan's must be ascending.

        This is the hitting time where moves are certain. Elsewhere it is shorter, and it stays
        finite as long as the goal can be reached at all. It comes free with the values.
        """
        return self._as_times(self._values_at(states, goals))

    def times_after(self, states: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The same from the outcomes of each action, `(states, A, goals)`."""
        rows = self._moves[(states[:, None] * self._n_actions + np.arange(self._n_actions)).ravel()]
        reached = np.unique(rows.indices)
        values = rows[:, reached] @ self._values_at(reached, goals)
        return self._as_times(values).reshape(len(states), self._n_actions, len(goals))

    def action_values(self, states: Any, normalize: bool, dtype: DTypeLike) -> np.ndarray:
        states = self._checked(states)
        shape = (len(self.goals), len(states), self._n_actions)
        size = np.dtype(dtype).itemsize * np.prod(shape, dtype=float)
        limits.require_memory(size, f"an array of shape {shape}", "ask for fewer states or goals")
        out = np.empty(shape, dtype)

        def write(block: int) -> None:
            self._write(block, states, normalize, out[_span(block)])

        self._by_block(write, work=len(states) / self._n_states / 20)
        return out

    def _values_at(self, states: np.ndarray, goals: np.ndarray | None) -> np.ndarray:
        columns = np.arange(len(self.goals)) if goals is None else self.goals.searchsorted(goals)
        return self._values[columns // WIDTH, states[:, None], columns % WIDTH]

    def _as_times(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return (np.log(AT_GOAL) - np.log(values, order="C")) / -np.log(self.discount)

    def _block_advantages(self, block: int) -> np.ndarray:
        """Q• of one block of goals at all states, `(WIDTH, S, A)`."""
        out = np.empty((WIDTH, self._n_states, self._n_actions))
        self._write(block, np.arange(self._n_states), True, out)
        return out

    def _write(self, block: int, states: np.ndarray, normalize: bool, out: np.ndarray) -> None:
        scratch = aligned_zeros((self._n_actions, WIDTH), np.float64)
        values = self._values[block]
        arrival.write_action_values(self._rows, states, values, normalize, scratch, out)

    def _checked(self, states: ArrayLike | None) -> np.ndarray:
        if states is None:
            return np.arange(self._n_states)
        return checks.indices("state", states, self._n_states)

    def _order(self, goals: np.ndarray) -> np.ndarray:
        order, seen = (np.zeros(len(self._counts_as), kind) for kind in (np.uint32, bool))
        return order[: arrival.order_by_distance(self._predecessors, goals, seen, order)]

    def _solve(self, bellman: Rows, block: int) -> int:
        goals, values = self.goals[_span(block)], self._values[block]
        if self.sets is None:
            worth = goals[:, None] == self._counts_as
        else:
            worth = self.sets[_span(block)][:, self._counts_as] * (self._counts_as >= 0)
        lanes, states = np.nonzero(worth)
        values[states, lanes] = AT_GOAL * worth[lanes, states].astype(np.float64)
        order, tolerance = (
            self._order(np.ascontiguousarray(states)),
            _RELATIVE_ERROR * (1 - self.discount),
        )
        limit = max(2, _WORK_PER_CALL // len(bellman.weight))
        sweeps, last = 0, -1
        while last < 0:
            last = arrival.sweep_values(bellman, self._n_actions, order, values, tolerance, limit)
            sweeps += limit if last < 0 else last
        if ((values < _SMALLEST_VALUE) & (values > 0)).any():
            state, lane = np.argwhere((values < _SMALLEST_VALUE) & (values > 0))[0]
            raise ValueError(
                f"goal {goals[lane]} is so far from state {state} that a discount of "
                f"{self.discount:g} leaves no value there; use a discount nearer to 1"
            )
        return sweeps

    def _by_block(
        self, task: Callable[[int], Any], progress: bool | None = False, work: float = 1.0
    ) -> list[Any]:
        """Run `task` on every block. `work` is its cost, in units of solving a block."""
        blocks = range(len(self._values))
        if work * len(blocks) * len(self._rows.weight) < 20_000:
            return [task(block) for block in blocks]  # Not worth starting threads for.
        results = []
        with progress_bar(len(blocks), "planning", progress) as bar:
            for result in in_threads(task, blocks):
                results.append(result)
                bar.update()
        return results


def _with_ends(mdp: TabularMDP) -> tuple[sparse.csr_array, np.ndarray]:
    """The transitions, in which an episode that ends in a state goes to a twin of it with no moves.

    And for each state or twin, the state that is reached there, or −1.
    """
    states = np.arange(mdp.n_states)
    if mdp.ends is None:
        return mdp.transitions, states
    ending = sparse.csr_array(mdp.transitions - mdp.going_on)[:, twins := twinned(mdp)]
    moves = sparse.csr_array(sparse.hstack([mdp.going_on, ending]))
    moves.resize(moves.shape[1] * mdp.n_actions, moves.shape[1])
    if mdp.finishing is not None:
        states[twins[mdp.finishing[twins]]] = -1
    return moves, np.append(states, twins)


def _span(block: int) -> slice:
    return slice(block * WIDTH, (block + 1) * WIDTH)
