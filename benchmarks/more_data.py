"""Loss against the amount of data in random MDPs, and success in the walled grid, beside all of
`imitation`'s methods. It takes hours, and resumes.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import NullFormatter
from rivals import SEARCH, scores, searched
from scipy.stats import t as student

from ddbnirl_gym.evaluation.catalogue import Scenario

SEEDS, DEVELOPMENT, EPISODES = 20, [1000, 1001, 1002], (1, 10, 100)
OURS = {"spatial": "SpatialBNIRL", "temporal": "TemporalBNIRL", "mce-irl": "MCE IRL"}


def half_width(values):
    return student.ppf(0.975, len(values) - 1) * values.sem()


def cell(scenario, agents, metric, episodes, arguments):
    """Each method's mean, and the half-width of its paired difference from the first."""
    options = {"seeds": SEEDS, "episodes": episodes, "n_jobs": arguments.jobs}
    options["out"] = arguments.out / (label := scenario["label"])
    found = {OURS[name]: (scores(scenario, name, metric, **options), "") for name in agents}
    found |= {name: searched(scenario, name, metric, DEVELOPMENT, **options) for name in SEARCH}
    first = found[OURS[agents[0]]][0]
    summary = {name: (v.mean(), half_width(v - first)) for name, (v, _) in found.items()}
    for name, (mean, width) in summary.items():
        figures = f"{metric} {mean:.3f} ± {width:.3f} {found[name][1]}"
        print(f"{label}, {episodes} episodes: {name:<14}{figures}", flush=True)
    return summary


def draw(cells, path):
    figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for number, name in enumerate(cells[0]):
        means, widths = zip(*(each[name] for each in cells), strict=True)
        places = [count * 1.03 ** (number - 2) for count in EPISODES]
        label = name + ", given the actions" * (name in SEARCH)
        ax.errorbar(places, means, widths, marker="o", lw=1.2 if number else 3, label=label)
    ax.set(xscale="log", yscale="log", xlabel="episodes of ten steps", ylabel="value loss")
    ax.set_xticks(EPISODES, map(str, EPISODES))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_title(f"{SEEDS} simulated random MDPs; bars are 95% intervals of the gap to ours")
    ax.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    garnet = vars(Scenario.read("garnet")) | {"sweep": {"n_rewards": [10]}}
    losses = [cell(garnet, ["spatial", "mce-irl"], "value_loss", n, given) for n in EPISODES]
    draw(losses, given.out / "more-data.png")
    cell(vars(Scenario.read("walled")), list(OURS), "success", 4, given)
