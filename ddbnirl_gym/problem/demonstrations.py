"""Demonstrations in a finite MDP."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ddbnirl_gym.problem import checks, extras, limits
from ddbnirl_gym.problem.spaces.coding import unstacked
from ddbnirl_gym.problem.spaces.numbering import Numbering, state_numbers
from ddbnirl_gym.problem.trajectories import trajectories_of


class Demonstrations:
    """Episodes of states and, if they were recorded, actions.

    An episode with one more state than actions is a path, and must be possible in the MDP. An
    episode with as many states as actions is a list of state-action pairs, whose states need
    not follow from each other.

    Args:
        states: One array per episode, of any lengths. A flat array is a single episode. Where
            the environment's observations are no numbers, one list of them per episode.
        actions: Likewise. None, in place of the list or of an array, means that
            only the states were recorded.
        times: When each state (or each decision) was recorded. By default, the step number.
        subgoals: The true subgoal of each decision, if known. Never used for learning.
        names: A name for each episode. By default, its number.
    """

    def __init__(
        self,
        states: Any,
        actions: Any = None,
        times: Any = None,
        *,
        subgoals: Any = None,
        names: Iterable[Any] | None = None,
    ) -> None:
        episodes = _episodes("states", states)
        self.names = [str(name) for name in (range(len(episodes)) if names is None else names)]
        if len(self.names) != len(episodes):
            raise ValueError(f"{len(self.names)} names were given for {len(episodes)} episodes")
        self.states = self._indices("state", episodes)
        self.actions = None if actions is None else self._indices("action", actions)
        self.lengths = self._count_decisions()
        self.times = None if times is None else self._checked_times(times)
        self.subgoals = None if subgoals is None else self._indices("subgoal", subgoals)

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, episodes: int | slice | Sequence[int]) -> "Demonstrations":
        """Some of the episodes."""
        chosen = np.atleast_1d(np.arange(len(self))[episodes])

        def pick(field: list[Any] | None) -> list[Any] | None:
            return None if field is None else [field[index] for index in chosen]

        fields = pick(self.states), pick(self.actions), pick(self.times)
        return Demonstrations(*fields, subgoals=pick(self.subgoals), names=pick(self.names))

    def __repr__(self) -> str:
        kind = "states only" if self.actions is None else "with actions"
        return f"Demonstrations({len(self)} episodes, {self.n_decisions} decisions, {kind})"

    @property
    def n_decisions(self) -> int:
        return sum(self.lengths)

    def without_actions(self) -> "Demonstrations":
        """The same episodes as state-only data."""
        return Demonstrations(self.states, None, self.times, names=self.names)

    @classmethod
    def from_trajectories(cls, trajectories: Iterable[Any]) -> "Demonstrations":
        """From episodes as `imitation` or Minari hold them. One-hot vectors become numbers."""
        fields = trajectories_of(trajectories)
        if fields is None and np.iterable(trajectories):
            fields = trajectories_of(list(trajectories))
        if fields is None:
            raise ValueError(f"this {type(trajectories).__name__} holds no trajectories")
        paths: list[Any] = [
            state_numbers(o) if isinstance(o, np.ndarray) else None for o, _ in fields
        ]
        if not all(path is not None and path.ndim == 1 for path in paths):
            paths = [unstacked(observations) for observations, _ in fields]
        return cls(paths, [unstacked(actions) for _, actions in fields])

    def to_trajectories(self) -> list[Any]:
        """As `imitation` trajectories. Needs the `baselines` extra, and paths with actions."""
        types = extras.optional("imitation.data.types", "to_trajectories")
        episodes = list(zip(self.states, actions_of(self), strict=True))
        for name, (states, actions) in zip(self.names, episodes, strict=True):
            if actions is None or len(states) == len(actions):
                raise ValueError(
                    f"imitation's trajectories need actions and the state after the last one, "
                    f"which episode {name} lacks"
                )

        def batch(values: Any) -> Any:
            if not isinstance(values[0], Mapping):
                return np.asarray(values)
            return types.DictObs({key: batch([v[key] for v in values]) for key in values[0]})

        return [types.Trajectory(*map(batch, e), infos=None, terminal=True) for e in episodes]

    def _matching(self, what: str, values: Any) -> Iterable[tuple[str, Any]]:
        episodes = _episodes(what, values)
        if len(episodes) != len(self.names):
            raise ValueError(f"states has {len(self.names)} episodes, {what} has {len(episodes)}")
        return zip(self.names, episodes, strict=True)

    def _indices(self, what: str, values: Any) -> list[Any]:
        return [
            None
            if episode is None and what == "action"
            else _entries(what, episode, f"episode {name}, step")
            for name, episode in self._matching(f"{what}s", values)
        ]

    def _count_decisions(self) -> list[int]:
        lengths = []
        for name, states, actions in zip(self.names, self.states, actions_of(self), strict=True):
            if not len(states):
                raise ValueError(f"episode {name} is empty")
            length = len(states) - 1 if actions is None else len(actions)
            if len(states) - length not in (0, 1):
                raise ValueError(
                    f"episode {name} has {len(states)} states and {length} actions; "
                    "it needs as many states as actions, or one more"
                )
            lengths.append(length)
        if not any(lengths):
            raise ValueError("no episode holds a decision: that takes an action or a second state")
        limits.require_at_most(sum(lengths), limits.MAX_DECISIONS, "decisions")
        return lengths

    def _checked_times(self, times: Any) -> list[np.ndarray]:
        checked = []
        for index, (name, episode) in enumerate(self._matching("times", times)):
            values = checks.floats(f"the times of episode {name}", episode)
            n_states = len(self.states[index])
            if values.shape not in ((n_states,), (self.lengths[index],)):
                raise ValueError(f"episode {name} has {n_states} states and {values.size} times")
            checks.ordered_times(values, f"episode {name}, step")
            checked.append(values)
        return checked


def numbered(demos: Demonstrations, numbering: Numbering) -> Demonstrations:
    """With numbers for the environment's own values. New states are added to the numbering."""
    result = copy.copy(demos)
    places = [f"episode {name}, step" for name in demos.names]
    result.states = list(map(numbering.numbers, demos.states, places))
    result.actions = demos.actions and [
        None if actions is None else numbering.actions.numbers(actions, place)
        for actions, place in zip(demos.actions, places, strict=True)
    ]
    return result


def actions_of(demos: Demonstrations) -> list[Any]:
    """Those of each episode, or None for it."""
    return demos.actions or [None] * len(demos)


def as_demonstrations(source: Any) -> Demonstrations:
    """Accept `Demonstrations`, or what `imitation` and Minari hold episodes in."""
    if isinstance(source, Demonstrations):
        return source
    if found := trajectories_of(source):
        return Demonstrations.from_trajectories(found)
    raise ValueError(
        f"expected Demonstrations or imitation trajectories, not {type(source).__name__}: "
        "use Demonstrations(states, actions), read_demonstrations or KukaWorkspace.discretize"
    )


def joined(old: Demonstrations, new: Demonstrations) -> Demonstrations:
    """The episodes of both, without checking them again."""

    def times(demos: Demonstrations) -> list[np.ndarray]:
        return demos.times or [np.arange(len(path), dtype=np.float64) for path in demos.states]

    both = copy.copy(old)
    both.states, both.lengths = old.states + new.states, old.lengths + new.lengths
    both.actions = (old.actions or new.actions) and actions_of(old) + actions_of(new)
    both.subgoals = old.subgoals and new.subgoals and old.subgoals + new.subgoals
    both.times = times(old) + times(new) if old.times or new.times else None
    unnamed = new.names == [str(number) for number in range(len(new))]
    numbers = [str(number) for number in range(len(old), len(both))]
    both.names = old.names + (numbers if unnamed else new.names)
    return both


def _episodes(what: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{what} must be a list with one array per episode, not {values!r}")
    episodes = list(values)
    if not episodes:
        raise ValueError(f"{what} is empty: there is no episode")
    nested = isinstance(episodes[0], Iterable) and not isinstance(episodes[0], Mapping)
    return episodes if episodes[0] is None or nested else [episodes]


def _entries(what: str, episode: Any, place: str) -> Any:
    """An array of whole numbers; or a copy of values that only the environment's space explains."""
    if isinstance(episode, Mapping):
        episode = unstacked(episode)
    if hasattr(episode, "__len__") and getattr(episode, "shape", None) != () and len(episode):
        first = episode.iloc[0] if hasattr(episode, "iloc") else episode[0]
        if isinstance(first, Mapping | tuple) or np.size(first) > 1:
            return (
                episode.copy() if isinstance(episode, np.ndarray) else copy.deepcopy(list(episode))
            )
        if np.ndim(first) and (checks.floats(f"each {what}", episode) % 1).any():
            return np.array(episode)
    return checks.indices(what, episode, place=place, signed=True)
