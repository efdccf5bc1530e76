"""Section 5.1: partitions, subgoal posteriors and policies in the walled world (simulated)."""

import experiment
import matplotlib.pyplot as plt
import numpy as np

import ddbnirl_gym as dg

MODELS = (dg.BNIRL, dg.SpatialBNIRL, dg.TemporalBNIRL)


def score(model, seed):
    env, demos = experiment.record("walled", seed)
    agent = model(env, seed=seed, progress=False).fit(demos)
    found = env.unwrapped.layout.to_points([subgoal.state for subgoal in agent.subgoals()])
    truth = env.unwrapped.layout.to_points(env.unwrapped.subgoals)
    errors = np.abs(found[:, None] - truth).max(axis=2).min(axis=0)
    switches = np.count_nonzero(np.diff(agent.assignments())) - (len(demos) - 1)
    success = dg.evaluate(agent, env, 100, seed).success.mean
    return np.sum(errors <= 1), len(found), switches / len(demos), success


arguments = experiment.start(__doc__)
seeds = range(10 if arguments.full else 1)
env, demos = experiment.record("walled", seed=0)
figure, panels = plt.subplots(3, 3, figsize=(11, 10), layout="constrained")
for model, column in zip(MODELS, panels.T, strict=True):
    scores = np.array(experiment.in_parallel(score, [(model, seed) for seed in seeds], arguments))
    print(
        "{:<14} true subgoals found {:.1f} of 3, shown {:.1f}, switches per episode {:.1f}, "
        "success {:.3f} (worst {:.2f})".format(model.__name__, *scores.mean(0), scores[:, 3].min())
    )
    agent = model(env, seed=0).fit(demos)
    dg.plots.partition(agent, column[0]).set_title(model.__name__)
    dg.plots.subgoal_posteriors(agent, column[1])
    dg.plots.policy(agent, column[2])
experiment.save(figure, arguments, "proof-of-concept")
