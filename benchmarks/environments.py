"""Success in environments with structure, beside `imitation`'s BC, GAIL and AIRL.

Each figure is over 200 unseen starts or layouts, and five sets of demonstrations. Runs resume.
"""

import argparse
from pathlib import Path

import ddbnirl_gym as dg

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


def rival(name, **arguments):
    return {"name": name, "arguments": arguments, "policies": ["greedy", "soft"]}


def success(scenario, agents, episodes, out):
    """For each agent, the mean of the better of its policies."""
    result = dg.compare(scenario, agents, seeds=SEEDS, episodes=episodes, out=out / scenario)
    for error in set(result.rows["error"]) - {""}:
        raise RuntimeError(error)
    return result.summary().groupby("agent", sort=False)["success"].max().round(3).to_dict()


def cloning_ladder(scenario, out):
    """BC with ever more demonstrations, until it is within a twentieth of perfect."""
    reached = {}
    for episodes, batches in LADDER.items():
        reached[episodes] = success(scenario, [rival("BC", batches=batches)], episodes, out)["BC"]
        if reached[episodes] >= MATCHED:
            break
    return reached


PARTS = {
    "ours": lambda name, out: success(name, ["spatial", "temporal"], SCENARIOS[name], out),
    "bc": lambda name, out: success(name, [rival("BC")], SCENARIOS[name], out),
    "ladder": cloning_ladder,
    "adversarial": lambda name, out: success(
        name, [rival("GAIL"), rival("AIRL")], SCENARIOS[name], out
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--out", type=Path, default=Path("results/environments"))
    arguments = parser.parse_args()
    for part in arguments.parts:
        for name in arguments.scenarios:
            print(f"{part:<12}{name:<15}", PARTS[part](name, arguments.out), flush=True)
