"""Three demonstrations of DoorKey, and the agent in unseen layouts. Needs MiniGrid."""

from pathlib import Path

import gymnasium as gym
import matplotlib.pyplot as plt

import ddbnirl_gym as dg

env = dg.Tabulate(gym.make("minigrid:MiniGrid-DoorKey-8x8-v0"))
demos = dg.Demonstrator(env, noise=0.1).record(episodes=3, seed=0)
agent = dg.TemporalBNIRL(env, seed=0).fit(demos)
result = dg.evaluate(agent, env, episodes=100, seed=1)
print(agent.subgoals(), result, sep="\n")

figure, (shown, unseen) = plt.subplots(1, 2, figsize=(11, 2.3), layout="constrained")
dg.plots.demonstrations(demos, env, shown).set_title("three noisy demonstrations")
dg.plots.demonstrations(dg.Demonstrations(result.paths[:3]), env, unseen)
unseen.set_title("the agent, in layouts that it has not seen")
steps = [step for subgoal in agent.subgoals() for step in (*subgoal.via, subgoal.condition)]
figure.supxlabel("   →   ".join(steps), family="monospace")
figure.get_layout_engine().set(wspace=0.08)
Path("results").mkdir(exist_ok=True)
figure.savefig("results/minigrid.png", dpi=110)
print("Drew results/minigrid.png")
