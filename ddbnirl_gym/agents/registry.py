"""Agents by name, for saved files and the catalogue."""

import ddbnirl_gym
from ddbnirl_gym import _checks, baselines
from ddbnirl_gym.agents.base import Agent

_OURS = ("SpatialBNIRL", "TemporalBNIRL", "BNIRL")
_RIVALS = tuple(name for name in baselines.__all__ if name[0].isupper())


def agent_class(name: str) -> type[Agent]:
    _checks.choice("the agent's name", name, _OURS + _RIVALS)
    return getattr(ddbnirl_gym if name in _OURS else baselines, name)
