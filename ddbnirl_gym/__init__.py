"""Infer a demonstrator's subgoals and policy, with uncertainty, in Gymnasium.

The names in `__all__` are the public interface. Each is imported on first use, so that importing
the package costs no more than importing Gymnasium.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ddbnirl_gym import baselines, plots
    from ddbnirl_gym.agents.bnirl import BNIRL
    from ddbnirl_gym.agents.spatial import SpatialBNIRL
    from ddbnirl_gym.agents.storage import load
    from ddbnirl_gym.agents.temporal import TemporalBNIRL
    from ddbnirl_gym.demonstrations import Demonstrations
    from ddbnirl_gym.envs.demonstrator import Demonstrator
    from ddbnirl_gym.envs.workspace import KukaWorkspace
    from ddbnirl_gym.evaluation.active import learn_actively
    from ddbnirl_gym.evaluation.comparison import compare
    from ddbnirl_gym.evaluation.rollouts import evaluate
    from ddbnirl_gym.inference.diagnostics import ConvergenceWarning
    from ddbnirl_gym.io.read import read_demonstrations, read_recording, read_transitions
    from ddbnirl_gym.mdp import TabularMDP
    from ddbnirl_gym.planning.plan import plan_subgoals
    from ddbnirl_gym.recording import Recording

_HOMES = {
    "BNIRL": "agents.bnirl",
    "ConvergenceWarning": "inference.diagnostics",
    "Demonstrations": "demonstrations",
    "Demonstrator": "envs.demonstrator",
    "KukaWorkspace": "envs.workspace",
    "Recording": "recording",
    "SpatialBNIRL": "agents.spatial",
    "TabularMDP": "mdp",
    "TemporalBNIRL": "agents.temporal",
    "compare": "evaluation.comparison",
    "evaluate": "evaluation.rollouts",
    "learn_actively": "evaluation.active",
    "load": "agents.storage",
    "plan_subgoals": "planning.plan",
    "read_demonstrations": "io.read",
    "read_recording": "io.read",
    "read_transitions": "io.read",
}

__all__ = [
    "BNIRL",
    "ConvergenceWarning",
    "Demonstrations",
    "Demonstrator",
    "KukaWorkspace",
    "Recording",
    "SpatialBNIRL",
    "TabularMDP",
    "TemporalBNIRL",
    "baselines",
    "compare",
    "evaluate",
    "learn_actively",
    "load",
    "plan_subgoals",
    "plots",
    "read_demonstrations",
    "read_recording",
    "read_transitions",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


gymnasium.register("ddbnirl/GridWorld-v0", "ddbnirl_gym.envs.grid_world:GridWorld")
gymnasium.register("ddbnirl/Garnet-v0", "ddbnirl_gym.envs.garnet:Garnet")
gymnasium.register("ddbnirl/KukaWorkspace-v0", "ddbnirl_gym.envs.workspace:KukaWorkspace")
