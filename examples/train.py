"""A training script: record a noisy expert, infer its subgoals, and save the agent."""

from pathlib import Path

import gymnasium as gym

import ddbnirl_gym as dg

env = gym.make("ddbnirl/GridWorld-v0")
demos = dg.Demonstrator(env, noise=0.1).record(episodes=4, seed=0)
agent = dg.TemporalBNIRL(env, seed=0).fit(demos)

for subgoal in agent.subgoals():
    print(subgoal)
print(agent.posterior.diagnostics)
agent.save(Path("results") / "walled.npz", overwrite=True)
