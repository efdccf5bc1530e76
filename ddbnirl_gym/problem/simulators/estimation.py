"""Estimating the dynamics of an environment that does not expose them."""

import warnings
from typing import Any

import numpy as np

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.decisions import Decisions, flatten
from ddbnirl_gym.problem.demonstrations import Demonstrations, as_demonstrations
from ddbnirl_gym.problem.simulators.exploration import Steps, explore
from ddbnirl_gym.problem.simulators.spaces import shape_of, shows_states_one_hot
from ddbnirl_gym.problem.simulators.stated import Tables, warn_of_mixed_ends
from ddbnirl_gym.problem.simulators.verification import NoModelError
from ddbnirl_gym.problem.simulators.wrappers import private_copy

_STEPS_PER_PAIR = 50
_FEWEST_STEPS, _MOST_STEPS = 5000, 1_000_000
_SURVEY_STEPS = 20_000
_BYTES_PER_STEP = _BYTES_PER_PAIR = 100.0


def survey(env: Any) -> Steps | None:
    """Steps of a copy that try every action in every state that can be reached, if a few do."""
    shape, simulator = shape_of(env), private_copy(env)
    if simulator is None or shape[0] * shape[1] > _FEWEST_STEPS:
        return None
    steps = explore(simulator, shape, min(_STEPS_PER_PAIR * shape[0] * shape[1], _SURVEY_STEPS), 0)
    return steps if steps.tried_everything(shape[1]) else None


def estimate_tables(env: Any, demos: Any, steps: int | None, seed: int | None) -> Tables:
    shape = shape_of(env)
    shown = None if demos is None else flatten(as_demonstrations(demos), shape)
    shows_moves = shown is not None and (shown.moves().action >= 0).any()
    if steps is None:
        steps = 0 if shows_moves else _default_steps(shape)
    if shown is not None and steps == 0 and not shows_moves:
        raise ValueError(
            "the demonstrations show no move with its action, since that takes episodes with one "
            "more state than actions: leave out steps=0 to explore the environment"
        )
    _require_affordable(shape, checks.count("steps", steps, int(shown is None)))
    explored = explore(private_copy(env) or env, shape, steps, seed, None)
    return _counted(shape, explored, shown)._replace(one_hot=shows_states_one_hot(env))


def explore_instead(env: Any, error: NoModelError) -> tuple[Tables, Steps]:
    """Unasked, only ever in a copy: the environment itself may be a robot."""
    simulator, shape = private_copy(env), shape_of(env)
    if simulator is None:
        raise error
    _require_affordable(shape, 0)
    steps = explore(simulator, shape, _default_steps(shape), 0, None)
    tables = _counted(shape, steps, None, f"{error.reason}, so ")
    return tables._replace(one_hot=shows_states_one_hot(env)), steps


def from_demonstrations(demos: Demonstrations) -> Tables:
    """With no environment, the spaces are the numbers that occur. Each row leads to the next."""
    if demos.actions is None:
        raise ValueError(
            "a model cannot be estimated from demonstrations that have no actions: "
            "give --env or --transitions in place of --estimate"
        )
    n_states, n_actions = (int(np.concatenate(e).max()) + 1 for e in (demos.states, demos.actions))
    _require_affordable(shape := (n_states, n_actions), 0)
    return _counted(shape, Steps.of([]), flatten(demos, shape).as_paths())


def _default_steps(shape: tuple[int, int]) -> int:
    return int(np.clip(_STEPS_PER_PAIR * shape[0] * shape[1], _FEWEST_STEPS, _MOST_STEPS))


def _require_affordable(shape: tuple[int, int], steps: int) -> None:
    limits.require_at_most(shape[0], limits.MAX_STATES, "states")
    what = f"a model of {shape[0]:,} states and {shape[1]:,} actions"
    limits.require_memory(_BYTES_PER_PAIR * shape[0] * shape[1], what, "number them from 0")
    limits.require_memory(_BYTES_PER_STEP * steps, f"exploring {steps:,} steps", "use fewer steps")


def _counted(
    shape: tuple[int, int], steps: Steps, shown: Decisions | None, why: str = ""
) -> Tables:
    """Without rewards, since means of noisy ones would pass for an exact value loss."""
    counts, starts = Counts.of(steps.counts(shape)), steps.state[steps.number == 0]
    ends = np.intersect1d(steps.successor[steps.ended], steps.state[steps.number > 0])
    warn_of_mixed_ends(np.isin(np.arange(shape[0]), ends))
    if shown is not None:
        counts = counts.including(shown.moves())
        starts = np.append(starts, shown.state[shown.step == 0])
    tries = counts.tries().reshape(shape)
    warnings.warn(
        f"{why}the model is estimated from {tries.sum():,.0f} steps, which tried "
        f"{counts.coverage():.0%} of the state-action pairs, in {tries.any(axis=1).sum():,} of "
        f"{shape[0]:,} states; the other pairs are taken to stay in place",
        stacklevel=4,
    )
    return Tables(counts.transitions(), None, np.bincount(starts, minlength=shape[0]), None, counts)
