"""What `reset` and `step` return, held to Gymnasium's interface."""

from numbers import Real
from typing import Any

import numpy as np


def of_reset(returned: Any) -> tuple[Any, Any]:
    """An observation of two numbers is no such pair."""
    if not _has(2, returned) or isinstance(returned[1], Real):
        raise ValueError(f"reset must return (observation, info), not {returned!r:.80}")
    return returned[0], returned[1] or {}


def of_step(returned: Any) -> tuple[Any, float, bool, bool, Any]:
    if not _has(5, returned):
        raise ValueError(
            "step must return (observation, reward, terminated, truncated, info), "
            f"not {returned!r:.80}"
        )
    observation, reward, terminated, truncated, info = returned
    return observation, _one_number(reward), bool(terminated), bool(truncated), info or {}


def _has(count: int, returned: Any) -> bool:
    return isinstance(returned, tuple | list) and len(returned) == count


def _one_number(reward: Any) -> float:
    try:
        return float(reward.item() if isinstance(reward, np.ndarray) else reward)
    except (TypeError, ValueError):
        raise ValueError(
            f"a step must pay one number, not {reward!r}; a RewardWrapper can make one of it, "
            "as MO-Gymnasium's LinearReward does"
        ) from None
