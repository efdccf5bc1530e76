"""Section 5.4: asking the demonstrator where the agent is least sure, in random MDPs."""

import copy

import experiment
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import ddbnirl_gym as dg

CRITERIA = ("random", "entropy", "least_confidence", "smallest_margin")
EVERY = 4


def losses(seed, queries):
    """The value loss after every few queries, for each criterion, from the same first answer."""
    settings = experiment.scenario("garnet")
    env = gym.make(settings["id"], mdp_seed=seed)
    expert = dg.Demonstrator(env, settings["demonstrations"]["noise"], seed=seed)
    first = dg.SpatialBNIRL(env, seed=seed, progress=False).fit(expert.record(1, seed, max_steps=1))
    curves = []
    for criterion in CRITERIA:
        agent = copy.copy(first)
        curves.append(
            [
                dg.evaluate(agent, env, 1).value_loss
                for number, _ in enumerate(
                    dg.learn_actively(agent, expert.act, queries, criterion), 1
                )
                if number % EVERY == 0
            ]
        )
    return curves


arguments = experiment.start(__doc__, runs=(4, 200), queries=(24, 100))
runs, queries = arguments.runs, arguments.queries
curves = np.array(
    experiment.in_parallel(losses, [(seed, queries) for seed in range(runs)], arguments)
)
figure, ax = plt.subplots(layout="constrained")
for criterion, curve in zip(CRITERIA, curves.transpose(1, 0, 2), strict=True):
    gain = (curves[:, 0] - curve).mean(axis=1)
    print(
        f"{criterion:<17} mean loss {curve.mean():.3f}, at the end {curve[:, -1].mean():.3f}; "
        f"below random by {gain.mean():.3f} ± {1.96 * gain.std(ddof=1) / np.sqrt(runs):.3f}"
    )
    ax.plot(range(EVERY, queries + 1, EVERY), curve.mean(axis=0), label=criterion.replace("_", " "))
ax.set(xlabel="queries", ylabel="value loss", title=f"Mean of {runs} random MDPs")
ax.legend()
experiment.save(figure, arguments, "active-learning")
