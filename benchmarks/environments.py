"""Success in environments with structure, beside `imitation`'s BC, GAIL and AIRL.

Each figure is over 200 unseen starts or layouts, and five sets of demonstrations. Runs resume.
"""

import argparse
from functools import partial
from pathlib import Path

from rivals import SEARCH, rival, scores, searched

SCENARIOS = {
    "target": 5,
    "taxi": 5,
    "door-key": 3,
    "four-rooms": 3,
    "unlock-pickup": 3,
    "errand": 3,
    "mountain-car": 5,
}
SEEDS, MATCHED = 5, 0.95
LADDER = {10: 1000, 30: 2000, 100: 4000, 300: 8000, 1000: 16_000}
"""Demonstrations, and the gradient steps that BC takes on them."""

DEVELOPMENT = [1000]


def size(scenario, options, episodes=None):
    episodes = episodes or SCENARIOS[scenario]
    folder = options.out / scenario
    return {"seeds": SEEDS, "episodes": episodes, "out": folder, "n_jobs": options.jobs}


def success(scenario, agent, episodes, options):
    return round(scores(scenario, agent, "success", **size(scenario, options, episodes)).mean(), 3)


def ours(scenario, options):
    return {n: success(scenario, n, SCENARIOS[scenario], options) for n in ("spatial", "temporal")}


def at_its_best(name, scenario, options):
    values, best = searched(scenario, name, "success", DEVELOPMENT, **size(scenario, options))
    return round(values.mean(), 3), best


def cloning_ladder(scenario, options):
    """BC with ever more demonstrations, until it is within a twentieth of perfect."""
    reached = {}
    for episodes, batches in LADDER.items():
        reached[episodes] = success(scenario, rival("BC", batches=batches), episodes, options)
        if reached[episodes] >= MATCHED:
            break
    return reached


PARTS = {"ours": ours, "ladder": cloning_ladder}
PARTS |= {name.lower(): partial(at_its_best, name) for name in SEARCH}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--out", type=Path, default=Path("results/environments"))
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for part in arguments.parts:
        for name in arguments.scenarios:
            print(f"{part:<12}{name:<15}", PARTS[part](name, arguments), flush=True)
