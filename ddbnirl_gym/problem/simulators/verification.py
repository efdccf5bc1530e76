"""Reading an environment's model, and holding it to real steps of a copy of the environment."""

import warnings
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs import toy_text
from scipy.special import bdtrc

from ddbnirl_gym.problem.minigrid.layouts import Layouts
from ddbnirl_gym.problem.simulators import wrappers
from ddbnirl_gym.problem.simulators.exploration import explore
from ddbnirl_gym.problem.simulators.spaces import changes_observations, numbering_for
from ddbnirl_gym.problem.simulators.stated import (
    Outcomes,
    Tables,
    own_model,
    stated_outcomes,
    to_tables,
)
from ddbnirl_gym.problem.simulators.steps import Steps, Walker
from ddbnirl_gym.problem.spaces.numbering import Numbered

_STEPS, _MOST_STEPS = 1000, 20_000
_TOO_UNLIKELY = 1e-10
_STANDARD_ERRORS = 7


class NoModelError(ValueError):
    """The environment has no model to read, or its steps contradict the one that it has."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason}: TabularMDP.estimate(env) learns the dynamics from rollouts"


def read_tables(env: Any) -> Tables:
    """The rewards are those that the wrappers pay, or None if real steps pay others."""
    numbering, core = numbering_for(env), env.unwrapped
    if isinstance(numbering, Layouts):
        return layout_tables(numbering)
    if not (isinstance(numbering, Numbered) and numbering.actions.plain):
        raise NoModelError(f"{type(core).__name__} has no model of such spaces to read")
    _require_same_spaces(env)
    walker = Walker(simulator := wrappers.private_copy(env), numbering)
    shape = walker.shape
    readings = [_as_paid(simulator or env, reading) for reading in stated_outcomes(core, shape)]
    if not readings:
        raise NoModelError(f"{type(core).__name__} has neither `P` nor `transition_matrix`")
    outcomes, steps = readings[0], Steps.of([])
    if simulator is not None:
        steps = _probe(walker, outcomes)
        paying = (reading for reading in readings if _pays_alike(reading, steps, shape))
        outcomes = next(paying, outcomes._replace(reward=np.nan * outcomes.reward))
    elif not wrappers.is_plain(env):
        warnings.warn(
            "the environment cannot be copied, so its model was not checked against real steps",
            stacklevel=3,
        )
    if (own := own_model(core)) and own.rewards is None:  # Its task changes as it goes.
        tables = Tables(own.transitions, None, own.initial, own.layout, None, numbering)
    else:
        ended = outcomes.ended | _ends(steps, shape)[outcomes.successor]
        tables = to_tables(outcomes._replace(ended=ended), core, numbering, walker.allowed())
    if simulator is not None:
        _require_same_moves(tables.transitions, steps.counts(shape), type(core).__name__)
    return tables


def layout_tables(layouts: Layouts) -> Tables:
    """Episodes start in the first of the observations that the layouts were made from."""
    initial = np.arange(len(layouts)) == layouts.start
    return Tables(layouts.transitions(), None, initial, numbering=layouts)


def _require_same_spaces(env: Any) -> None:
    for wrapper in wrappers.wrappers(env):
        name = type(wrapper).__name__
        # seals' wrapper replaces the observations by the very states that the model is about.
        if changes_observations(wrapper) and name != "ExposePOMDPStateWrapper":
            raise NoModelError(f"the wrapper {name} changes the observations")
        if wrapper.action_space != wrapper.env.action_space or isinstance(
            wrapper, gym.ActionWrapper
        ):
            raise NoModelError(f"the wrapper {name} changes the actions")


def _as_paid(env: Any, outcomes: Outcomes) -> Outcomes:
    try:
        return outcomes._replace(reward=wrappers.paid(env, outcomes.reward))
    except Exception:  # A wrapper that looks at the episode cannot answer outside of one.
        return outcomes._replace(reward=np.full(len(outcomes.pair), np.nan))


def _probe(walker: Walker, outcomes: Outcomes) -> Steps:
    """Steps that do the task, which chance would seldom do, and then steps that try all else."""
    shape, core = walker.shape, walker.env.unwrapped
    rng, values = np.random.default_rng(0), np.zeros(shape[0])
    for _ in range(100):
        gain = np.nan_to_num(outcomes.reward) + 0.95 * values[outcomes.successor] * ~outcomes.ended
        q = np.bincount(outcomes.pair, outcomes.probability * gain, np.prod(shape)).reshape(shape)
        values = q.max(axis=1)

    def choose(state: int, _: int) -> int:
        worth = q[state] if rng.random() > 0.1 else rng.random(shape[1])
        return int(np.where(walker.masks.get(state, True), worth, -np.inf).argmax())

    with wrappers.private_randomness(0):
        on_task = Steps.of(list(islice(walker.walk(choose, 0), _STEPS)))
    thorough = not wrappers.is_plain(walker.env)
    if walker.masks and isinstance(core, toy_text.TaxiEnv) and not thorough:
        walker.masks = {state: core.action_mask(state) > 0 for state in range(shape[0])}
    elif walker.masks:  # Only a visit tells a state's mask.
        thorough = True
    budget = min(20 * q.size + _STEPS, _MOST_STEPS) if thorough else _STEPS
    return on_task.then(explore(walker, budget, 1))


def _pays_alike(outcomes: Outcomes, steps: Steps, shape: tuple[int, int]) -> bool:
    """Whether each move paid what was stated, but for noise that averages out."""
    if not np.isfinite(np.append(outcomes.reward, steps.reward)).all():
        return False
    keys, move = np.unique(outcomes.pair * shape[0] + outcomes.successor, return_inverse=True)
    chance = np.bincount(move, outcomes.probability)
    mean = np.bincount(move, outcomes.probability * outcomes.reward) / chance
    varies = np.bincount(move, np.abs(outcomes.reward - mean[move]) > 1e-9) > 0
    made = (steps.state * shape[1] + steps.action) * shape[0] + steps.successor
    at = keys.searchsorted(made).clip(max=len(keys) - 1)
    comparable = (keys[at] == made) & ~varies[at]
    excess = (steps.reward - mean[at])[comparable]
    _, group, times = np.unique(at[comparable], return_inverse=True, return_counts=True)
    bias = np.bincount(group, excess) / times
    noise = np.sqrt(np.sum((excess - bias[group]) ** 2) / max(len(excess) - len(times), 1))
    margin = _STANDARD_ERRORS * noise / np.sqrt(times) + 1e-6 * np.abs(steps.reward).max()
    return bool((np.abs(bias) <= margin).all())


def _ends(steps: Steps, shape: tuple[int, int]) -> np.ndarray:
    """`(S,)` where each arrival ended the episode. Ends all at one length are a time limit's."""
    ends = np.zeros(shape[0], bool)
    if len(np.unique(steps.number[steps.ended])) > 1:
        ends[np.setdiff1d(steps.successor[steps.ended], steps.successor[~steps.ended])] = True
    return ends


def _require_same_moves(transitions: Any, counts: Any, name: str) -> None:
    seen, tries = counts.tocoo(), counts.sum(axis=1).astype(np.int64)
    stated = np.ravel(transitions[seen.row, seen.col]).clip(max=1)
    surprise = bdtrc(seen.data - 1, tries[seen.row], stated)
    if surprise.min() < _TOO_UNLIKELY:
        worst = surprise.argmin()
        state, action = divmod(seen.row[worst], counts.shape[0] // counts.shape[1])
        raise NoModelError(
            f"the model of {name} does not describe its steps (action {action} led from state "
            f"{state} to {seen.col[worst]} in {seen.data[worst]:g} of {tries[seen.row[worst]]} "
            f"tries, where the model gives that a probability of {stated[worst]:.3g})"
        )
