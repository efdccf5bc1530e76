"""Stepping an environment to find out what it does."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.problem.simulators.spaces import state_of
from ddbnirl_gym.problem.simulators.stated import is_true_end

_DISCOUNT = 0.99
_ROUNDS, _SHORTEST_ROUND, _SWEEPS = 200, 100, 30
"""The explorer plans before each round, going on from its last values."""


class Steps(NamedTuple):
    """Real steps. Every field has one entry for each.

    Attributes:
        number: Its position in its episode.
        ended: Whether the episode came to an end of its own.
    """

    number: np.ndarray
    state: np.ndarray
    action: np.ndarray
    successor: np.ndarray
    reward: np.ndarray
    ended: np.ndarray

    @classmethod
    def of(cls, rows: Any) -> "Steps":
        *whole, reward, ended = np.reshape(rows, (-1, len(cls._fields))).T
        return cls._make([*np.array(whole, np.int64), reward, ended > 0])

    def then(self, later: "Steps") -> "Steps":
        return Steps(*map(np.concatenate, zip(self, later, strict=True)))

    def counts(self, shape: tuple[int, int], weights: Any = 1.0) -> sparse.csr_array:
        """`(S*A, S)`."""
        entries = (self.state * shape[1] + self.action, self.successor)
        values = np.broadcast_to(weights, self.state.shape).astype(np.float64)
        return sparse.csr_array((values, entries), shape=(shape[0] * shape[1], shape[0]))

    def tried_everything(self, n_actions: int) -> bool:
        """Whether each action was taken in each state from which an episode went on."""
        live = np.union1d(self.state, self.successor[~self.ended])
        return len(np.unique(self.state * n_actions + self.action)) == len(live) * n_actions


def walk(env: Any, choose: Callable[[int], int], seed: int | None) -> Iterator[tuple[Any, ...]]:
    """Rows for `Steps`, from one episode after another."""
    core = env.unwrapped
    while True:
        state, seed, number, over = state_of(env.reset(seed=seed)[0]), None, 0, False
        while not over:
            action = choose(state)
            observation, reward, terminated, truncated, _ = env.step(action)
            successor = state_of(observation)
            yield number, state, action, successor, reward, terminated and is_true_end(core)
            state, number, over = successor, number + 1, terminated or truncated


def explore(
    env: Any, shape: tuple[int, int], steps: int, seed: int | None, progress: bool | None = False
) -> Steps:
    """Head for the least tried actions, however far away, as planned in the counts so far."""
    explorer, rounds = _Explorer(shape, seed), [Steps.of([])]
    rows, size = walk(env, explorer.choose, seed), max(_SHORTEST_ROUND, steps // _ROUNDS)
    with progress_bar(steps, "exploring", progress) as bar:
        for done in range(0, steps, size):
            latest = Steps.of(list(map(explorer.note, islice(rows, min(size, steps - done)))))
            explorer.plan(latest)
            rounds.append(latest)
            bar.update(len(latest.state))
    return Steps(*map(np.concatenate, zip(*rounds, strict=True)))


class _Explorer:
    """Maximizes discounted novelty. An ending or an untried action counts as a new start.

    Each choice brings the value of its state up to date, and `plan` spreads that over all states.
    """

    def __init__(self, shape: tuple[int, int], seed: int | None) -> None:
        self._rng, self._shape = np.random.default_rng(seed), shape
        self._tries, self._values = np.zeros(shape), np.full(shape[0], float(shape[1]))
        self._going, self._first = Steps.of([]).counts(shape), np.zeros(shape[0])
        self._successors: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
        self._restart = 0.0

    def choose(self, state: int) -> int:
        worth = []
        for action, tries in enumerate(self._tries[state].tolist()):
            moves = self._successors[state, action].items()
            gain = sum(times * (self._values[to] - self._restart) for to, times in moves)
            worth.append(_novelty(tries) + _DISCOUNT * (self._restart + gain / max(tries, 1)))
        self._values[state] = best = max(worth)
        tied = [action for action, value in enumerate(worth) if value == best]
        return tied[int(self._rng.random() * len(tied))]

    def note(self, row: tuple[Any, ...]) -> tuple[Any, ...]:
        _, state, action, successor, _, ended = row
        self._tries[state, action] += 1
        self._successors[state, action][successor] += not ended
        return row

    def plan(self, latest: Steps) -> None:
        self._going += latest.counts(self._shape, ~latest.ended)
        np.add.at(self._first, latest.state[latest.number == 0], 1)
        values, n_actions, visited = self._values, self._shape[1], self._tries.any(axis=1)
        known, initial = np.flatnonzero(visited), self._first / self._first.sum()
        moves = self._going[(known[:, None] * n_actions + np.arange(n_actions)).ravel()]
        counts = np.maximum(self._tries[known], 1).ravel()
        restarts, novelty = 1 - moves.sum(axis=1) / counts, _novelty(self._tries[known])
        for _ in range(_SWEEPS):
            self._restart = initial @ values
            values[~visited] = n_actions + _DISCOUNT * self._restart
            later = moves @ values / counts + restarts * self._restart
            values[known] = (novelty + _DISCOUNT * later.reshape(novelty.shape)).max(axis=1)


def _novelty(tries: Any) -> Any:
    return 1 / (1 + tries) ** 2
