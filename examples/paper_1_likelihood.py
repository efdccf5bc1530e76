"""Section 3.1: the posterior of a single subgoal under the plain and the normalized likelihood."""

import experiment
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import log_softmax, softmax

import ddbnirl_gym as dg

NORTH, EAST = 0, 2

arguments = experiment.start(__doc__)
betas = (0.3, 1, 3, 10, 30) if arguments.full else (1, 10)
figure, rows = plt.subplots(4, len(betas), figsize=(2.6 * len(betas), 10), layout="constrained")
rows = iter(rows)

for world, heading in (("open", NORTH), ("corridors", EAST)):
    env, _ = experiment.record(world, seed=0)
    steady, shown = experiment.record(world, seed=0, slip=0)
    demos = dg.Demonstrator(steady, policy=[heading] * 225).record(1, max_steps=shown.n_decisions)
    layout, states, actions = env.unwrapped.layout, demos.states[0], demos.actions[0]
    plan = dg.plan_subgoals(env, discount=0.9)
    points = layout.to_points(plan.goals)
    near_the_end = np.abs(points - points[states[-1]]).max(axis=1) <= 2
    on_the_border = ((points == points.min(axis=0)) | (points == points.max(axis=0))).any(axis=1)
    for name, values in (("plain", plan.q_values()), ("normalized", plan.advantages())):
        for ax, beta in zip(next(rows), betas, strict=True):
            belief = softmax(
                log_softmax(beta * values, axis=2)[:, states[:-1], actions].sum(axis=1)
            )
            ax.imshow(belief.reshape(layout.shape), extent=layout.extent, cmap="Blues", vmin=0)
            dg.plots.demonstrations(demos, env, ax).set(xticks=[], yticks=[])
            ax.set_title(f"{name}, β = {beta}")
            print(
                f"{world:<10}{name:<11}β = {beta:<4} near the end {belief @ near_the_end:.2f}"
                f"  on the border {belief @ on_the_border:.2f}"
            )
experiment.save(figure, arguments, "likelihood")
