"""Whatever a user passes for a policy, as one kind of thing."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.simulators.spaces import state_of

_KINDS = (
    "a function of the observation, an object with Stable-Baselines3's `predict`, "
    "or an array of actions (S,) or of probabilities (S, A)"
)


class Actor:
    """Calls a policy with one observation after another, and carries its memory along."""

    def __init__(self, policy: Any, shape: tuple[int, int], deterministic: bool = True) -> None:
        if isinstance(policy, type) or not (
            hasattr(policy, "predict") or callable(policy) or _is_table(policy, shape)
        ):
            raise ValueError(
                f"a policy must be {_KINDS}, for {shape[0]} states; not {policy!r:.60}"
            )
        self._policy, self._n_actions, self._deterministic = policy, shape[1], deterministic
        self.restart()

    def restart(self) -> None:
        self._memory, self._starting = None, True

    def act(self, observation: Any, rng: np.random.Generator) -> int:
        policy, state = self._policy, state_of(observation)
        if hasattr(policy, "predict"):
            action, self._memory = policy.predict(
                np.array([observation]),
                self._memory,
                np.array([self._starting]),
                deterministic=self._deterministic,
            )
            self._starting = False
        elif callable(policy):
            action = _call(policy, observation, state)
        elif np.ndim(action := policy[state]):
            action = rng.choice(self._n_actions, p=action)
        place = f"the policy in state {state}, choice"
        chosen = checks.indices("action", np.ravel(action), self._n_actions, place=place)
        if len(chosen) != 1:
            raise ValueError(f"the policy in state {state} gave {len(chosen)} actions, not one")
        return int(chosen[0])


def _is_table(policy: Any, shape: tuple[int, int]) -> bool:
    if isinstance(policy, dict):
        return True
    return not isinstance(policy, str) and np.shape(policy) in (shape[:1], shape)


def _call(function: Any, observation: Any, state: int) -> Any:
    """Where observations are one-hot, a function may be written for them or for state numbers."""
    if np.ndim(observation):
        try:
            if np.size(action := function(observation)) == 1:
                return action
        except (TypeError, ValueError, LookupError):
            pass
    return function(state)
