"""Agents by name, for saved files and the catalogue."""

from ddbnirl_gym import baselines
from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.bnirl import BNIRL
from ddbnirl_gym.agents.spatial import SpatialBNIRL
from ddbnirl_gym.agents.temporal import TemporalBNIRL
from ddbnirl_gym.problem import checks

_RIVALS = [getattr(baselines, name) for name in dir(baselines) if name[0].isupper()]
_CLASSES = {kind.__name__: kind for kind in (SpatialBNIRL, TemporalBNIRL, BNIRL, *_RIVALS)}


def agent_class(name: str) -> type[Agent]:
    return _CLASSES[checks.choice("the agent's name", name, _CLASSES)]
