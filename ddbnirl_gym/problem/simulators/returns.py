"""What `reset` and `step` return, held to Gymnasium's interface."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def of_reset(returned: Any) -> tuple[Any, Any]:
    if not (isinstance(returned, tuple | list) and len(returned) == 2 and _is_info(returned[1])):
        raise ValueError(f"reset must return (observation, info), not {returned!r:.80}")
    return returned[0], returned[1] or {}


def of_step(returned: Any) -> tuple[Any, float, bool, bool, Any]:
    if not (isinstance(returned, tuple | list) and len(returned) == 5 and _is_info(returned[4])):
        raise ValueError(
            "step must return (observation, reward, terminated, truncated, info), "
            f"not {returned!r:.80}"
        )
    observation, reward, terminated, truncated, info = returned
    return observation, _one_number(reward), bool(terminated), bool(truncated), info or {}


def _is_info(value: Any) -> bool:
    return value is None or isinstance(value, Mapping)


def _one_number(reward: Any) -> float:
    if isinstance(reward, float | int):
        return float(reward)
    if (values := np.asarray(reward)).size != 1 or values.dtype.kind not in "fiub":
        raise ValueError(
            f"a step must pay one number, not {reward!r}; a RewardWrapper can make one of it, "
            "as MO-Gymnasium's LinearReward does"
        )
    return float(values.item())
