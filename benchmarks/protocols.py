"""The real recordings, split and scored as docs/results.md states."""

import warnings
from pathlib import Path

import numpy as np

import ddbnirl_gym as dg

DATA = Path(__file__).parents[2] / "shared" / "data"
ROBOT_TASKS = {
    **{letter: (f"franka-letters/{letter}.npy", 1.0) for letter in "deho"},
    "sink": ("kuka-lwr/sink.csv", 0.02),
    "viapoint": ("kuka-lwr/viapoint.mat", 0.02),
}
TRAINING, TESTING = slice(0, 2), slice(2, 8)


def robot_task(name, data=DATA):
    """The first eight demonstrations, a workspace around them, and their steps."""
    file, cell_size = ROBOT_TASKS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        recording = dg.read_recording(data / file)[:8]
    env = dg.KukaWorkspace.around(recording, cell_size)
    return recording, env, env.discretize(recording, every=20)


def forecasts(agent, demos, skip=0):
    """The predicted distributions and the actions taken, without each episode's first `skip`."""
    episodes = zip(demos.states, demos.actions, strict=True)
    rows = np.vstack([agent.forecast(states, actions)[skip:] for states, actions in episodes])
    return rows, np.concatenate([actions[skip:] for actions in demos.actions])


def robot_forecasts(make_agent, skip=0, data=DATA):
    tasks = (robot_task(name, data) for name in ROBOT_TASKS)
    return [
        forecasts(make_agent(env).fit(demos[TRAINING]), demos[TESTING], skip)
        for _, env, demos in tasks
    ]


def hits(rows, actions):
    """Whether the likeliest action was taken. A tie earns its share."""
    best = rows >= rows.max(axis=1, keepdims=True) - 1e-12
    return best[np.arange(len(actions)), actions] / best.sum(axis=1)


def bits(rows, actions):
    return np.log2(rows[np.arange(len(actions)), actions]).mean()


def calibration_error(rows, actions):
    """Confidence against accuracy of the likeliest action, in ten bins of equal width."""
    confidence = rows.max(axis=1)
    bins = np.minimum(confidence * 10, 9).astype(int)
    return np.abs(np.bincount(bins, confidence - hits(rows, actions))).sum() / len(actions)


def mice(data=DATA):
    folder = data / "mouse-labyrinth"
    train, test = (dg.read_demonstrations(folder / f"{part}.csv") for part in ("train", "test"))
    return dg.read_transitions(folder / "transitions.csv"), train, test


def frechet(path, curve):
    """The discrete Fréchet distance from the curve to the path, cut off where it fits best."""
    distances = np.linalg.norm(path[:, None] - curve, axis=2)
    row = np.maximum.accumulate(distances[0]).tolist()
    best = row[-1]
    for new in distances[1:].tolist():
        diagonal, row[0] = row[0], max(row[0], new[0])
        for at in range(1, len(row)):
            diagonal, row[at] = row[at], max(new[at], min(diagonal, row[at], row[at - 1]))
        best = min(best, row[-1])
    return best


def adjusted_rand_index(first, second):
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)
    both, rows, columns, every = (
        np.sum(n * (n - 1)) for n in (table, table.sum(axis=1), table.sum(axis=0), len(first))
    )
    chance, most = rows * columns / every, (rows + columns) / 2
    return (both - chance) / (most - chance) if most > chance else 1.0
