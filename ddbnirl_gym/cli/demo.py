"""`ddbnirl demo`."""

import itertools
from argparse import Namespace
from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure

import ddbnirl_gym as dg
from ddbnirl_gym.io.writing import atomic, require_absent
from ddbnirl_gym.plots.style import letter


def run(arguments: Namespace) -> int:
    names = (Path(f"ddbnirl-demo{f'-{n}' * (n > 1)}.png") for n in itertools.count(1))
    picture = arguments.out or next(name for name in names if not name.exists())
    require_absent(picture, "delete it first")
    env = gym.make("ddbnirl/GridWorld-v0")
    demos = dg.Demonstrator(env, noise=0.1).record(episodes=4, seed=arguments.seed)
    spatial = dg.SpatialBNIRL(env, seed=arguments.seed)
    temporal = dg.TemporalBNIRL(env, seed=arguments.seed)
    cell = spatial.mdp.layout.to_points  # type: ignore[union-attr]
    truth = ", ".join("({:g}, {:g})".format(*cell(s)) for s in env.get_wrapper_attr("subgoals"))
    print(f"Recorded {len(demos)} simulated episodes in which 10% of the actions are mistakes.")
    print(f"The true subgoals are {truth}.")
    for agent in (spatial, temporal):
        print(f"\n{type(agent.fit(demos)).__name__}")
        for rank, number in enumerate(agent.inference.ranks.argsort()):
            subgoal = agent.subgoals()[number]
            place = "({:g}, {:g})".format(*cell(subgoal.state))
            figures = f"probability {subgoal.probability:.2f}, support {subgoal.support:.2f}"
            print(f"subgoal {letter(rank):<9}{place} with {figures}")
        print(dg.evaluate(agent, env, episodes=100, seed=arguments.seed + 1))

    figure = Figure(figsize=(14, 3.7), layout="constrained")
    left, middle, right, last = figure.subplots(1, 4)
    dg.plots.demonstrations(demos, env, left).set_title("Four noisy demonstrations")
    dg.plots.partition(spatial, middle).set_title("Inferred subgoals")
    dg.plots.policy(spatial, right).set_title("Policy and uncertainty")
    dg.plots.timeline(temporal, last).set_title("Phases of the temporal model")
    with atomic(picture, overwrite=False) as file:
        figure.savefig(file, format=picture.suffix[1:] or "png", dpi=110)
    print(f"\nDrew {picture}")
    return 0
