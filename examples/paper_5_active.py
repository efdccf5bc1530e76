"""Section 5.4: asking the demonstrator where the agent is least sure, in random MDPs.

With the `baselines` extra, DAgger gets as many queries. Finished runs are kept, so it resumes.
"""

import copy
import functools
import importlib.util
import itertools

import experiment
import gymnasium as gym
import joblib
import matplotlib.pyplot as plt
import numpy as np

import ddbnirl_gym as dg

CRITERIA = ("random", "entropy", "least_confidence", "smallest_margin")
EVERY = 20
DAGGER = list(itertools.product((2, 5, 20), (100, 300)))
"""Lengths of an episode, and batches per round. The best on other MDPs is taken."""


def world(seed):
    settings = experiment.scenario("garnet")
    make = functools.partial(gym.make, settings["id"], mdp_seed=seed)
    return make, dg.Demonstrator(make(), settings["demonstrations"]["noise"], seed=seed)


def ours(seed, queries):
    """The value loss after every few answers, for each criterion, from the same first one."""
    make, expert = world(seed)
    env, curves = make(), []
    first = dg.SpatialBNIRL(env, seed=seed, progress=False).fit(expert.record(1, seed, max_steps=1))
    for criterion in CRITERIA:
        agent = copy.copy(first)
        answers = enumerate(dg.learn_actively(agent, expert.act, queries - 1, criterion), 2)
        curves.append([dg.evaluate(agent, env, 1).value_loss for n, _ in answers if n % EVERY == 0])
    return curves


def theirs(seed, queries, setting):
    import dagger

    make, expert = world(seed)
    return dagger.losses(make, expert.act, seed, queries, EVERY, *setting)


def over(seeds, function, *more):
    kept = joblib.Memory(arguments.out / "active", verbose=0).cache(function)
    return np.array(experiment.in_parallel(kept, [(s, queries, *more) for s in seeds], arguments))


arguments = experiment.start(__doc__, runs=(4, 200), queries=(40, 100))
seeds, queries = range(arguments.runs), arguments.queries
curves = dict(zip(CRITERIA, over(seeds, ours).transpose(1, 0, 2), strict=True))
if importlib.util.find_spec("imitation"):
    development = range(1000, 1008 if arguments.full else 1001)
    best = min(DAGGER, key=lambda setting: over(development, theirs, setting).mean())
    curves["DAgger"] = over(seeds, theirs, best)
    print("DAgger: episodes of {} steps, {} batches a round".format(*best))
figure, ax = plt.subplots(layout="constrained")
for name, curve in curves.items():
    gain = (curves["random"] - curve).mean(axis=1)
    print(
        f"{name:<17} mean loss {curve.mean():.3f}, at the end {curve[:, -1].mean():.3f}; "
        f"below random by {gain.mean():.3f} ± {1.96 * gain.std(ddof=1) / len(seeds) ** 0.5:.3f}"
    )
    ax.plot(range(EVERY, queries + 1, EVERY), curve.mean(axis=0), label=name.replace("_", " "))
ax.set(xlabel="queries", ylabel="value loss", title=f"Mean of {len(seeds)} random MDPs")
ax.legend()
experiment.save(figure, arguments, "active-learning")
