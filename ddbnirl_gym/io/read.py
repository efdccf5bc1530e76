"""Recordings, demonstrations and transition tables from files, frames and data sets.

A `source` is a file, a folder or a list of files; a pandas frame or an array; `imitation`
trajectories, in memory or saved; or a Minari data set, as an object, a folder or `"minari:ID"`.
The `options` are the fields of `Options`. docs/own-data.md has the details.
"""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.sources import open_tables, trajectories_in
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem import limits, tracking
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.recording import Recording
from ddbnirl_gym.problem.spaces.numbering import state_numbers

_GAPS_TO_NAME = 3


def read_recording(source: Any, **options: Any) -> Recording:
    """Continuous paths in a plane. Gaps in the tracking are reported in a warning."""
    names, points, times, places = [], [], [], []
    for table in open_tables(source, Options(**options), continuous=True):
        plane = _plane(table)
        positions = np.column_stack([table.numbers(column) for column in plane])
        for name, rows, clock in table.episodes():
            names.append(name)
            points.append(positions[rows])
            times.append(np.arange(len(rows)) if clock is None else clock)
            places.append((table.source, table.rows[rows]))
    axes = [table.label(column) for column in plane] if table.header else ("x", "y")
    try:
        recording = Recording(points, times, names=names, axes=axes)
    except ValueError as error:
        raise ValueError(f"{table.source}: {error}") from None
    inner = [(*places[gap.episode], gap) for gap in tracking.find_gaps(recording)]
    gaps = [f"{file}, rows {rows[gap.before]} to {rows[gap.after]}" for file, rows, gap in inner]
    for (file, rows), path in zip(places, points, strict=True):
        gaps += [f"{file}, row {rows[end]}" for end in (0, -1) if np.isnan(path[end]).any()]
    _report_gaps(gaps)
    return recording


def read_demonstrations(source: Any, **options: Any) -> Demonstrations:
    """Episodes of state numbers and, if there are any, actions. A gap splits its episode.

    Trajectories of `imitation` and Minari keep observations and actions that have a structure.
    """
    episodes, gaps, settings = [], [], Options(**options)
    if (found := trajectories_in(source)) and not all(map(_is_numbered, found)):
        return Demonstrations.from_trajectories(found)
    for table in open_tables(source, settings, False, found):
        for name, pieces in _discrete_episodes(table):
            for number, (row, piece) in enumerate(pieces):
                episodes.append(
                    piece._replace(name=f"{name} (part {number + 1})" if number else name)
                )
                gaps += [f"{table.source}, before row {row}"] * (number > 0)
    if any(episode.actions is not None for episode in episodes):
        # A lone state has no action to record.
        episodes = [
            e._replace(actions=e.states[:0]) if e.actions is None and len(e.states) == 1 else e
            for e in episodes
        ]
    if len({episode.actions is None for episode in episodes}) > 1:
        raise ValueError(f"only some of the files have actions; {flag('action')} none ignores them")
    if not episodes:
        raise ValueError("the data hold no state")
    _report_gaps(gaps)
    names, states, actions, times = map(list, zip(*episodes, strict=True))
    return Demonstrations(states, None if actions[0] is None else actions, times, names=names)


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


def _is_numbered(trajectory: Any) -> bool:
    if any(isinstance(field, Mapping | tuple) or hasattr(field, "unwrap") for field in trajectory):
        return False
    fields = state_numbers(trajectory.obs), np.asarray(trajectory.acts)
    return all(field.size == len(field) and not (field < 0).any() for field in fields)


def _plane(table: Table) -> tuple[int, int]:
    x, y = table.find("x"), table.find("y")
    if x is not None and y is not None and x != y:
        return x, y
    if table.header is None and len(table.columns) == 2:
        return 0, 1
    cure = f"name the two that span the plane with {flag('columns')}"
    if table.find("state") is not None:
        cure = "for numbered states pass --env or --transitions (read_demonstrations in Python)"
    raise table.missing_column("x and y", cure)


class _Episode(NamedTuple):
    name: str
    states: np.ndarray
    actions: np.ndarray | None
    times: np.ndarray


def _discrete_episodes(table: Table) -> Iterator[tuple[str, list[tuple[int, _Episode]]]]:
    """Each episode's unbroken pieces, with the row at which each begins."""
    at_state, at_action, at_next = (table.find(r) for r in ("state", "action", "next_state"))
    if at_state is None and (table.header or len(table.columns) > 1):
        raise table.missing_column("state", f"name it with {flag('state')}")
    states = table.indices(at_state or 0)
    actions, successors = (None if at is None else table.indices(at) for at in (at_action, at_next))
    if actions is not None and np.isnan(actions).all():
        actions = None
    for name, rows, clock in table.episodes():
        times = np.arange(len(rows), dtype=np.float64) if clock is None else clock
        seen = ~np.isnan(states[rows])
        breaks = _skipped_steps(times) | ~seen[:-1]
        if actions is not None:  # A row without an action is the last state of a path.
            breaks |= np.isnan(actions[rows[:-1]])
        if successors is not None:
            breaks |= successors[rows[:-1]] != states[rows[1:]]
        pieces = []
        for part in np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1):
            part = part[seen[part]]
            if part.size:
                path = states[rows[part]]
                chosen = None if actions is None else actions[rows[part]]
                final = np.nan if successors is None else successors[rows[part[-1]]]
                if chosen is not None and np.isnan(chosen[-1]):
                    chosen = chosen[:-1]
                elif not np.isnan(final):
                    path = np.append(path, final)
                pieces.append(
                    (table.rows[rows[part[0]]], _Episode(name, path, chosen, times[part]))
                )
        yield name, pieces


def _skipped_steps(times: np.ndarray) -> np.ndarray:
    """Where a clock that counts steps leaves some out. Real times may be as uneven as they like."""
    steps = np.diff(times)
    counting = len(steps) and np.mean(steps == 1) > 0.7 and not (times % 1).any()
    return (steps > 1) & counting


def _report_gaps(places: list[str]) -> None:
    if places:
        more = f"; and {len(places) - _GAPS_TO_NAME} more" * (len(places) > _GAPS_TO_NAME)
        count = "1 gap" if len(places) == 1 else f"{len(places)} gaps"
        listed = "; ".join(places[:_GAPS_TO_NAME])
        warnings.warn(f"{count} in the tracking, which no step jumps: {listed}{more}", stacklevel=3)
