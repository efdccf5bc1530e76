"""Success in environments with structure, beside `imitation`'s BC, GAIL and AIRL.

Each figure is over 200 unseen starts or layouts, and five sets of demonstrations. Runs resume.
"""

import argparse
from functools import partial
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

SEARCH = {
    "BC": [{"batches": batches} for batches in (1000, 300, 3000)],
    "GAIL": [{"entropy_bonus": e, "weight_decay": w} for e in (0.05, 0.01) for w in (0.001, 0.0)],
}
SEARCH["AIRL"] = SEARCH["GAIL"]
DEVELOPMENT = [1000]


def rival(name, **arguments):
    return {"name": name, "arguments": arguments, "policies": ["greedy", "soft"]}


def success(scenario, agent, episodes, options, seeds=SEEDS):
    """The mean of the better of the agent's policies."""
    out = options.out / scenario
    result = dg.compare(
        scenario, [agent], seeds=seeds, episodes=episodes, out=out, n_jobs=options.jobs
    )
    for error in set(result.rows["error"]) - {""}:
        raise RuntimeError(error)
    return round(float(result.summary()["success"].max()), 3)


def ours(scenario, options):
    return {n: success(scenario, n, SCENARIOS[scenario], options) for n in ("spatial", "temporal")}


def searched(name, scenario, options):
    """With the settings that do best on other demonstrations and starts."""
    episodes = SCENARIOS[scenario]
    best = max(
        SEARCH[name],
        key=lambda each: success(scenario, rival(name, **each), episodes, options, DEVELOPMENT),
    )
    return success(scenario, rival(name, **best), episodes, options), best


def cloning_ladder(scenario, options):
    """BC with ever more demonstrations, until it is within a twentieth of perfect."""
    reached = {}
    for episodes, batches in LADDER.items():
        reached[episodes] = success(scenario, rival("BC", batches=batches), episodes, options)
        if reached[episodes] >= MATCHED:
            break
    return reached


PARTS = {"ours": ours, "ladder": cloning_ladder}
PARTS |= {name.lower(): partial(searched, name) for name in SEARCH}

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
