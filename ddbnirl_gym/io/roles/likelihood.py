"""The column that tells how sure the tracker was of a point."""

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.roles.points import Point
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.problem.tracking import usual


def find_likelihood(table: Table, point: Point, points: list[Point]) -> int | None:
    """A column that is named like one, belongs to this point, and holds fractions.

    A flag such as `lost` may also tell how a game ended. It counts if the position is held there.
    """
    if table.options.likelihood is not None:
        return table.find("likelihood")
    own = set(names.words("".join(point.levels[-1:])))
    losses = [at for at in table.hinting("loss") if _holds(table, at, point.columns[0])]
    for column in table.hinting("likelihood") + losses:
        words = names.words((table.header or [])[column])
        rest = {w for w in words if not (names.hints(w, "likelihood") or names.hints(w, "loss"))}
        ours = rest == own or (len(points) <= 1 and rest <= {"tracking", "detection", "is"})
        if ours and table.above.get(column, ()) == point.levels[:-1]:
            values = table.numbers_if_any(column)
            vague = not own and not {"score", "prob", "probability"}.isdisjoint(words)
            if values is None or vague or column in table.constant:
                continue
            if 0 <= np.nanmax(_as_fractions(values, table, column)) <= 1.5:
                return column
    return None


def _holds(table: Table, loss: int, axis: int) -> bool:
    """Whether the coordinate repeats the one before while the flag is up, and seldom otherwise."""
    flags, values = table.numbers_if_any(loss), table.numbers_if_any(axis)
    if flags is None or values is None:
        return False
    moves = np.diff(values)
    lost, seen = (moves[(flags[1:] == up) & np.isfinite(moves)] == 0 for up in (1, 0))
    return bool(lost.sum() > max(2, 0.8 * len(lost)) and seen.sum() < len(seen) / 2)


def likelihoods(table: Table, column: int) -> np.ndarray:
    values = _as_fractions(table.numbers(column), table, column)
    denied = not {"no", "not", "non"}.isdisjoint(names.words(table.label(column)))
    return 1 - values if column in table.hinting("loss") and not denied else values


def _as_fractions(values: np.ndarray, table: Table, column: int) -> np.ndarray:
    """If they are percentages, and the user has not set the limit as one."""
    named = not {"confidence", "conf", "likelihood"}.isdisjoint(names.words(table.label(column)))
    if named and (table.options.min_likelihood or 0) <= 1 and 50 < usual(values, 0.5) <= 100:
        return values / 100
    return values
