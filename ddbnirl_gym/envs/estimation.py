"""Estimating the dynamics of an environment that does not expose them."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from ddbnirl_gym import _checks, _limits
from ddbnirl_gym.counts import Counts
from ddbnirl_gym.demonstrations import Demonstrations, as_demonstrations
from ddbnirl_gym.envs.exploration import Steps, explore
from ddbnirl_gym.envs.foreign import warn_of_mixed_ends
from ddbnirl_gym.envs.spaces import shape_of, shows_states_one_hot
from ddbnirl_gym.envs.verification import NoModelError, read_model
from ddbnirl_gym.envs.wrappers import private_copy
from ddbnirl_gym.mdp import TabularMDP

_STEPS_PER_PAIR = 50
_FEWEST_STEPS, _MOST_STEPS = 5000, 1_000_000
_SURVEY_STEPS = 20_000
_BYTES_PER_STEP = _BYTES_PER_PAIR = 100.0


def model_of(env: Any) -> TabularMDP:
    """The model that can be read, or else an estimate."""
    try:
        return read_model(env)
    except NoModelError as error:
        return _explored_instead(env, error)[0]


def task_of(env: Any) -> tuple[TabularMDP, np.ndarray]:
    """A model and its rewards `(S, A)`: those that can be read, or else means over real steps."""
    try:
        mdp = read_model(env)
        if mdp.rewards is not None:
            return mdp, mdp.rewards
        raise NoModelError("the environment's model does not say what its steps pay")
    except NoModelError as error:
        mdp, steps = _explored_instead(env, error)
    if not steps.reward.any():
        raise ValueError(
            f"{len(steps.reward):,} steps of exploring earned no reward, so there is no task "
            "to be optimal for: pass a policy"
        )
    shape = mdp.n_states, mdp.n_actions
    tries, earned = (steps.counts(shape, weights).sum(axis=1) for weights in (1.0, steps.reward))
    # An untried action stays in place, which must not look like a way to escape costs.
    rewards = np.where(tries > 0, earned / tries.clip(1), min(0, steps.reward.min())).reshape(shape)
    rewards[np.setdiff1d(steps.successor[steps.ended], steps.state)] = 0
    return mdp, rewards


def survey(env: Any) -> Steps | None:
    """Steps of a copy that try every action in every state that can be reached, if a few do."""
    shape, simulator = shape_of(env), private_copy(env)
    if simulator is None or shape[0] * shape[1] > _FEWEST_STEPS:
        return None
    steps = explore(simulator, shape, min(_STEPS_PER_PAIR * shape[0] * shape[1], _SURVEY_STEPS), 0)
    return steps if steps.tried_everything(shape[1]) else None


def estimate_model(env: Any, demos: Any, steps: int | None, seed: int | None) -> TabularMDP:
    shape = shape_of(env)
    demos = None if demos is None else as_demonstrations(demos)
    shows_moves = demos is not None and (demos._moves(shape)[1] >= 0).any()
    if steps is None:
        steps = 0 if shows_moves else _default_steps(shape)
    if demos is not None and steps == 0 and not shows_moves:
        raise ValueError(
            "the demonstrations show no move with its action, since that takes episodes with one "
            "more state than actions: leave out steps=0 to explore the environment"
        )
    _require_affordable(shape, _checks.count("steps", steps, int(demos is None)))
    simulator = env if not steps else private_copy(env) or env
    return _counted(env, explore(simulator, shape, steps, seed, None), demos)


def from_demonstrations(demos: Demonstrations) -> TabularMDP:
    """With no environment, the spaces are the numbers that occur. Each row leads to the next."""
    if demos.actions is None or not demos._has_all_actions:
        raise ValueError(
            "a model cannot be estimated from demonstrations that have no actions: "
            "give --env or --transitions in place of --estimate"
        )
    n_states, n_actions = (int(np.concatenate(e).max()) + 1 for e in (demos.states, demos.actions))
    _require_affordable((n_states, n_actions), 0)
    pairs = zip(demos.states, demos.actions, strict=True)
    paths = Demonstrations(demos.states, [actions[: len(states) - 1] for states, actions in pairs])
    counts = Counts.of(sparse.csr_array((n_states * n_actions, n_states)))
    starts = [path[0] for path in demos.states]
    return _announced(counts.including(*paths._moves((n_states, n_actions))), starts, "")


def _explored_instead(env: Any, error: NoModelError) -> tuple[TabularMDP, Steps]:
    """Only ever in a copy: the environment itself may be a robot."""
    simulator, shape = private_copy(env), shape_of(env)
    if simulator is None:
        raise error
    _require_affordable(shape, 0)
    steps = explore(simulator, shape, _default_steps(shape), 0, None)
    return _counted(env, steps, None, f"{error.reason}, so "), steps


def _default_steps(shape: tuple[int, int]) -> int:
    return int(np.clip(_STEPS_PER_PAIR * shape[0] * shape[1], _FEWEST_STEPS, _MOST_STEPS))


def _require_affordable(shape: tuple[int, int], steps: int) -> None:
    _limits.require_at_most(shape[0], _limits.MAX_STATES, "states")
    what = f"a model of {shape[0]:,} states and {shape[1]:,} actions"
    _limits.require_memory(_BYTES_PER_PAIR * shape[0] * shape[1], what, "number them from 0")
    _limits.require_memory(_BYTES_PER_STEP * steps, f"exploring {steps:,} steps", "use fewer steps")


def _counted(env: Any, steps: Steps, demos: Demonstrations | None, why: str = "") -> TabularMDP:
    shape = shape_of(env)
    counts, starts = Counts.of(steps.counts(shape)), steps.state[steps.number == 0].tolist()
    ends = np.intersect1d(steps.successor[steps.ended], steps.state[steps.number > 0])
    warn_of_mixed_ends(np.isin(np.arange(shape[0]), ends))
    if demos is not None:
        counts = counts.including(*demos._moves(shape))
        starts += [path[0] for path in demos.states]
    mdp = _announced(counts, starts, why)
    mdp.one_hot = shows_states_one_hot(env)
    return mdp


def _announced(counts: Counts, starts: list[int], why: str) -> TabularMDP:
    """Without rewards, since means of noisy ones would pass for an exact value loss."""
    n_states = counts.explored.shape[1]
    mdp = TabularMDP.from_counts(counts, np.bincount(starts, minlength=n_states))
    tries = counts.tries().reshape(n_states, -1)
    warnings.warn(
        f"{why}the model is estimated from {tries.sum():,.0f} steps, which tried "
        f"{mdp.coverage:.0%} of the state-action pairs, in {tries.any(axis=1).sum():,} of "
        f"{n_states:,} states; the other pairs are taken to stay in place",
        stacklevel=5,
    )
    return mdp
