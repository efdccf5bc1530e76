"""Section 5.2: value loss in random MDPs, over growing data. Needs the `baselines` extra.

The full mode takes some hours of processor time, and resumes if it is interrupted.
"""

import experiment
import matplotlib.pyplot as plt
import pandas as pd

import ddbnirl_gym as dg

RUNS = {
    "spatial": 100,
    "spatial-paper": 100,
    "mce-irl": 100,
    "bnirl": 100,
    "bnirl-ext": 100,
    "bpr": 100,
    "max-margin": 100,
    "nearest": 100,
    "bc": 10,
    "gail": 2,
    "airl": 2,
}


def draw(table, arguments):
    """One line per agent. Where an agent has variants, each point is the best of them."""
    best = table.loc[table.groupby(["n_rewards", "episodes", "agent"])["value_loss"].idxmin()]
    cells = best.pivot_table("value_loss", "agent", ["n_rewards", "episodes"])
    print(cells.join(best.groupby("agent")["runs"].min().rename(("runs", ""))).round(3).to_string())
    figure, panels = plt.subplots(1, 4, figsize=(14, 4), sharey=True, layout="constrained")
    for ax, (rewards, part) in zip(panels, best.groupby("n_rewards"), strict=False):
        for agent, line in part.groupby("agent"):
            label = agent + " (saw actions)" * bool(line["saw_actions"].any())
            style = {
                "color": plt.cm.tab20(list(RUNS).index(agent) * 2 % 19),
                "marker": "o",
                "ms": 3,
            }
            width = 3 if agent == "spatial" else 1.2
            ax.plot(line["episodes"], line["value_loss"], label=label, lw=width, **style)
        ax.set(title=f"{rewards} rewarded", xlabel="episodes", xscale="log", yscale="log")
    panels[0].set_ylabel("value loss")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    experiment.save(figure, arguments, "garnet")


if __name__ == "__main__":
    arguments, tables = experiment.start(__doc__), []
    for agent, runs in RUNS.items():
        if arguments.full or runs == 100:
            result = dg.compare(
                "garnet",
                [agent],
                seeds=runs if arguments.full else 1,
                out=arguments.out / "garnet",
                scheduler=arguments.scheduler,
            )
            tables.append(result.summary())
            print(f"{agent}: {len(result.rows)} rows", *set(result.rows["error"]))
    draw(pd.concat(tables, ignore_index=True), arguments)
