"""Section 5.3, on simulated hands: the Cycle task's uncertainty, and subgoal localization."""

import itertools

import experiment
import matplotlib.pyplot as plt
import numpy as np

import ddbnirl_gym as dg

TASKS = ("cycle", "snake", "pentagon", "star", "hourglass", "flower-const", "flower-var", "tree")
TRUTHS = ("where each stroke ended, as in the paper", "the corner that the drifting hand aimed at")


def record(task, seed):
    """As in the paper: one recording at 5 Hz, and cells of 1 cm."""
    env = dg.KukaWorkspace(shape=(36, 48), cell_size=0.01, task=task)
    return env, env.discretize(env.simulate(seed=seed), every=10)


def fit(task, seed, model, settings):
    env, demos = record(task, seed)
    return env, demos, model(env, goal_prior="visited", seed=seed, **settings).fit(demos)


def truths(demos):
    """The true subgoal of each decision, by both `TRUTHS`."""
    aims, states = demos.subgoals[0], demos.states[0]
    turns = np.flatnonzero(np.diff(aims)) + 1
    return states[np.append(turns, -1)][turns.searchsorted(np.arange(len(aims)), "right")], aims


def cells_apart(env, found, true):
    """The median over the decisions."""
    return np.median(np.hypot(*(env.to_points(found) - env.to_points(true)).T)) / 0.01


def median_errors(*job):
    env, demos, agent = fit(*job)
    found = np.array([subgoal.state for subgoal in agent.subgoals()])[agent.assignments()]
    return [cells_apart(env, found, true) for true in truths(demos)]


def errors(model, settings, seeds):
    """`(truths, tasks)`."""
    jobs = [(task, seed, model, settings) for task in TASKS for seed in seeds]
    each = experiment.in_parallel(median_errors, jobs, arguments)
    return np.reshape(each, (len(TASKS), -1, len(TRUTHS))).mean(axis=1).T


arguments = experiment.start(__doc__)
seeds = range(5 if arguments.full else 1)
betas, alphas = (
    ((30, 100, 300, 1000, 3000, 10_000, 100_000), (1e-8, 1e-4, 0.01, 0.1, 1, 10))
    if arguments.full
    else ((100,), (1,))
)
searched = {
    (beta, alpha): errors(dg.BNIRL, {"beta": beta, "concentration": alpha, "n_samples": 256}, seeds)
    for beta, alpha in itertools.product(betas, alphas)
}
ours, theirs = errors(dg.TemporalBNIRL, {} if arguments.full else {"n_samples": 64}, seeds), []
for number, (truth, own) in enumerate(zip(TRUTHS, ours, strict=True)):
    # BNIRL gets the setting that is best on these very recordings. Ours has no setting to choose.
    _, beta, alpha = min((each[number].mean(), *setting) for setting, each in searched.items())
    theirs.append(other := searched[beta, alpha][number])
    print(f"Median error from {truth}\n{'':<14}temporal  BNIRL (β = {beta}, α = {alpha})")
    for row in zip([*TASKS, "mean"], [*own, own.mean()], [*other, other.mean()], strict=True):
        print("{:<14}{:8.2f}{:7.2f}".format(*row))
    print(f"The temporal model's error is {1 - own.mean() / other.mean():.0%} less.\n")
recordings = itertools.starmap(record, itertools.product(TASKS, seeds))
apart = np.mean([cells_apart(env, *truths(demos)) for env, demos in recordings])
print(f"The two truths are themselves {apart:.2f} cells apart.")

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
panels[1, 1].barh(np.arange(8) - 0.2, ours[0], 0.4, label="temporal")
panels[1, 1].barh(np.arange(8) + 0.2, theirs[0], 0.4, label="BNIRL, best setting")
panels[1, 1].set(yticks=range(8), yticklabels=TASKS, xlabel="median error (cells)")
panels[1, 1].legend()
figure.suptitle("Simulated recordings")
experiment.save(figure, arguments, "robot")
