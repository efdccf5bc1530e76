"""Infer a demonstrator's subgoals and policy, with uncertainty, in Gymnasium.

`__init__.pyi` lists the public names. Each is imported on first use, so that importing the package
costs no more than importing Gymnasium.
"""

import gymnasium
import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

gymnasium.register("ddbnirl/GridWorld-v0", "ddbnirl_gym.envs.grid_world:GridWorld")
gymnasium.register("ddbnirl/Garnet-v0", "ddbnirl_gym.envs.garnet:Garnet")
gymnasium.register("ddbnirl/Errand-v0", "ddbnirl_gym.envs.errand:Errand")
gymnasium.register(
    "ddbnirl/TargetGrid-v0", "ddbnirl_gym.envs.target_grid:TargetGrid", max_episode_steps=30
)
gymnasium.register("ddbnirl/KukaWorkspace-v0", "ddbnirl_gym.envs.workspace:KukaWorkspace")
