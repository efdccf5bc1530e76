"""Making an environment from an id that a user typed."""

from typing import Any

import gymnasium as gym


def make_env(name: str, **arguments: Any) -> gym.Env:
    """Like `gym.make`. An id without a version gets the newest, as versions differ by release."""
    versions = {
        spec.version: id_ for id_, spec in gym.registry.items() if id_.rpartition("-v")[0] == name
    }
    try:
        return gym.make(
            versions[max(versions, key=lambda v: v or 0)] if versions else name, **arguments
        )
    except (gym.error.Error, ImportError, TypeError) as error:
        raise ValueError(f"cannot make the environment {name}: {error}") from None
