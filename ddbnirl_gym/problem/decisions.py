"""Demonstrations as one flat list of decisions, which is how every method reads them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ddbnirl_gym.problem.demonstrations import Demonstrations, actions_of
from ddbnirl_gym.problem.transitions import transition_odds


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

    def only(self, some: Any) -> "Decisions":
        return Decisions(*(field[some] for field in self))

    def without(self, episodes: np.ndarray) -> "Decisions":
        return self.only(~np.isin(self.episode, episodes))

    def moves(self) -> "Decisions":
        """Those whose next state was recorded."""
        return self.only(self.successor >= 0)

    def as_paths(self) -> "Decisions":
        """Taking each decision of an episode to lead to the next, as the rows of a log do."""
        inner = np.append(self.step[1:] > 0, False)
        return self._replace(successor=np.where(inner, np.roll(self.state, -1), self.successor))

    def opens(self) -> np.ndarray:
        """Whether each is the first of its episode, among these."""
        return np.diff(self.episode, prepend=-1) != 0

    def closes(self) -> np.ndarray:
        """Whether each is the last of its episode, among these."""
        return np.diff(self.episode, append=-1) != 0

    def visited(self) -> np.ndarray:
        """The states in which something was decided, in the order of their first visit."""
        return self.state[np.sort(np.unique(self.state, return_index=True)[1])]

    def positions_in(self, every: "Decisions") -> np.ndarray:
        """Where these stand among all the decisions that they were taken from."""
        return every.episode.searchsorted(self.episode) + self.step

    def odds(self, transitions: Any) -> np.ndarray:
        """`(decisions, A)` the share of each action in what was seen. A recorded one has it all."""
        hidden = self.only(self.action < 0)
        odds = np.eye(transitions.shape[0] // transitions.shape[1])[self.action]
        odds[self.action < 0] = transition_odds(transitions, hidden.state, hidden.successor)
        return odds / odds.sum(axis=1, keepdims=True)

    def action_counts(self, transitions: Any, dtype: DTypeLike = np.float64) -> np.ndarray:
        """`(S, A)`. A missing action is shared among those that could have caused the step."""
        odds = self.odds(transitions)
        counts = np.zeros((transitions.shape[1], odds.shape[1]), dtype)
        np.add.at(counts, self.state, odds)
        return counts

    def possible(self, transitions: Any) -> np.ndarray:
        """Whether the action of each move, or any if it has none, can lead to its successor."""
        odds = transition_odds(transitions, self.state, self.successor)
        taken = odds[np.arange(len(odds)), self.action]
        return np.where(self.action < 0, odds.any(axis=1), taken > 0)

    def previous_actions(self) -> np.ndarray:
        """`(decisions, 2)` the last action and the one before, or −1 where there is no record."""
        earlier = [np.where(self.step >= lag, np.roll(self.action, lag), -1) for lag in (1, 2)]
        return np.column_stack(earlier)


def flatten(demos: Demonstrations) -> Decisions:
    """The demonstrations must be `numbered`."""
    lengths, paths, actions = demos.lengths, demos.states, actions_of(demos)
    step = np.concatenate([np.arange(length) for length in lengths])

    def first(arrays: list[Any]) -> np.ndarray:
        pairs = zip(arrays, lengths, strict=True)
        return np.concatenate([np.full(n, -1) if a is None else a[:n] for a, n in pairs])

    successors = [p[1:] if len(p) > n else None for p, n in zip(paths, lengths, strict=True)]
    return Decisions(
        episode=np.repeat(np.arange(len(demos)), lengths),
        step=step,
        state=first(paths),
        action=first(actions),
        successor=first(successors),
        time=step.astype(np.float64) if demos.times is None else first(demos.times),
    )


def require_possible(moves: Decisions, names: list[str], transitions: Any, cure: str) -> None:
    if not (possible := moves.possible(transitions)).all():
        episode, step, state, action, successor, _ = moves.only(wrong := np.argmin(possible))
        how = f"action {action} does not lead" if action >= 0 else "no action leads"
        others = np.count_nonzero(~possible[wrong + 1 :])
        raise ValueError(
            f"episode {names[episode]}, step {step}: {how} from state {state} to {successor}"
            f"{f', and {others} more steps are impossible' * bool(others)}. {cure}"
        )
