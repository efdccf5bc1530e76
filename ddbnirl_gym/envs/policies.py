"""Whatever a user passes for a policy, as one kind of thing."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem.spaces.numbering import Numbering

_KINDS = "a function of the observation, or an object with Stable-Baselines3's `predict`"
_TABLES = ", or an array of actions (S,) or of probabilities (S, A), for {} states"


class Actor:
    """Calls a policy with one observation after another, and carries its memory along."""

    def __init__(self, policy: Any, numbering: Numbering, deterministic: bool = True) -> None:
        if isinstance(policy, type) or not (
            hasattr(policy, "predict") or callable(policy) or _is_table(policy, numbering)
        ):
            tables = "" if numbering.coding else _TABLES.format(len(numbering))
            raise ValueError(f"a policy must be {_KINDS}{tables}; not {policy!r:.60}")
        self._policy, self._numbering, self._deterministic = policy, numbering, deterministic
        self.restart()

    def restart(self) -> None:
        self._memory, self._starting = None, True

    def act(self, observation: Any, rng: np.random.Generator) -> int:
        """The number of the action."""
        policy, numbering = self._policy, self._numbering
        state = observation if numbering.coding else numbering.find(observation)
        if hasattr(policy, "predict"):
            action, self._memory = policy.predict(
                numbering.stack([observation]),
                self._memory,
                np.array([self._starting]),
                deterministic=self._deterministic,
            )
            self._starting = False
        elif callable(policy):
            action = _call(policy, observation, state)
        elif np.shape(action := policy[state]) == (len(numbering.actions),):
            return int(rng.choice(len(action), p=action))
        where = "" if numbering.coding else f" in state {state}"
        return numbering.actions.chosen(action, f"the policy{where}")


def _is_table(policy: Any, numbering: Numbering) -> bool:
    if isinstance(policy, dict):
        return True
    shape = len(numbering), len(numbering.actions)
    return not (numbering.coding or isinstance(policy, str)) and np.shape(policy) in (
        shape[:1],
        shape,
    )


def _call(function: Any, observation: Any, state: Any) -> Any:
    """Where observations are one-hot, a function may be written for them or for state numbers."""
    if state is not observation and np.ndim(observation):
        try:
            if np.size(action := function(observation)) == 1:
                return action
        except (TypeError, ValueError, LookupError):
            pass
    return function(state)
