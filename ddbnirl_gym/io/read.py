"""Recordings, demonstrations and transition tables from files, frames and data sets.

A `source` is a file, a folder or a list of files; a pandas frame or an array; `imitation`
trajectories, in memory or saved; or a Minari data set, as an object, a folder or `"minari:ID"`.
The `options` are the fields of `Options`. docs/reading.md has the details.
"""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from ddbnirl_gym.io.formats.sources import open_tables
from ddbnirl_gym.io.numbered import demonstrations_in
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.recordings import understand
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.recording import Recording


def read_recording(
    source: Any, dimensions: int | str = 2, point: str | None = None, **options: Any
) -> Recording:
    """Continuous paths. What was guessed, dropped or left out is told in warnings.

    Args:
        dimensions: How many coordinates of the position to keep, or `"all"`.
        point: The body part or marker, where a file holds several.
    """
    return understand(source, Options(dimensions=dimensions, point=point, **options)).recording


def read_demonstrations(source: Any, **options: Any) -> Demonstrations:
    """Episodes of state numbers and, if there are any, actions. A gap splits its episode.

    Trajectories of `imitation` and Minari keep observations and actions that have a structure.
    """
    return demonstrations_in(source, Options(**options))[0]


def read_transitions(source: Any, **options: Any) -> TabularMDP:
    """An MDP from columns of state, action, next_state and, if moves can fail, probability."""
    table, *others = open_tables(source, Options(**options), continuous=False)
    columns = [table.find(role) for role in ("state", "action", "next_state")]
    if others or None in columns:
        raise table.missing_column("state, action and next_state", "give one table with all three")
    state, action, successor = (
        table.complete(at, table.indices(at)).astype(np.int64) for at in columns if at is not None
    )
    at = table.find("probability")
    probability = np.ones(len(state)) if at is None else table.complete(at, table.numbers(at))
    n_states, n_actions = int(max(state.max(), successor.max())) + 1, int(action.max()) + 1
    limits.require_at_most(n_states, limits.MAX_STATES, f"states in {table.source}")
    limits.require_memory(64.0 * n_states * n_actions, table.source, "number the actions from 0")
    pair = state * n_actions + action
    unlisted = np.setdiff1d(np.arange(n_states * n_actions), pair)
    if unlisted.size:
        first = "state {}, action {}".format(*divmod(unlisted[0], n_actions))
        note = f"{len(unlisted)} state-action pairs have no row, first {first}; they stay in place"
        warnings.warn(f"{table.source}: {note}", stacklevel=2)
    entries = (np.append(pair, unlisted), np.append(successor, unlisted // n_actions))
    weights = np.append(probability, np.ones(len(unlisted)))
    try:
        return TabularMDP(sparse.csr_array((weights, entries), (n_states * n_actions, n_states)))
    except ValueError as error:
        raise ValueError(f"{table.source}: {error}") from None
