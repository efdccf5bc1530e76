"""Estimating the dynamics of an environment that does not expose them."""

import warnings
from typing import Any

import numpy as np
from gymnasium import spaces
from scipy import sparse
from scipy.special import bdtrc

from ddbnirl_gym.problem import checks, limits, wording
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.decisions import Decisions, flatten
from ddbnirl_gym.problem.demonstrations import Demonstrations, as_demonstrations, numbered
from ddbnirl_gym.problem.simulators.exploration import (
    FEWEST_STEPS,
    STEPS_PER_PAIR,
    explore,
    explore_all,
)
from ddbnirl_gym.problem.simulators.markov import hidden_state
from ddbnirl_gym.problem.simulators.spaces import numbering_for
from ddbnirl_gym.problem.simulators.stated import Tables
from ddbnirl_gym.problem.simulators.steps import Steps, Walker
from ddbnirl_gym.problem.simulators.verification import NoModelError
from ddbnirl_gym.problem.simulators.wrappers import private_copy
from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.numbering import Listed, Numbered
from ddbnirl_gym.problem.transitions import shares

_SURVEY_STEPS = 20_000
_BY_CHANCE = 1e-3
_BYTES_PER_STEP = _BYTES_PER_PAIR = 100.0


def survey(env: Any) -> Steps | None:
    """Steps of a copy that see what the environment pays.

    Among numbered states they must try every action in each one that can be reached.
    """
    numbering = numbering_for(env, complete=False)
    listed, n_pairs = isinstance(numbering, Listed), len(numbering) * len(numbering.actions)
    if n_pairs > FEWEST_STEPS or (simulator := private_copy(env)) is None:
        return None
    walker = Walker(simulator, numbering)
    steps = explore(
        walker, FEWEST_STEPS if listed else min(STEPS_PER_PAIR * n_pairs, _SURVEY_STEPS), 0
    )
    return (
        steps
        if listed or _known(walker, steps).tries().reshape(walker.shape)[steps.live()].all()
        else None
    )


def estimate_tables(env: Any, demos: Any, steps: int | None, seed: int | None) -> Tables:
    walker = Walker(private_copy(env) or env, numbering_for(env))
    shown = None
    if demos is not None:
        demos = numbered(as_demonstrations(demos), walker.numbering)
        shown = flatten(demos)
    shows_moves = shown is not None and (shown.moves().action >= 0).any()
    if steps is None and shows_moves:
        steps = 0
    if shown is not None and steps == 0 and not shows_moves:
        raise ValueError(
            "the demonstrations show no move with its action, since that takes episodes with one "
            "more state than actions: leave out steps=0 to explore the environment"
        )
    steps = steps if steps is None else checks.count("steps", steps, int(shown is None))
    return _counted(walker, _explored(walker, steps, seed), shown)


def explore_instead(env: Any, error: NoModelError) -> tuple[Tables, Steps]:
    """Unasked, only ever in a copy: the environment itself may be a robot."""
    if (simulator := private_copy(env)) is None:
        raise error
    walker = Walker(simulator, numbering_for(env))
    steps = _explored(walker, None, 0)
    return _counted(walker, steps, None, f"{error.reason}, so "), steps


def from_demonstrations(demos: Demonstrations) -> Tables:
    """With no environment, the spaces are the numbers that occur. Each row leads to the next."""
    if demos.actions is None:
        raise ValueError(
            "a model cannot be estimated from demonstrations that have no actions: "
            "give --env or --transitions in place of --estimate"
        )
    n_states, n_actions = (int(np.concatenate(e).max()) + 1 for e in (demos.states, demos.actions))
    _require_affordable((n_states, n_actions), 0)
    walker = Walker(None, Numbered(n_states, Actions.of(spaces.Discrete(n_actions))))
    return _counted(walker, Steps.of([]), flatten(demos).as_paths())


def _explored(walker: Walker, steps: int | None, seed: int | None) -> Steps:
    _require_affordable(walker.shape, steps or 0)
    return explore_all(walker, seed, None) if steps is None else explore(walker, steps, seed, None)


def _require_affordable(shape: tuple[int, int], steps: int) -> None:
    limits.require_at_most(shape[0], limits.MAX_STATES, "states")
    what = f"a model of {shape[0]:,} states and {shape[1]:,} actions"
    limits.require_memory(_BYTES_PER_PAIR * shape[0] * shape[1], what, "number them from 0")
    limits.require_memory(_BYTES_PER_STEP * steps, f"exploring {steps:,} steps", "use fewer steps")


def _known(walker: Walker, steps: Steps) -> Counts:
    """The steps. Pairs that cannot be tried, being masked or past a listed end, stay in place."""
    counts, allowed = Counts.of(steps.counts(walker.shape)), walker.allowed()
    idle = np.zeros(walker.shape, bool) if allowed is None else ~allowed
    if isinstance(walker.numbering, Listed):
        idle[np.setdiff1d(steps.successor, steps.live())] = True
    return counts.staying(np.flatnonzero(idle.ravel() & (counts.tries() == 0)))


def _counted(walker: Walker, steps: Steps, shown: Decisions | None, why: str = "") -> Tables:
    """Without rewards, since means of noisy ones would pass for an exact value loss."""
    numbering, shape = walker.numbering, walker.shape
    counts, starts, n_steps = (
        _known(walker, steps),
        steps.state[steps.number == 0],
        len(steps.state),
    )
    if shown is not None:
        counts, n_steps = counts.including(shown.moves()), n_steps + len(shown.moves().state)
        starts = np.append(starts, shown.state[shown.step == 0])
    coverage, binned = counts.coverage(), numbering.binned
    where = f"{counts.tries().reshape(shape).any(axis=1).sum():,} of {shape[0]:,} states"
    if isinstance(numbering, Listed):
        where = f"the {wording.count(shape[0], 'cell' if binned else 'state')} that they reached"
    warnings.warn(
        f"{why}the model is estimated from {n_steps:,} steps, which tried "
        f"{min(coverage, 0.99) if coverage < 1 else 1:.0%} of the state-action pairs, in {where}"
        f"{'; the other pairs are taken to stay in place' * (coverage < 1)}",
        stacklevel=4,
    )
    # Cells hide where in them a state lies, as their user knows.
    if not binned and (evidence := hidden_state(walker, steps)):
        warnings.warn(
            f"the observations are not Markov: {evidence}. The model takes this for chance, "
            "so its plans may fail. Add what is missing to the observation",
            stacklevel=4,
        )
    initial, allowed = np.bincount(starts, minlength=shape[0]), walker.allowed()
    ends = _ends(steps, shape)
    return Tables(counts.transitions(), None, initial, None, counts, numbering, allowed, ends)


def _ends(steps: Steps, shape: tuple[int, int]) -> sparse.csr_array | None:
    """As in `TabularMDP`. Ends that come with time or by chance, whatever the move, are none."""
    judged = np.isin(steps.successor, steps.live()) & (steps.number < steps.number.max(initial=0))
    move = (steps.state * shape[1] + steps.action) * shape[0] + steps.successor
    move = np.unique(move, return_inverse=True)[1]
    tries, ended = (np.bincount(move, judged & some).astype(int) for some in (True, steps.ended))
    mixed = ended < tries
    telling = bdtrc(ended - 1, tries, ended[mixed].sum() / max(tries[mixed].sum(), 1)) < _BY_CHANCE
    ending = steps.counts(shape, judged & steps.ended & telling[move])
    return shares(ending, steps.counts(shape, judged))
