"""Train Stable-Baselines3's PPO on the learned reward alone. Needs the `baselines` extra.

Beside it, the same PPO trains on the walled grid's own sparse reward, and on AIRL's learned one.
"""

import argparse

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import ddbnirl_gym as dg
from ddbnirl_gym.baselines.imitation_training import airl_reward

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=150_000)
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()


def walled():
    return gym.make("ddbnirl/GridWorld-v0")


class Informed(gym.Wrapper):
    """Shows the rivals how many subgoals have been reached, as ours is shown its phase."""

    def __init__(self, table=None):
        super().__init__(walled())
        self.table = table
        parts = {"observation": self.env.observation_space, "phase": gym.spaces.Discrete(4)}
        self.observation_space = gym.spaces.Dict(parts)

    def reset(self, **arguments):
        self.state, info = self.env.reset(**arguments)
        return {"observation": self.state, "phase": 0}, info

    def step(self, action):
        before = self.state
        self.state, reward, *ends, info = self.env.step(action)
        reward = reward if self.table is None else self.table[before, action]
        return {"observation": self.state, "phase": info["subgoals_reached"]}, reward, *ends, info


demos = dg.Demonstrator(walled(), noise=0.1).record(episodes=4, seed=arguments.seed)
agent = dg.TemporalBNIRL(walled(), seed=arguments.seed).fit(demos)
table = airl_reward(dg.baselines.AIRL(walled(), seed=arguments.seed, steps=arguments.steps), demos)
# The task ends its episodes, so a learned reward above zero would pay for never finishing.
table = (table - table.max()) / np.ptp(table)

for name, make in {
    "SubgoalReward": lambda: dg.SubgoalReward(walled(), agent),
    "the true reward": Informed,
    "AIRL's reward": lambda: Informed(table),
}.items():
    envs = make_vec_env(make, n_envs=8, seed=arguments.seed)
    settings = {"n_steps": 128, "batch_size": 256, "learning_rate": 1e-3, "gamma": 0.95}
    learner = PPO("MultiInputPolicy", envs, ent_coef=0.01, seed=arguments.seed, **settings)
    learner.learn(arguments.steps)
    results = (dg.evaluate(learner, make(), 200, seed=1, deterministic=d) for d in (True, False))
    print(f"PPO on {name}: success {max(result.success.mean for result in results):.0%}")
