"""Columns whose values show that they hold a rotation, or the direction of gravity."""

from collections.abc import Sequence

import numpy as np

MATRIX_SIZES = (12, 16)
_ENOUGH = 1000


def is_unit_quaternion(columns: Sequence[np.ndarray]) -> bool:
    squares = sum(column[:_ENOUGH].astype(np.float64) ** 2 for column in columns)
    known = np.extract(squares > 0, squares)
    return len(columns) == 4 and known.size > 0 and np.mean(np.abs(known - 1) < 0.01) > 0.9


def is_gravity(columns: Sequence[np.ndarray | None]) -> bool:
    """Whether most rows are about as long as it is, in g or in m/s²."""
    some = [column[:: 1 + len(column) // _ENOUGH] for column in columns if column is not None]
    sizes = np.linalg.norm(some, axis=0) if len(some) == 3 else np.zeros(1)
    return any(np.sum(np.abs(sizes / g - 1) < 0.4) > 0.7 * np.sum(sizes >= 0) for g in (1, 9.81))


def translation_in(columns: Sequence[np.ndarray | None]) -> list[int]:
    """Which three of 12 or 16 hold it, if they are a pose's matrix, by rows or by columns."""
    some = [column[:_ENOUGH] for column in columns if column is not None]
    if len(some) not in MATRIX_SIZES or len(some) < len(columns):
        return []
    entries, values = np.arange(len(some)), np.array(some, np.float64).T
    values = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    for matrix in (entries.reshape(-1, 4), entries.reshape(4, -1).T):
        turns = values[:, matrix[:3, :3]]
        misfit = np.abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
        misfit += np.abs(values[:, matrix[3:, :3]]).sum(axis=(1, 2))
        if len(values) and np.mean(misfit < 0.02) > 0.9:
            return matrix[:3, 3].tolist()
    return []
