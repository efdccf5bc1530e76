"""Evaluate the agent that train.py saved, and step through one episode by hand."""

from pathlib import Path

import gymnasium as gym

import ddbnirl_gym as dg

env = gym.make("ddbnirl/GridWorld-v0", render_mode="ansi")
agent = dg.load(Path("results") / "walled.npz")
print(dg.evaluate(agent, env, episodes=100, seed=1))

observation, info = env.reset(seed=2)
state, over = None, False
while not over:
    action, state = agent.predict(observation, state, deterministic=True)
    observation, reward, terminated, truncated, info = env.step(action)
    over = terminated or truncated
print(env.render(), info, sep="")
