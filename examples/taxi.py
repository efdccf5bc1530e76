"""The drop-off and the pick-up in Taxi, from five expert episodes."""

import gymnasium as gym

import ddbnirl_gym as dg

env = gym.make("Taxi-v4" if "Taxi-v4" in gym.registry else "Taxi-v3")
demos = dg.Demonstrator(env).record(episodes=5, seed=0)
agent = dg.SpatialBNIRL(env, seed=0).fit(demos)
print(agent.subgoals())
print(dg.evaluate(agent, env, episodes=200, seed=1))
