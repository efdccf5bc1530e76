"""Values that may be one array, or a list or an array of them."""

from typing import Any

import numpy as np

from ddbnirl_gym.io.vectors import VECTOR


def is_ragged(values: Any) -> bool:
    objects = getattr(values, "dtype", None) == np.dtype(object) and np.iterable(values)
    return objects or isinstance(values, list | tuple)


def has_entries(values: Any) -> bool:
    return isinstance(values, VECTOR) and np.iterable(values) and len(values) > 0


def as_array(values: Any) -> np.ndarray:
    """Of objects, if its entries have several shapes."""
    try:
        return np.asarray(values)
    except ValueError:
        return np.fromiter(values, object)


def is_data(values: Any) -> bool:
    return is_ragged(values) or (np.size(values) > 3 and np.asarray(values).dtype.kind in "fiu")


def is_matrix(values: Any) -> bool:
    return not is_ragged(values) and is_data(values) and np.squeeze(values).ndim == 2


def squeezed(values: Any) -> Any:
    return values if is_ragged(values) else np.atleast_1d(np.squeeze(values))


def episodes_of(values: Any, rank: int) -> list[Any]:
    """Split into episodes, each of which has `rank` axes."""
    if not is_ragged(values):
        return list(values) if np.ndim(values) > rank and len(values) else [values]
    arrays = list(map(as_array, values))
    if all(array.ndim < rank for array in arrays):
        return [values]
    # MATLAB's readers drop the axes of length 1, as from an episode with a single entry.
    return [
        one if array.ndim >= rank else np.array(array, ndmin=rank)
        for one, array in zip(values, arrays, strict=True)
    ]
