"""Pick-ups and drop-offs in Taxi, from 30 expert episodes.

The way to a drop-off passes through the pick-up, so the default model needs only the four
drop-offs. The pick-ups show once the prior says that an errand ends when the passenger moves.
"""

from collections import Counter

import gymnasium as gym
import numpy as np

import ddbnirl_gym as dg

STANDS = ("red", "green", "yellow", "blue")
ON_BOARD = 4

env = gym.make("Taxi-v4" if "Taxi-v4" in gym.registry else "Taxi-v3")
taxi = env.unwrapped
demos = dg.Demonstrator(env).record(episodes=30, seed=0)


def describe(state):
    row, column, passenger, destination = taxi.decode(state)
    if passenger == destination:
        return f"drop off at {STANDS[destination]}"
    if passenger == ON_BOARD and (row, column) in taxi.locs:
        return f"pick up at {STANDS[taxi.locs.index((row, column))]}"
    return "somewhere on the way"


def show(title, agent):
    shares = Counter()
    for subgoal in agent.subgoals():
        shares[describe(subgoal.state)] += subgoal.share
    print(f"\n{title}: success {dg.evaluate(agent, env, 200, seed=1).success}")
    for name, share in shares.most_common():
        print(f"  {name:<22}{share:4.0%} of the steps")


show("The default", dg.SpatialBNIRL(env, seed=0).fit(demos))

# States are near if they agree on where the passenger is and wants to go.
errand = np.array([tuple(taxi.decode(state))[2:] for state in range(500)])
distances = np.where((errand[:, None] == errand).all(axis=2), 1.0, np.inf)
local = dg.SpatialBNIRL(env, distances=distances, decay=np.isfinite, goal_prior="visited", seed=0)
show("With links within an errand only", local.fit(demos))
