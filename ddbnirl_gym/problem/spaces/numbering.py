"""Which state an observation shows."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.coding import Coding, Leaf
from ddbnirl_gym.problem.spaces.features import Features, from_column, from_descriptions

Describe = Callable[[Any], Any]


class Numbering:
    """The states and actions of an MDP, and the environment's own values for them.

    Attributes:
        coding: Of the observations; None where they are state numbers.
        closed: Whether these are all the states. If not, each episode may bring its own.
        edges: For each entry of an observation's vector, the edges of its bins, or None.
    """

    coding: Any = None
    closed = True
    edges: Sequence[Any] = ()

    def __init__(self, actions: Actions) -> None:
        self.actions = actions

    def __len__(self) -> int:
        raise NotImplementedError

    @property
    def binned(self) -> bool:
        """Whether the states are cells of a continuous space."""
        return any(self.edges)

    @property
    def spaces(self) -> Any:
        """Equal where the observations and actions of one will do for the other."""
        return self.coding.form, self.actions.coding.form

    def __str__(self) -> str:
        top = self.coding.value(self.coding.high)
        return " ".join(f"observations up to {top} and {len(self.actions)} actions".split())

    @property
    def features(self) -> Features:
        """Empty where an observation is no more than a name for its state."""
        raise NotImplementedError

    def find(self, observation: Any) -> int:
        """The state, or −1 if it is none of these."""
        raise NotImplementedError

    def observation(self, state: int) -> Any:
        raise NotImplementedError

    def number(self, observation: Any) -> int:
        """The state, which is added if it is new and can be."""
        return self.find(observation)

    def numbers(self, episode: Any, place: str) -> np.ndarray:
        """The same for demonstrated observations. Errors read `{place} 7: …`."""
        raise NotImplementedError

    def state(self, observation: Any) -> int:
        """The state to act in, given a user's observation."""
        raise NotImplementedError

    def states(self, observations: Any) -> Any:
        """The same for one observation, or `(n,)` for a batch."""
        each, batched = self.split(observations)
        states = np.array([self.state(observation) for observation in each], np.int64)
        return states if batched else states[0]

    def split(self, observations: Any) -> tuple[Any, bool]:
        """The observations in a batch, or the only one; and whether it was a batch."""
        return self.coding.split(observations)

    def stack(self, observations: Sequence[Any]) -> Any:
        return self.coding.stack(observations)

    def record(self, observation: Any) -> Any:
        """What demonstrations hold of it."""
        return copy.deepcopy(observation)

    def words(self, state: int) -> str:
        return " ".join(f"observation = {self.observation(state)}".split())


class Numbered(Numbering):
    """Observations are state numbers, or `one_hot` as in `seals`."""

    def __init__(
        self, size: int, actions: Actions, one_hot: bool = False, features: Features | None = None
    ) -> None:
        super().__init__(actions)
        self._size, self.one_hot, self._features = size, one_hot, features or {}

    def __len__(self) -> int:
        return self._size

    @property
    def spaces(self) -> Any:
        return self._size, self.actions.coding.low.tolist(), self.actions.coding.high.tolist()

    def __str__(self) -> str:
        return f"{self._size} states and {len(self.actions)} actions"

    @property
    def features(self) -> Features:
        return self._features

    def find(self, observation: Any) -> int:
        values = np.ravel(observation)
        if values.size == self._size > 1:
            return int(values.argmax())
        if values.size != 1 or not 0 <= values[0] < self._size:
            raise ValueError(
                f"the observation {observation!r:.80} lies outside the environment's space, "
                f"which has the numbers from 0 to {self._size - 1}"
            )
        return int(values[0])

    def observation(self, state: int) -> Any:
        return np.eye(1, self._size, state, np.float32)[0] if self.one_hot else int(state)

    def numbers(self, episode: Any, place: str) -> np.ndarray:
        if isinstance(episode, list) and episode and isinstance(episode[0], Mapping | tuple):
            raise ValueError(f"{place} 0: expected a state number, not {episode[0]!r:.80}")
        fits = np.shape(episode)[1:] == (self._size,)
        return checks.in_range(
            "state", state_numbers(episode) if fits else episode, self._size, place
        )

    def state(self, observation: Any) -> int:
        return int(self.states(observation).item())

    def states(self, observations: Any) -> Any:
        values = np.asarray(observations)
        if values.shape[-1:] == (self._size,) and (self.one_hot or values.dtype.kind == "f"):
            rows = state_numbers(values.reshape(-1, self._size))
            values = rows.reshape(values.shape[:-1]) if rows.ndim == 1 else values
        states = checks.in_range("observation", np.atleast_1d(values).copy(), self._size, "entry")
        return states if values.ndim else states[0]

    def split(self, observations: Any) -> tuple[Any, bool]:
        states = self.states(observations)
        return np.atleast_1d(states), bool(states.ndim)

    def stack(self, observations: Sequence[Any]) -> Any:
        return np.array(observations)

    def record(self, observation: Any) -> Any:
        return self.find(observation)

    def words(self, state: int) -> str:
        return f"state = {state}"


class Listed(Numbering):
    """The observations that were met, in that order.

    Args:
        describe: Names an observation's features, in place of the space.
        rows: The vector of each state; with bins, of its cell's centre.
        described: What `describe` said of the first states, where the function itself is lost.
    """

    def __init__(
        self,
        coding: Coding,
        actions: Actions,
        edges: Sequence[Any] = (),
        describe: Describe | None = None,
        rows: Any = (),
        described: Features | None = None,
    ) -> None:
        super().__init__(actions)
        self.coding, self.edges, self.describe, self._described = coding, edges, describe, described
        self._bins = [
            (entry, np.array(cuts[1:-1]), np.convolve(cuts, [0.5, 0.5], "valid"))
            for entry, cuts in enumerate(edges)
            if cuts is not None
        ]
        self.rows = list(rows)
        self._states = {row.tobytes(): state for state, row in enumerate(self.rows)}

    def __len__(self) -> int:
        return len(self.rows)

    def copy(self) -> "Listed":
        parts = self.edges, self.describe, self.rows, self._described
        return Listed(self.coding, self.actions, *parts)

    @property
    def size(self) -> float:
        """How many states there could be."""
        counts = np.where(self.coding.whole, self.coding.high - self.coding.low + 1, np.inf)
        counts[[entry for entry, *_ in self._bins]] = [len(centres) for *_, centres in self._bins]
        return float(10 ** min(np.log10(counts).sum(), 300))

    @property
    def has_own_names(self) -> bool:
        return bool(self.describe or self._described)

    @cached_property
    def features(self) -> Features:
        if self.describe:
            each = [self.describe(self.observation(state)) for state in range(len(self))]
            return from_descriptions(each, self.binned)
        if self._described:
            return {
                key: f._replace(codes=np.append(f.codes, np.full(len(self) - len(f.codes), -1)))
                for key, f in self._described.items()
            }
        rows, features = np.array(self.rows), Features()
        for leaf in self.coding.leaves:
            column: Any = rows[:, leaf.span]
            if leaf.kind == "text":
                column = [leaf.within(self.observation(state)) for state in range(len(self))]
            else:
                column = column.reshape(-1, *leaf.shape)
            cut = self.binned and self.edges[leaf.span.start] is not None
            features |= from_column(leaf_name(leaf), column, cut)
        return features

    def find(self, observation: Any) -> int:
        return self._states.get(self._row(self.coding.vector(observation)).tobytes(), -1)

    def number(self, observation: Any) -> int:
        row = self._row(self.coding.vector(observation))
        state = self._states.setdefault(row.tobytes(), len(self.rows))
        if state == len(self.rows):
            limits.require_at_most(state + 1, limits.MAX_STATES, "states")
            self.rows.append(row)
        return state

    def numbers(self, episode: Any, place: str) -> np.ndarray:
        if self.coding.abbreviates(episode):
            episode = self.coding.vectors(episode)
        for step, observation in enumerate(episode):
            self.coding.checked(observation, f"{place} {step}: the observation")
        return np.array([self.number(observation) for observation in episode], np.int64)

    def observation(self, state: int) -> Any:
        return self.coding.value(self.rows[state])

    def state(self, observation: Any) -> int:
        if (state := self._find_checked(observation)) >= 0:
            return state
        if not self.binned:
            warnings.warn(
                "an observation was never met while exploring, so the most similar one stands in",
                stacklevel=2,
            )
        rows, scale = self._table
        return int((np.abs(rows - self.coding.vector(observation)) @ scale).argmin())

    def _find_checked(self, observation: Any) -> int:
        try:
            if (state := self.find(observation)) >= 0 and not self.binned:
                return state
        except (LookupError, TypeError, ValueError):
            state = -1
        self.coding.checked(observation, "the observation")
        return state

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.array(self.rows)
        return rows, 1 / (np.ptp(rows, axis=0) + 1e-12)

    def _row(self, vector: np.ndarray) -> np.ndarray:
        for entry, cuts, centres in self._bins:
            vector[entry] = centres[cuts.searchsorted(vector[entry], "right")]
        vector += 0.0  # Makes −0.0 the same bytes as 0.0.
        return vector


def state_numbers(observations: Any) -> np.ndarray:
    """Observations as they are, unless they are one-hot rows like those of `seals`."""
    values = np.asarray(observations)
    rows = values.ndim == 2 and values.shape[1] > 1 and values.dtype.kind in "fiub"
    one_hot = rows and np.isin(values, (0, 1)).all()
    return values.argmax(axis=1) if one_hot and (values.sum(axis=1) == 1).all() else values


def leaf_name(leaf: Leaf) -> str:
    name = "".join(f".{key}" if isinstance(key, str) else f"[{key}]" for key in leaf.path)
    return name[1:] if name.startswith(".") else f"observation{name}"
