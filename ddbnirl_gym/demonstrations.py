"""Demonstrations in a finite MDP."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym import _checks, _limits
from ddbnirl_gym.mdp import TabularMDP


class Decisions(NamedTuple):
    """All decisions of all episodes, in order. Every field has one entry per decision.

    Attributes:
        action: −1 where it was not recorded.
        successor: The next state, or −1 where it was not recorded.
    """

    episode: np.ndarray
    step: np.ndarray
    state: np.ndarray
    action: np.ndarray
    successor: np.ndarray
    time: np.ndarray


class Demonstrations:
    """Episodes of states and, if they were recorded, actions.

    An episode with one more state than actions is a path, and must be possible in the MDP. An
    episode with as many states as actions is a list of state-action pairs, whose states need
    not follow from each other.

    Args:
        states: One array per episode, of any lengths. A flat array is a single episode.
        actions: One array per episode. None, in place of the list or of an array, means that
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
        self._lengths = self._count_decisions()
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
        return sum(self._lengths)

    def without_actions(self) -> "Demonstrations":
        """The same episodes as state-only data."""
        return Demonstrations(self.states, None, self.times, names=self.names)

    @classmethod
    def from_trajectories(cls, trajectories: Iterable[Any]) -> "Demonstrations":
        """From `imitation` trajectories whose observations are state numbers or one-hot vectors."""
        episodes = list(trajectories)
        return cls([state_numbers(e.obs) for e in episodes], [e.acts for e in episodes])

    def to_trajectories(self) -> list[Any]:
        """As `imitation` trajectories. Needs the `baselines` extra, and paths with actions."""
        from ddbnirl_gym.baselines.imitation_bridge import to_trajectories

        return to_trajectories(self)

    @property
    def _has_all_actions(self) -> bool:
        return all(actions is not None for actions in self._actions_or_none())

    def _actions_or_none(self) -> list[Any]:
        return self.actions or [None] * len(self)

    def _moves(self, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state, action and successor of each step of the paths."""
        steps = self._flat(shape)
        known = steps.successor >= 0
        return steps.state[known], steps.action[known], steps.successor[known]

    def _decisions(self, mdp: TabularMDP) -> Decisions:
        """Flatten the episodes, having checked that they can happen in `mdp`."""
        decisions = self._flat((mdp.n_states, mdp.n_actions))
        self._require_possible(decisions, mdp)
        return decisions

    def _flat(self, shape: tuple[int, int]) -> Decisions:
        lengths = self._lengths
        step = np.concatenate([np.arange(length) for length in lengths])
        paths, actions = self.states, self._actions_or_none()
        for what, episodes, size in (("state", paths, shape[0]), ("action", actions, shape[1])):
            values = np.concatenate([step[:0], *(array for array in episodes if array is not None)])
            if values.size and not 0 <= values.min() <= values.max() < size:
                self._indices(what, episodes, size)  # Raises, and says where.

        def first(arrays: list[Any]) -> np.ndarray:
            pairs = zip(arrays, lengths, strict=True)
            return np.concatenate([np.full(n, -1) if a is None else a[:n] for a, n in pairs])

        successors = [p[1:] if len(p) > n else None for p, n in zip(paths, lengths, strict=True)]
        return Decisions(
            episode=np.repeat(np.arange(len(self)), lengths),
            step=step,
            state=first(paths),
            action=first(actions),
            successor=first(successors),
            time=step.astype(np.float64) if self.times is None else first(self.times),
        )

    def _require_possible(self, decisions: Decisions, mdp: TabularMDP) -> None:
        known = np.flatnonzero(decisions.successor >= 0)
        odds = transition_odds(mdp, decisions.state[known], decisions.successor[known])
        taken = decisions.action[known]
        possible = np.where(taken < 0, odds.any(axis=1), odds[np.arange(len(known)), taken] > 0)
        if possible.all():
            return
        wrong = np.argmin(possible)
        episode, step, state, action, successor, _ = (field[known[wrong]] for field in decisions)
        how = f"action {action} does not lead" if odds[wrong].any() else "no action leads"
        raise ValueError(
            f"episode {self.names[episode]}, step {step}: {how} from state {state} to {successor}. "
            "Use the environment, with the same arguments, in which this was recorded; or if the "
            "model is at fault, TabularMDP.estimate(env) gives one that takes such moves in"
        )

    def _matching(self, what: str, values: Any) -> Iterable[tuple[str, Any]]:
        episodes = _episodes(what, values)
        if len(episodes) != len(self.names):
            raise ValueError(f"states has {len(self.names)} episodes, {what} has {len(episodes)}")
        return zip(self.names, episodes, strict=True)

    def _indices(self, what: str, values: Any, size: int | None = None) -> list[Any]:
        return [
            None
            if episode is None and what == "action"
            else _checks.indices(what, episode, size, place=f"episode {name}, step")
            for name, episode in self._matching(f"{what}s", values)
        ]

    def _count_decisions(self) -> list[int]:
        lengths = []
        for name, states, actions in zip(
            self.names, self.states, self._actions_or_none(), strict=True
        ):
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
        _limits.require_at_most(sum(lengths), _limits.MAX_DECISIONS, "decisions")
        return lengths

    def _checked_times(self, times: Any) -> list[np.ndarray]:
        checked = []
        for index, (name, episode) in enumerate(self._matching("times", times)):
            values = _checks.floats(f"the times of episode {name}", episode)
            n_states = len(self.states[index])
            if values.shape not in ((n_states,), (self._lengths[index],)):
                raise ValueError(f"episode {name} has {n_states} states and {values.size} times")
            _checks.ordered_times(values, f"episode {name}, step")
            checked.append(values)
        return checked


def state_numbers(observations: Any) -> np.ndarray:
    """Observations as they are, unless they are one-hot rows like those of `seals`."""
    values = np.asarray(observations)
    one_hot = values.ndim == 2 and values.shape[1] > 1 and np.isin(values, (0, 1)).all()
    return values.argmax(axis=1) if one_hot and (values.sum(axis=1) == 1).all() else values


def observed_states(observation: Any, mdp: TabularMDP) -> np.ndarray:
    """The state that an observation shows, or `(n,)` states for a batch of them."""
    values = np.asarray(observation)
    if values.shape[-1:] == (mdp.n_states,) and (mdp.one_hot or values.dtype.kind == "f"):
        rows = state_numbers(values.reshape(-1, mdp.n_states))
        values = rows.reshape(values.shape[:-1]) if rows.ndim == 1 else values
    states = _checks.indices("observation", np.atleast_1d(values), mdp.n_states)
    return states if values.ndim else states[0]


def as_demonstrations(source: Any) -> Demonstrations:
    """Accept `Demonstrations`, or a sequence of `imitation` trajectories."""
    if isinstance(source, Demonstrations):
        return source
    if isinstance(source, Sequence) and len(source) and hasattr(source[0], "acts"):
        return Demonstrations.from_trajectories(source)
    raise ValueError(
        f"expected Demonstrations or imitation trajectories, not {type(source).__name__}: "
        "use Demonstrations(states, actions), read_demonstrations or KukaWorkspace.discretize"
    )


def joined(old: Demonstrations, new: Demonstrations) -> Demonstrations:
    """The episodes of both, without checking them again."""

    def times(demos: Demonstrations) -> list[np.ndarray]:
        return demos.times or [np.arange(len(path), dtype=np.float64) for path in demos.states]

    both = copy.copy(old)
    both.states, both._lengths = old.states + new.states, old._lengths + new._lengths
    both.actions = (old.actions or new.actions) and old._actions_or_none() + new._actions_or_none()
    both.subgoals = old.subgoals and new.subgoals and old.subgoals + new.subgoals
    both.times = times(old) + times(new) if old.times or new.times else None
    unnamed = new.names == [str(number) for number in range(len(new))]
    numbers = [str(number) for number in range(len(old), len(both))]
    both.names = old.names + (numbers if unnamed else new.names)
    return both


def transition_odds(mdp: TabularMDP, states: np.ndarray, successors: np.ndarray) -> np.ndarray:
    """T(s′ | s, a) of each step for every action, `(steps, A)`."""
    if not len(states):
        return np.zeros((0, mdp.n_actions))
    rows = states[:, None] * mdp.n_actions + np.arange(mdp.n_actions)
    columns = np.repeat(successors, mdp.n_actions)
    return np.asarray(mdp.transitions[rows.ravel(), columns]).reshape(rows.shape)


def _episodes(what: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{what} must be a list with one array per episode, not {values!r}")
    episodes = list(values)
    if not episodes:
        raise ValueError(f"{what} is empty: there is no episode")
    return episodes if episodes[0] is None or isinstance(episodes[0], Iterable) else [episodes]
