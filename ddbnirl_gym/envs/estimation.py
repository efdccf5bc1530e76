"""Estimating the dynamics of an environment that does not expose them."""

import warnings
from typing import Any

import numpy as np

from ddbnirl_gym import _checks, _limits
from ddbnirl_gym.demonstrations import Demonstrations, as_demonstrations, state_numbers
from ddbnirl_gym.envs.foreign import from_outcomes, require_plain_spaces
from ddbnirl_gym.mdp import TabularMDP

_STEPS_PER_PAIR = 50
_MAX_DEFAULT_STEPS = 1_000_000


def estimate_model(env: Any, demos: Any, steps: int | None, seed: int | None) -> TabularMDP:
    require_plain_spaces(env)
    space = env.observation_space
    shape = (int(space.n if hasattr(space, "n") else space.shape[0]), int(env.action_space.n))
    _limits.require_at_most(shape[0], _limits.MAX_STATES, "states")
    if steps is None:
        steps = min(_STEPS_PER_PAIR * shape[0] * shape[1], _MAX_DEFAULT_STEPS) * (demos is None)
    seen, starts = _explore(env, shape, _checks.count("steps", steps, int(demos is None)), seed)
    if demos is not None:
        demos = as_demonstrations(demos)
        seen = np.vstack([seen, _demonstrated(demos, shape)])
        starts += [path[0] for path in demos.states]
    return _from_counts(seen, starts, shape)


def from_demonstrations(demos: Demonstrations) -> TabularMDP:
    """With no environment at all, the spaces are the numbers that occur."""
    sizes = [
        int(np.concatenate(e).max()) + 1 for e in (demos.states, demos.actions or [np.zeros(1)])
    ]
    _limits.require_at_most(sizes[0], _limits.MAX_STATES, "states")
    _limits.require_memory(100.0 * sizes[0] * sizes[1], "this model", "number the actions from 0")
    shape = sizes[0], sizes[1]
    return _from_counts(_demonstrated(demos, shape), [path[0] for path in demos.states], shape)


def _from_counts(seen: np.ndarray, starts: list[int], shape: tuple[int, int]) -> TabularMDP:
    """From rows of (pair, next state, reward, terminated)."""
    pair = seen[:, 0].astype(np.int64)
    tries = np.bincount(pair, minlength=shape[0] * shape[1])
    untried = np.flatnonzero(tries == 0)
    stays = np.column_stack(
        [untried, 1 + 0 * untried, untried // shape[1], 0 * untried, 0 * untried]
    )
    outcomes = np.vstack([np.column_stack([pair, 1 / tries[pair], seen[:, 1:]]), stays])
    mdp = from_outcomes(outcomes, shape, np.bincount(starts, minlength=shape[0]))
    mdp.rewards = None  # Means of noisy rewards would pass for an exact value loss.
    mdp.coverage = float(np.mean(tries > 0))
    warnings.warn(
        f"the model is estimated from {len(seen):,} steps, which tried {mdp.coverage:.0%} of the "
        f"state-action pairs, in {len(np.unique(pair // shape[1])):,} of {shape[0]:,} states; "
        "the other pairs are taken to stay in place",
        stacklevel=4,
    )
    return mdp


def _demonstrated(demos: Demonstrations, shape: tuple[int, int]) -> np.ndarray:
    """The transitions of the demonstrations, as rows for `_from_counts`."""
    if not demos._has_all_actions:
        raise ValueError("a model cannot be estimated from demonstrations that have no actions")
    rows = []
    paths = demos._indices("state", demos.states, shape[0])
    for path, actions in zip(paths, demos._indices("action", demos.actions, shape[1]), strict=True):
        pairs = path[:-1] * shape[1] + actions[: len(path) - 1]
        rows.append(np.column_stack([pairs, path[1:], 0 * pairs, 0 * pairs]))
    return np.vstack(rows)


def _explore(
    env: Any, shape: tuple[int, int], steps: int, seed: int | None
) -> tuple[np.ndarray, list[int]]:
    """Take the least tried action in each state, which covers more than a random walk."""
    rng, tries, seen = np.random.default_rng(seed), np.zeros(shape), np.empty((steps, 4))
    starts: list[int] = []
    over = True
    for step in range(steps):
        if over:
            state = int(state_numbers([env.reset(seed=None if starts else seed)[0]])[0])
            starts.append(state)
        action = int((tries[state] + rng.random(shape[1])).argmin())
        observation, reward, terminated, truncated, _ = env.step(action)
        successor = int(state_numbers([observation])[0])
        tries[state, action] += 1
        seen[step] = state * shape[1] + action, successor, reward, terminated
        state, over = successor, terminated or truncated
    return seen, starts
