"""Section 5.2: value loss in random MDPs, over growing data. Needs the `baselines` extra.

The full mode takes some hours of processor time, and resumes if it is interrupted.
"""

import experiment
import matplotlib.pyplot as plt
import pandas as pd

import ddbnirl_gym as dg

AGENTS = (
    "spatial",
    "mce-irl",
    "spatial-paper",
    "max-margin",
    "bnirl",
    "bnirl-ext",
    "bpr",
    "nearest",
)
CELL = ["n_rewards", "episodes"]


def losses(agent):
    """By cell and seed. Where an agent has variants, each cell has the best of them."""
    rows = dg.compare(
        experiment.scenario("garnet") | {"sweep": {"n_rewards": [1, 10, 100]}},
        [agent],
        seeds=arguments.runs,
        out=arguments.out / "garnet",
        scheduler=arguments.scheduler,
    ).rows
    for error in set(rows["error"]) - {""}:
        raise SystemExit(f"{agent}: {error}")
    means = rows.groupby([*CELL, "variant"])["value_loss"].transform("mean")
    return rows.loc[means.sort_values().index].groupby([*CELL, "seed"])["value_loss"].first()


arguments = experiment.start(__doc__, runs=(2, 100), agents=(len(AGENTS),) * 2)
table = pd.DataFrame({agent: losses(agent) for agent in AGENTS[: arguments.agents]})
means, gaps = table.groupby(CELL).mean(), table.sub(table["spatial"], axis=0).groupby(CELL)
print(means.T.round(4).to_string(), "\nHalf-widths of the paired 95% intervals against spatial:")
print((1.96 * gaps.sem()).T[1:].round(4).to_string())

figure, panels = plt.subplots(1, 3, figsize=(12, 4), sharey=True, layout="constrained")
for ax, (rewards, part) in zip(panels, means.groupby("n_rewards"), strict=True):
    for agent, line in part.droplevel("n_rewards").items():
        ax.plot(line.clip(lower=1e-4), "o-", ms=3, lw=3 if agent == "spatial" else 1.2, label=agent)
    ax.set(title=f"{rewards} rewarded", xlabel="episodes", xscale="log", yscale="log")
panels[0].set_ylabel("value loss")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
experiment.save(figure, arguments, "garnet")
