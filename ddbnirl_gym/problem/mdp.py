"""A finite Markov decision process."""

import copy
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.minigrid.layouts import Layouts
from ddbnirl_gym.problem.minigrid.objects import is_minigrid
from ddbnirl_gym.problem.simulators.estimation import estimate_tables, explore_instead
from ddbnirl_gym.problem.simulators.stated import Tables, exact_model
from ddbnirl_gym.problem.simulators.verification import NoModelError, layout_tables, read_tables
from ddbnirl_gym.problem.simulators.wrappers import require_env
from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.numbering import Numbered, Numbering
from ddbnirl_gym.problem.transitions import stochastic_matrix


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
        self.transitions = stochastic_matrix(transitions)
        self.n_states: int = self.transitions.shape[1]
        self.n_actions: int = self.transitions.shape[0] // self.n_states
        self.shape = self.n_states, self.n_actions
        self.rewards = None if rewards is None else self._checked_rewards(rewards)
        self.initial = checks.weights(
            "initial", np.ones(self.n_states) if initial is None else initial, self.n_states
        )
        if layout is not None and layout.shape[0] * layout.shape[1] != self.n_states:
            raise ValueError(f"a layout of shape {layout.shape} cannot hold {self.n_states} states")
        self.layout = layout
        self.coverage: float | None = None
        self.counts: Counts | None = None
        actions = Actions.of(gym.spaces.Discrete(self.n_actions))
        self.numbering: Numbering = Numbered(self.n_states, actions)
        self.allowed: np.ndarray | None = None
        # Shaped like the transitions: the share of each move that ends the episode in a state from
        # which others go on, as an action that says "done" does.
        self.ends: sparse.csr_array | None = None
        self.finishing: np.ndarray | None = None

    @staticmethod
    def from_env(env: gym.Env) -> "TabularMDP":
        """The model that an environment exposes: one of ours, toy-text's `P`, or `seals`'.

        For a MiniGrid in `Tabulate`, it is that of one layout.

        It is checked against real steps of a copy. Its `rewards` are those that the wrappers pay,
        or None if the steps pay others.
        """
        return exact_model(env) or from_tables(read_tables(env))

    @staticmethod
    def estimate(
        env: gym.Env,
        demonstrations: Demonstrations | None = None,
        *,
        steps: int | None = None,
        seed: int | None = None,
    ) -> "TabularMDP":
        """Count transitions in an environment that has finite spaces but no model.

        A state-action pair that was never seen is taken to stay in place; `coverage` says how
        many were seen. An agent adds the moves that it is shown to its own copy of the model.

        Args:
            env: Gives the spaces. A copy of it is explored, or itself if it cannot be copied.
            demonstrations: Their paths are counted too. Lists of pairs show no moves.
            steps: How long to explore. By default up to 50 steps per pair that can be reached, or
                not at all if the demonstrations show moves with their actions.
            seed: Seeds the exploration.
        """
        require_env(env)
        if is_minigrid(env) and not isinstance(env.observation_space, gym.spaces.Discrete):
            return TabularMDP.from_env(env)
        return from_tables(estimate_tables(env, demonstrations, steps, seed))

    def to_states(self, observations: Any) -> Any:
        """The number of the state that an observation shows, or `(n,)` numbers for a batch."""
        return self.numbering.states(observations)

    def to_observations(self, states: ArrayLike) -> Any:
        """The observation of a state, or a list of them for several. A cell shows its centre."""
        numbers = checks.indices("state", np.atleast_1d(states), self.n_states)
        observations = [self.numbering.observation(state) for state in numbers]
        return observations if np.ndim(states) else observations[0]

    def dense(self) -> np.ndarray:
        """The transitions as `(S, A, S)`."""
        size = 8 * self.n_states**2 * self.n_actions
        limits.require_memory(size, "the dense transition matrix", "use the sparse one")
        return self.transitions.toarray().reshape(self.n_states, self.n_actions, self.n_states)

    def __repr__(self) -> str:
        seen = "" if self.coverage is None else f", {self.coverage:.0%} of pairs seen"
        return f"TabularMDP({self.n_states} states, {self.n_actions} actions{seen})"

    @cached_property
    def absorbing(self) -> np.ndarray:
        """`(S,)` the states that cannot be left."""
        pair, successor = self.transitions.nonzero()
        return np.bincount(state := pair // self.n_actions, state != successor) == 0

    @cached_property
    def going_on(self) -> sparse.csr_array:
        """The transitions without their `ends`."""
        moves = self.transitions
        return moves if self.ends is None else sparse.csr_array(moves - moves.multiply(self.ends))

    @cached_property
    def states_with_a_choice(self) -> np.ndarray:
        """Leaves out walls and terminal states, where every action has the same effect."""
        first = self.going_on[np.arange(self.n_states).repeat(self.n_actions) * self.n_actions]
        differences = abs(self.going_on - first).sum(axis=1).reshape(self.n_states, -1)
        return np.flatnonzero(differences.max(axis=1) > 1e-12)

    def _checked_rewards(self, rewards: ArrayLike) -> np.ndarray:
        values, shape = checks.floats("rewards", rewards), self.shape
        if values.shape not in (shape[:1], shape):
            raise ValueError(f"rewards must have shape {shape[:1]} or {shape}, not {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"state {np.argwhere(~np.isfinite(values))[0, 0]}: reward not finite")
        return np.broadcast_to(values.reshape(self.n_states, -1), shape).copy()


def as_mdp(source: Any) -> TabularMDP:
    """Accept a model, an array of transitions, or an environment, to be read or else explored."""
    if isinstance(source, TabularMDP):
        return source
    if isinstance(source, np.ndarray | list) or sparse.issparse(source):
        return TabularMDP(source)
    try:
        return TabularMDP.from_env(source)
    except NoModelError as error:
        return from_tables(explore_instead(source, error)[0])


def from_tables(tables: Tables) -> TabularMDP:
    transitions, rewards, initial, layout, counts, numbering, allowed, ends = tables
    mdp = TabularMDP(transitions, rewards=rewards, initial=initial, layout=layout)
    mdp.counts, mdp.allowed, mdp.ends = counts, allowed, ends
    mdp.numbering = mdp.numbering if numbering is None else numbering
    mdp.coverage = None if counts is None else counts.coverage()
    return mdp


def of_layouts(layouts: Layouts) -> TabularMDP:
    return from_tables(layout_tables(layouts))


def including(mdp: TabularMDP, numbering: Numbering, moves: Decisions) -> TabularMDP:
    """An estimated model takes in demonstrated moves, and the states that `numbering` has added."""
    if mdp.counts is None:
        return mdp
    more = len(numbering) - mdp.n_states
    counts = (mdp.counts.grown(len(numbering), mdp.n_actions) if more else mdp.counts).including(
        moves
    )
    if not more and not (counts.shown != mdp.counts.shown).nnz:
        return mdp
    allowed, ends = mdp.allowed, copy.deepcopy(mdp.ends)
    if allowed is not None:
        allowed = np.pad(allowed, ((0, more), (0, 0)), constant_values=True)
    if ends is not None:
        ends.resize(counts.shown.shape)
    initial = np.pad(mdp.initial, (0, more))
    return from_tables(
        Tables(counts.transitions(), None, initial, None, counts, numbering, allowed, ends)
    )
