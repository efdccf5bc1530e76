"""A finite Markov decision process, validated once so that kernels can trust it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ddbnirl_gym import _checks, _limits
from ddbnirl_gym.counts import Counts
from ddbnirl_gym.layout import Layout

if TYPE_CHECKING:
    import gymnasium as gym

    from ddbnirl_gym.demonstrations import Demonstrations

_SUM_TOLERANCE = 1e-5


class TabularMDP:
    """The dynamics T(s′ | s, a) and, if known, the task.

    Args:
        transitions: Dense `(S, A, S)`, or SciPy sparse `(S*A, S)` with row `s*A + a`.
        rewards: `(S,)` or `(S, A)`. Used to evaluate policies, never to learn them.
        initial: `(S,)` weights of the first state. Uniform if not given.
        layout: Where the states lie, if they form a grid. Used for pictures.

    Attributes:
        transitions: A SciPy CSR array `(S*A, S)`.
        rewards: `(S, A)`, or None.
        coverage: For an estimated model, the share of state-action pairs that were seen.
    """

    def __init__(
        self,
        transitions: Any,
        *,
        rewards: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        layout: Layout | None = None,
    ) -> None:
        self.transitions = _stochastic_matrix(transitions)
        self.n_states: int = self.transitions.shape[1]
        self.n_actions: int = self.transitions.shape[0] // self.n_states
        self.rewards = None if rewards is None else self._checked_rewards(rewards)
        self.initial = _checks.weights(
            "initial", np.ones(self.n_states) if initial is None else initial, self.n_states
        )
        if layout is not None and layout.shape[0] * layout.shape[1] != self.n_states:
            raise ValueError(f"a layout of shape {layout.shape} cannot hold {self.n_states} states")
        self.layout = layout
        self.coverage: float | None = None
        self.counts: Counts | None = None
        self.one_hot = False

    @staticmethod
    def from_env(env: "gym.Env") -> "TabularMDP":
        """The model that an environment exposes: one of ours, toy-text's `P`, or `seals`'.

        It is checked against real steps of a copy. Its `rewards` are those that the wrappers pay,
        or None if the steps pay others.
        """
        from ddbnirl_gym.envs.verification import read_model

        return read_model(env)

    @classmethod
    def from_counts(cls, counts: Counts, initial: ArrayLike) -> "TabularMDP":
        mdp = cls(counts.transitions(), initial=initial)
        mdp.counts, mdp.coverage = counts, float(np.mean(counts.tries() > 0))
        return mdp

    def including(self, demos: "Demonstrations") -> "TabularMDP":
        """An estimated model takes in the demonstrated moves. Any other stays as it is."""
        if self.counts is None:
            return self
        counts = self.counts.including(*demos._moves((self.n_states, self.n_actions)))
        if not (counts.shown != self.counts.shown).nnz:
            return self
        mdp = self.from_counts(counts, self.initial)
        mdp.one_hot = self.one_hot
        return mdp

    @staticmethod
    def estimate(
        env: "gym.Env",
        demonstrations: "Demonstrations | None" = None,
        *,
        steps: int | None = None,
        seed: int | None = None,
    ) -> "TabularMDP":
        """Count transitions in an environment that has discrete spaces but no model.

        A state-action pair that was never seen is taken to stay in place; `coverage` says how
        many were seen. An agent adds the moves that it is shown to its own copy of the model.

        Args:
            env: Gives the spaces. A copy of it is explored, or itself if it cannot be copied.
            demonstrations: Their paths are counted too. Lists of pairs show no moves.
            steps: How long to explore. By default 50 steps per state-action pair, or not at all
                if the demonstrations show moves with their actions.
            seed: Seeds the exploration.
        """
        from ddbnirl_gym.envs.estimation import estimate_model

        return estimate_model(env, demonstrations, steps, seed)

    def dense(self) -> np.ndarray:
        """The transitions as `(S, A, S)`."""
        size = 8 * self.n_states**2 * self.n_actions
        _limits.require_memory(size, "the dense transition matrix", "use the sparse one")
        return self.transitions.toarray().reshape(self.n_states, self.n_actions, self.n_states)

    def __repr__(self) -> str:
        seen = "" if self.coverage is None else f", {self.coverage:.0%} of pairs seen"
        return f"TabularMDP({self.n_states} states, {self.n_actions} actions{seen})"

    @cached_property
    def _states_with_a_choice(self) -> np.ndarray:
        """Leaves out walls and terminal states, where every action has the same effect."""
        first = self.transitions[np.arange(self.n_states).repeat(self.n_actions) * self.n_actions]
        differences = abs(self.transitions - first).sum(axis=1).reshape(self.n_states, -1)
        return np.flatnonzero(differences.max(axis=1) > 1e-12)

    def _checked_rewards(self, rewards: ArrayLike) -> np.ndarray:
        values = _checks.floats("rewards", rewards)
        shape = (self.n_states, self.n_actions)
        if values.shape not in (shape[:1], shape):
            raise ValueError(f"rewards must have shape {shape[:1]} or {shape}, not {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"state {np.argwhere(~np.isfinite(values))[0, 0]}: reward not finite")
        return np.broadcast_to(values.reshape(self.n_states, -1), shape).copy()


def as_mdp(source: Any) -> TabularMDP:
    """Accept a model, an array of transitions or an environment."""
    if isinstance(source, TabularMDP):
        return source
    if isinstance(source, np.ndarray | list) or sparse.issparse(source):
        return TabularMDP(source)
    from ddbnirl_gym.envs.estimation import model_of

    return model_of(source)


def _as_rows(transitions: Any) -> Any:
    """A CSR copy with one row per state-action pair."""
    if sparse.issparse(transitions):
        shape = transitions.shape
        if len(shape) != 2 or 0 in shape or shape[0] % shape[1]:
            raise ValueError(f"sparse transitions must have shape (S*A, S), not {shape}")
        _limits.require_at_most(shape[1], _limits.MAX_STATES, "states")
        if hasattr(transitions, "check_format"):
            # SciPy does not look at the indices of a matrix that was assembled from raw arrays.
            transitions.check_format(full_check=True)
        return sparse.csr_array(transitions, dtype=np.float64, copy=True)
    dense = _checks.floats("transitions", transitions)
    if dense.ndim != 3 or dense.shape[0] != dense.shape[2] or not dense.size:
        raise ValueError(f"dense transitions must have shape (S, A, S), not {dense.shape}")
    return sparse.csr_array(dense.reshape(-1, dense.shape[2]))


def _stochastic_matrix(transitions: Any) -> Any:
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
