"""Numbering the actions of an environment."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ddbnirl_gym.problem import checks, limits
from ddbnirl_gym.problem.spaces.coding import Coding


class Actions:
    """Every value of a finite space, with the last entry counting fastest.

    Attributes:
        plain: Whether the actions are their own numbers.
    """

    def __init__(self, coding: Coding) -> None:
        self.coding, self._sizes = coding, (coding.high - coding.low + 1).astype(np.int64)
        self.plain = coding.tree.get("kind") == "number" and coding.low[0] == 0

    @classmethod
    def of(cls, space: spaces.Space) -> "Actions":
        coding = Coding.of(space, "action")
        if not coding.whole.all():
            raise ValueError(
                f"the action space is {space}, but subgoals are inferred in finite MDPs: wrap the "
                "environment in a gymnasium.ActionWrapper that offers a Discrete choice of actions"
            )
        if not isinstance(space, spaces.Discrete):
            limits.require_at_most(coding.size, limits.MAX_ACTIONS, "combinations of actions")
        return cls(coding)

    def __len__(self) -> int:
        return math.prod(self._sizes.tolist())

    def value(self, number: int) -> Any:
        if self.plain:
            return number
        return self.coding.value(self.coding.low + np.unravel_index(number, self._sizes))

    def batch(self, numbers: np.ndarray) -> Any:
        return numbers if self.plain else self.coding.stack([self.value(n) for n in numbers])

    def numbers(self, values: Sequence[Any], place: str) -> np.ndarray:
        """Errors read `{place} 7: …`."""
        if self.plain:
            return checks.in_range("action", values, len(self), place)
        rows = [self.coding.checked(v, f"{place} {at}: action") for at, v in enumerate(values)]
        digits = (np.reshape(rows, (-1, len(self._sizes))) - self.coding.low).astype(np.int64)
        return np.ravel_multi_index(tuple(digits.T), tuple(self._sizes))

    def chosen(self, answer: Any, who: str) -> int:
        """The number of the one action that a policy gave, alone or in a batch."""
        values: Any = np.ravel(answer) if self.plain else self.coding.split(answer)[0]
        if len(values) != 1:
            raise ValueError(f"{who} gave {len(values)} actions, not one")
        return int(self.numbers(values, f"{who}, choice")[0])

    def allowed(self, info: Mapping[str, Any]) -> np.ndarray | None:
        """`(A,)` from `info["action_mask"]`: a flag per action, or per value of each entry."""
        if (mask := info.get("action_mask")) is None:
            return None
        flags = _flat(mask) != 0
        if len(self._sizes) > 1 and len(flags) == self._sizes.sum():
            entries = np.split(flags, self._sizes.cumsum()[:-1])
            flags = np.all(np.meshgrid(*entries, indexing="ij"), axis=0).ravel()
        if len(flags) != len(self):
            raise ValueError(
                f'info["action_mask"] has {len(flags)} entries, but there are {len(self)} actions'
            )
        return flags if np.count_nonzero(flags) else None


def _flat(mask: Any) -> np.ndarray:
    parts = tuple(mask.values()) if isinstance(mask, Mapping) else mask
    return np.concatenate(list(map(_flat, parts))) if isinstance(parts, tuple) else np.ravel(parts)
