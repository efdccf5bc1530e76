"""Holding the model to real steps."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem.minigrid import objects, rules

_EPISODES, _STEPS = 3, 60
_NAMES = ("left", "right", "forward", "pickup", "drop", "toggle", "done")


def require_same_steps(simulator: Any) -> None:
    """Step a copy, which shows its whole state, at random."""
    rng = np.random.default_rng(0)
    for episode in range(_EPISODES):
        observation = simulator.reset(seed=episode)[0]
        objects.require_modelled(simulator.unwrapped)
        for _ in range(_STEPS):
            action = objects.FORWARD if rng.random() < 0.4 else int(rng.integers(objects.N_ACTIONS))
            expected = rules.after(observation, action)
            observation, _, terminated, truncated, _ = simulator.step(action)
            for key, value in expected.items():
                if not np.array_equal(value, observation[key]):
                    raise ValueError(
                        f"in this MiniGrid, the action `{_NAMES[action]}` did not have its usual "
                        f"effect on the {key}. Tabulate models MiniGrid's own rules, in which "
                        "actions never fail and nothing moves by itself"
                    )
            if terminated or truncated:
                break
