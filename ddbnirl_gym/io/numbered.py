"""From tables of state numbers to demonstrations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.io import messages
from ddbnirl_gym.io.formats.sources import each_table, open_tables, trajectories_in
from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.roles.boundaries import filled_down, flags_in
from ddbnirl_gym.io.roles.clock import plain_clock
from ddbnirl_gym.io.roles.episodes import find_episodes
from ddbnirl_gym.io.roles.false_clocks import with_false_clocks_marked
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.spaces.numbering import state_numbers


class _Piece(NamedTuple):
    """An unbroken part of an episode. `gap` is the place of the break before it, if any."""

    name: str
    states: np.ndarray
    actions: np.ndarray | None
    times: np.ndarray
    gap: str


def demonstrations_in(source: Any, options: Options) -> tuple[Demonstrations, dict[str, str]]:
    """And the columns in each role."""
    if (found := trajectories_in(source)) and not all(map(_is_numbered, found)):
        return Demonstrations.from_trajectories(found), {"state": "obs", "action": "acts"}
    read = each_table(_pieces, open_tables(source, options, False, found))
    pieces = [piece for some, _ in read for piece in some]
    if any(piece.actions is not None for piece in pieces):
        # A lone state has no action to record.
        pieces = [
            p._replace(actions=p.states[:0]) if p.actions is None and len(p.states) == 1 else p
            for p in pieces
        ]
    if len({piece.actions is None for piece in pieces}) > 1:
        raise ValueError(f"only some of the files have actions; {flag('action')} none ignores them")
    if not pieces:
        raise ValueError("the data hold no state")
    names, states, actions, times, gaps = map(list, zip(*pieces, strict=True))
    messages.report_gaps(gaps := list(filter(None, gaps)), len(gaps))
    demos = Demonstrations(states, None if actions[0] is None else actions, times, names=names)
    return demos, read[0][1]


def _is_numbered(trajectory: Any) -> bool:
    if any(isinstance(field, Mapping | tuple) or hasattr(field, "unwrap") for field in trajectory):
        return False
    fields = state_numbers(trajectory.obs), np.asarray(trajectory.acts)
    return all(field.size == len(field) and not (field < 0).any() for field in fields)


def _pieces(table: Table) -> tuple[list[_Piece], dict[str, str]]:
    table = filled_down(table.with_rows())
    at = {role: table.find(role) for role in ("state", "action", "next_state")}
    if at["state"] is None and (table.header or len(table.columns) != 1):
        raise table.missing_column("state", f"name it with {flag('state')}")
    roles = {role: [n] for role, n in (at | {"state": at["state"] or 0}).items() if n is not None}
    values = {role: table.indices(column) for role, (column,) in roles.items()}
    if "action" in values and np.isnan(values["action"]).all():
        del values["action"]
    table = replace(table, misnamed=frozenset(roles["state"]))
    table = with_false_clocks_marked(table, lambda rows: rows.indices(roles["state"][0]))
    if clock := plain_clock(table):
        roles["time"], blank = clock.columns, np.isnan(clock.times)
        if blank.all():
            raise table.error(0, clock.columns[0], "there is no time at all", "time")
        # A row without a time stays in its place, as a state that was lost.
        known = np.maximum.accumulate(np.where(blank, blank.argmin(), np.arange(len(blank))))
        clock = clock._replace(times=clock.times[known])
        values["state"] = np.where(blank, np.nan, values["state"])
    taken = [column for columns in roles.values() for column in columns]
    if "next_state" in values or np.isnan(values.get("action", 0)).any():
        taken += flags_in(table)  # The steps show by themselves where an episode ends.
    episodes, names = find_episodes(table, clock, None, taken)
    pieces, roles["episode"] = [], episodes.columns
    for name, rows in zip(names, np.split(episodes.order, episodes.starts[1:]), strict=True):
        times = np.arange(len(rows), dtype=np.float64) if clock is None else clock.times[rows]
        pieces += _unbroken(table, name, rows, times, **{r: v[rows] for r, v in values.items()})
    return pieces, {role: ", ".join(map(table.label, n)) for role, n in roles.items() if n}


def _unbroken(
    table: Table,
    name: str,
    rows: np.ndarray,
    times: np.ndarray,
    state: np.ndarray,
    action: np.ndarray | None = None,
    next_state: np.ndarray | None = None,
) -> list[_Piece]:
    seen = ~np.isnan(state)
    breaks = _skipped_steps(times) | ~seen[:-1]
    if action is not None:  # A row without an action is the last state of a path.
        breaks |= np.isnan(action[:-1])
    if next_state is not None:
        breaks |= next_state[:-1] != state[1:]
    pieces: list[_Piece] = []
    for part in np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1):
        if (part := part[seen[part]]).size:
            path, chosen = state[part], None if action is None else action[part]
            final = np.nan if next_state is None else next_state[part[-1]]
            if chosen is not None and np.isnan(chosen[-1]):
                chosen = chosen[:-1]
            elif not np.isnan(final):
                path = np.append(path, final)
            title = f"{name} (part {len(pieces) + 1})" if pieces else name
            gap = f"{table.source}, before row {table.rows[rows[part[0]]]}" * bool(pieces)
            pieces.append(_Piece(title, path, chosen, times[part], gap))
    return pieces


def _skipped_steps(times: np.ndarray) -> np.ndarray:
    """Where a clock that counts steps leaves some out. Real times may be as uneven as they like."""
    steps = np.diff(times)
    counting = len(steps) and np.mean(steps == 1) > 0.7 and not (times % 1).any()
    return (steps > 1) & counting
