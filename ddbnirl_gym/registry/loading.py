"""From a file to the agent that saved it."""

import os
from pathlib import Path
from typing import Any

from ddbnirl_gym.agents.continuous import ContinuousBNIRL
from ddbnirl_gym.agents.decay import TabulatedDecay
from ddbnirl_gym.io.container import SavedPaths, read_saved
from ddbnirl_gym.problem.limits import TooLargeError
from ddbnirl_gym.registry.classes import agent_class


def load(path: str | os.PathLike[str]) -> Any:
    """The agent that `save` wrote. It gives the answers that it gave."""
    saved = read_saved(Path(path))
    settings = dict(saved.settings)
    try:
        if isinstance(saved, SavedPaths):
            return ContinuousBNIRL.of_saved(saved)
        if settings.get("decay") is not None:
            settings["decay"] = TabulatedDecay(*settings["decay"])
        return agent_class(saved.agent)(saved, **settings)
    except TooLargeError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None
