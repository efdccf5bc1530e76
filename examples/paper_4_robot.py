"""Section 5.3, on simulated hands: the Cycle task's uncertainty, and subgoal localization."""

import itertools

import experiment
import matplotlib.pyplot as plt
import numpy as np

import ddbnirl_gym as dg

TASKS = ("cycle", "snake", "pentagon", "star", "hourglass", "flower-const", "flower-var", "tree")


def fit(task, seed, model, settings):
    """As in the paper: one recording at 5 Hz, cells of 1 cm, subgoals among the visited states."""
    env = dg.KukaWorkspace(shape=(36, 48), cell_size=0.01, task=task)
    demos = env.discretize(env.simulate(seed=seed), every=10)
    return env, demos, model(env, goal_prior="visited", seed=seed, **settings).fit(demos)


def median_error(*job):
    """Over the decisions: the distance from the assigned subgoal to the true one, in cells."""
    env, demos, agent = fit(*job)
    found = np.array([subgoal.state for subgoal in agent.subgoals()])[agent.assignments()]
    return np.median(np.hypot(*(env.to_points(found) - env.to_points(demos.subgoals[0])).T)) / 0.01


def errors(model, settings, seeds):
    jobs = [(task, seed, model, settings) for task in TASKS for seed in seeds]
    return np.reshape(experiment.in_parallel(median_error, jobs, arguments), (8, -1)).mean(axis=1)


arguments = experiment.start(__doc__)
seeds = range(2 if arguments.full else 1)
betas, alphas = ((3, 10, 30, 100, 300), (0.1, 1, 10, 100)) if arguments.full else ((100,), (1,))
searched = {
    (beta, alpha): errors(dg.BNIRL, {"beta": beta, "concentration": alpha, "n_samples": 256}, seeds)
    for beta, alpha in itertools.product(betas, alphas)
}
# BNIRL gets the setting that is best on these very recordings. Ours has no setting to choose.
beta, alpha = min(searched, key=lambda setting: searched[setting].mean())
theirs = searched[beta, alpha]
ours = errors(dg.TemporalBNIRL, {} if arguments.full else {"n_samples": 64}, seeds)
print(f"{'median error':<14}temporal  BNIRL (β = {beta}, α = {alpha})")
for row in zip([*TASKS, "mean"], [*ours, ours.mean()], [*theirs, theirs.mean()], strict=True):
    print("{:<14}{:8.1f}{:7.1f}".format(*row))
print(f"The temporal model's error is {1 - ours.mean() / theirs.mean():.0%} less.")

env = dg.KukaWorkspace(task="cycle")
recording = env.simulate(episodes=4, seed=0)
agent = dg.SpatialBNIRL(env, seed=0).fit(env.discretize(recording, every=10))
visited = np.concatenate(agent.demonstrations.states)
centre = np.hypot(*(env.to_points(np.arange(432)) - (0.24, 0.18)).T) < 0.06
print(f"Cycle, entropy: {agent.entropy()[visited].mean():.2f} nats on the path, ", end="")
print(f"{agent.entropy()[centre].mean():.2f} in the centre.")

figure, panels = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
dg.plots.partition(agent, panels[0, 0]).set_title("Cycle: the spatial partition")
dg.plots.policy(agent, panels[0, 1]).set_title("Cycle: policy and uncertainty")
star = fit("star", 0, dg.TemporalBNIRL, {"n_samples": 128})[2]
dg.plots.partition(star, panels[1, 0]).set_title("Star: the temporal partition")
panels[1, 1].barh(np.arange(8) - 0.2, ours, 0.4, label="temporal")
panels[1, 1].barh(np.arange(8) + 0.2, theirs, 0.4, label="BNIRL, best setting")
panels[1, 1].set(yticks=range(8), yticklabels=TASKS, xlabel="median error (cells)")
panels[1, 1].legend()
figure.suptitle("Simulated recordings")
experiment.save(figure, arguments, "robot")
