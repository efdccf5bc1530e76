"""Whether explored steps show that the observations leave out something that matters."""

import gc
import pickle
import random
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ddbnirl_gym.problem.simulators.steps import Steps, Walker
from ddbnirl_gym.problem.simulators.wrappers import private_copy, private_randomness, wrappers

_SHUFFLES, _STANDARD_ERRORS = 12, 8.0
_REPLAYS = 40
_GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_CODE = type, ModuleType, FunctionType
_ENTRIES = 200
"""How far into a list or a table generators are looked for."""


def hidden_state(walker: Walker, steps: Steps) -> str | None:
    """The evidence in words, if there is any."""
    pair = steps.state * walker.shape[1] + steps.action
    moves = np.unique(np.column_stack([pair, steps.successor]), axis=0)
    varied = np.flatnonzero(np.isin(pair, moves[1:, 0][np.diff(moves[:, 0]) == 0]))
    if not len(varied):
        return None
    if not _draws_random_numbers(walker, steps, varied):
        state, action = steps.state[varied[0]], steps.action[varied[0]]
        return (
            f"steps draw no random numbers, yet action {walker.numbering.actions.value(action)} "
            f"has several outcomes at {walker.numbering.words(state)}"
        )
    later = varied[steps.number[varied] > 0]
    for before, what in ((steps.state, "observation"), (steps.action, "action")):
        if _depends(pair[later], steps.successor[later], before[later - 1]):
            return f"what an action does depends on the {what} before"
    return None


def _depends(pair: np.ndarray, outcome: np.ndarray, before: np.ndarray) -> bool:
    """Whether steps with the same past agree more often than they do once shuffled within pairs."""
    order, rng = np.argsort(pair, kind="stable"), np.random.default_rng(0)
    pair, outcome = pair[order], outcome[order]
    past = np.unique(pair * (before.max(initial=0) + 1) + before[order], return_inverse=True)[1]
    sizes = np.bincount(past)

    def agreement(outcomes: np.ndarray) -> float:
        width = outcomes.max(initial=0) + 1
        keys, counts = np.unique(past * width + outcomes, return_counts=True)
        return float(np.sum(counts**2 / sizes[keys // width]))

    shuffled = [
        agreement(outcome[np.lexsort((rng.random(len(pair)), pair))]) for _ in range(_SHUFFLES)
    ]
    return bool(
        agreement(outcome) > np.mean(shuffled) + _STANDARD_ERRORS * (np.std(shuffled) + 0.5)
    )


def _draws_random_numbers(walker: Walker, steps: Steps, varied: np.ndarray) -> bool:
    """Take the actions of some episodes again, and watch the generators of a copy."""
    if (simulator := private_copy(walker.env)) is None:
        return True
    actions = walker.numbering.actions
    with private_randomness(0):
        for end in varied[:: 1 + len(varied) // _REPLAYS].tolist():
            info = simulator.reset(seed=end)[1]
            before = _random_state(simulator)
            for action in steps.action[end - steps.number[end] : end + 1].tolist():
                mask = actions.allowed(info)
                action = action if mask is None or mask[action] else int(mask.argmax())
                *_, terminated, truncated, info = simulator.step(actions.value(action))
                if terminated or truncated:
                    break
            if _random_state(simulator) != before:
                return True
    return False


def _random_state(simulator: Any) -> list[bytes]:
    shared = random.getstate(), np.random.get_state()  # noqa: NPY002
    return sorted(map(pickle.dumps, [*_generators(simulator), *shared]))


def _generators(simulator: Any) -> list[Any]:
    """Those that it holds, and those beside it in its class or its module."""
    waiting, seen = [simulator], {}
    while waiting:
        if id(thing := waiting.pop()) not in seen and not isinstance(thing, _CODE):
            seen[id(thing)] = thing
            waiting += gc.get_referents(thing)[:_ENTRIES]
    beside = [
        value
        for layer in (*wrappers(simulator), simulator.unwrapped)
        for names in (vars(type(layer)), getattr(layer.step, "__globals__", {}))
        for value in names.values()
    ]
    found = (each for each in (*seen.values(), *beside) if isinstance(each, _GENERATORS))
    return [each for each in found if not isinstance(each, random.SystemRandom)]  # It has no state.
