"""Sparse matrices in the form that kernels take."""

from typing import Any, NamedTuple

import numpy as np


class Rows(NamedTuple):
    """A CSR matrix. Unsigned indices spare Numba the check for negative ones."""

    start: np.ndarray
    column: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, matrix: Any) -> "Rows":
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
