"""Stepping an environment to find out what it does."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.simulators.spaces import CONTINUOUS_CURE
from ddbnirl_gym.problem.simulators.steps import RESTART, Steps, Walker
from ddbnirl_gym.problem.simulators.wrappers import private_randomness

STEPS_PER_PAIR, FEWEST_STEPS = 50, 5000

_MOST_STEPS = 1_000_000
_STEPS_PER_CERTAIN_PAIR = 2
_DISCOUNT = 0.99
_ROUNDS, _SHORTEST_ROUND, _SWEEPS = 200, 100, 30
"""The explorer plans before each round, going on from its last values."""

_HOLDING, _STEPS_AMONG_CELLS = 0.95, 120_000
"""Within a cell the explorer keeps to its action, as a policy over cells will. Cells also take more
steps, since it needs many small moves to find a way into the next."""

_TRIAL_STARTS, _TRIAL_STEPS, _STILL_GROWING = 2000, 10_000, 0.2
"""A space past the limit gets a trial, since few of its values may ever occur."""


def explore(walker: Walker, steps: int, seed: int | None, progress: bool | None = False) -> Steps:
    """Head for the least tried actions, however far away, as planned in the counts so far."""
    explorer, size = _Explorer(walker, seed), max(_SHORTEST_ROUND, steps // _ROUNDS)
    with private_randomness(seed), progress_bar(steps, "exploring", progress) as bar:
        for done in range(0, steps, size):
            bar.update(explorer.run(min(size, steps - done)))
    return explorer.steps()


def explore_all(walker: Walker, seed: int | None, progress: bool | None = False) -> Steps:
    """The same, for as long as the states that it meets call for, and until no more turn up."""
    explorer, done, known, last_news = _Explorer(walker, seed), 0, 0, 0
    on_trial = getattr(walker.numbering, "size", 0) > limits.MAX_STATES
    with private_randomness(seed), progress_bar(FEWEST_STEPS, "exploring", progress) as bar:
        if on_trial and not _starts_repeat(walker):
            raise _too_large(walker, f"no two of {_TRIAL_STARTS:,} starts were alike")
        wanted = FEWEST_STEPS
        while done < wanted:
            size = min(max(_SHORTEST_ROUND, done // 40), wanted - done + 100)
            done += explorer.run(size)
            if len(explorer.met) > known:
                known, last_news = len(explorer.met), done
            if on_trial and done >= _TRIAL_STEPS:
                if known > _STILL_GROWING * done:
                    raise _too_large(walker, f"{done:,} steps met {known:,} of them")
                on_trial = False
            bar.total = wanted = min(max(explorer.wanted(), int(1.25 * last_news)), _MOST_STEPS)
            bar.update(size)
    return explorer.steps()


def _starts_repeat(walker: Walker) -> bool:
    seen = set()
    for number in range(_TRIAL_STARTS):
        start = walker.env.reset(seed=None if number else 0)[0]
        if (key := walker.numbering.coding.vector(start).tobytes()) in seen:
            return True
        seen.add(key)
    return False


def _too_large(walker: Walker, evidence: str) -> limits.TooLargeError:
    numbering: Any = walker.numbering
    cure = (
        "Use a smaller environment; or if far fewer can be reached, "
        "TabularMDP.estimate(env, steps=...) explores for as long as you say"
    )
    if not numbering.coding.whole.all():
        cure = CONTINUOUS_CURE
    return limits.TooLargeError(
        f"the observation space holds more states than the limit of {limits.MAX_STATES:,}, "
        f"and {evidence}. {cure}"
    )


class _Explorer:
    """Maximizes discounted novelty. An ending or an untried action counts as a new start.

    Each choice brings the value of its state up to date, and `_plan` spreads that over all states.
    """

    def __init__(self, walker: Walker, seed: int | None) -> None:
        self._walker, self._rng = walker, np.random.default_rng(seed)
        self._n_actions = walker.shape[1]
        self._tries, self._values = np.zeros((0, self._n_actions)), np.zeros(0)
        self._first, self._going = np.zeros(0), Steps.of([]).counts((1, self._n_actions))
        self._successors: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
        self._paid: dict[tuple[int, int], float] = {}
        self._restart, self._varied = 0.0, False
        self._holding, self._last = walker.numbering.binned, (0, 0)
        self._rounds = [Steps.of([])]
        self.met: set[int] = set()
        self._rows: Iterator[Any] = walker.walk(self._choose, seed)

    def run(self, size: int) -> int:
        self._rounds.append(Steps.of(list(map(self._note, islice(self._rows, size)))))
        self._plan(self._rounds[-1])
        return size

    def steps(self) -> Steps:
        return Steps.then(*self._rounds)

    def wanted(self) -> int:
        """How many steps the states so far call for. Fewer will do where all is certain."""
        live = self._tries.any(axis=1) | (self._going.sum(axis=0) > 0)
        tries = self._tries[live][self._allowed()[live]]
        each = STEPS_PER_PAIR if self._varied else _STEPS_PER_CERTAIN_PAIR * (1 + 3 * (0 in tries))
        return max(_STEPS_AMONG_CELLS if self._holding else FEWEST_STEPS, each * len(tries))

    def _choose(self, state: int, number: int) -> int:
        self._make_room()
        if number and self._holding and state == self._last[0] and self._rng.random() < _HOLDING:
            return self._last[1]
        worth, mask = [], self._walker.masks.get(state)
        value_of, restart = self._values.item, self._restart  # NumPy's scalars are far slower.
        for action, tries in enumerate(self._tries[state].tolist()):
            if mask is not None and not mask[action]:
                worth.append(-np.inf)
                continue
            gain = 0.0
            for to, times in self._successors[state, action].items():
                gain += times * (value_of(to) - restart)
            worth.append(_novelty(tries) + _DISCOUNT * (restart + gain / (tries or 1)))
        self._values[state] = best = max(worth)
        if number and best < _DISCOUNT * restart:
            self._values[state] = _DISCOUNT * restart
            return RESTART
        tied = [action for action, value in enumerate(worth) if value == best]
        return tied[int(self._rng.random() * len(tied))]

    def _note(self, row: tuple[Any, ...]) -> tuple[Any, ...]:
        _, state, action, successor, reward, ended = row
        self._tries[state, action] += 1
        self._last = state, action
        self.met.update((state, successor))
        outcomes = self._successors[state, action]
        outcomes[successor] += not ended
        pays_alike = ended or self._paid.setdefault(self._last, reward) == reward
        self._varied |= len(outcomes) > 1 or not pays_alike
        return row

    def _make_room(self) -> None:
        if (needed := len(self._walker.numbering) - len(self._values)) > 0:
            more = max(needed, len(self._values) // 4)
            self._tries, self._first = (
                np.pad(self._tries, ((0, more), (0, 0))),
                np.pad(self._first, (0, more)),
            )
            self._values = np.append(self._values, np.full(more, self._unknown))
            self._going.resize(self._tries.size, len(self._values))

    @property
    def _unknown(self) -> float:
        """The value of a state in which nothing has been tried."""
        return self._n_actions + _DISCOUNT * self._restart

    def _allowed(self) -> np.ndarray:
        allowed = np.ones(self._tries.shape, bool)
        if (known := self._walker.allowed()) is not None:
            allowed[: len(known)] = known
        return allowed

    def _plan(self, latest: Steps) -> None:
        self._make_room()
        self._going += latest.counts(self._tries.shape, ~latest.ended)
        np.add.at(self._first, latest.state[latest.number == 0], 1)
        values, n_actions, visited = self._values, self._n_actions, self._tries.any(axis=1)
        known, initial = np.flatnonzero(visited), self._first / self._first.sum()
        unseen = np.sum(self._first == 1) / (1 + self._first.sum())  # Good and Turing's estimate.
        moves = self._going[(known[:, None] * n_actions + np.arange(n_actions)).ravel()]
        counts = np.maximum(self._tries[known], 1).ravel()
        restarts = 1 - moves.sum(axis=1) / counts
        novelty = np.where(self._allowed()[known], _novelty(self._tries[known]), -np.inf)
        for _ in range(_SWEEPS):
            self._restart = float((1 - unseen) * (initial @ values) + unseen * self._unknown)
            values[~visited] = self._unknown
            later = moves @ values / counts + restarts * self._restart
            acting = (novelty + _DISCOUNT * later.reshape(novelty.shape)).max(axis=1)
            values[known] = np.maximum(acting, _DISCOUNT * self._restart)


def _novelty(tries: Any) -> Any:
    return 1 / (1 + tries) ** 2
