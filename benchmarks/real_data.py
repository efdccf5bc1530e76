"""Robots and mice: the default agents beside their rivals. Needs the `baselines` extra."""

import argparse
import itertools
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import protocols
from protocols import TRAINING, bits, hits
from sklearn.ensemble import RandomForestClassifier

import ddbnirl_gym as dg
from ddbnirl_gym import baselines

ROLLOUTS, STEPS = 100, 100
MCE_SETTINGS = [{}, {"iterations": 300, "learning_rate": 0.01, "weight_decay": 0}]


class RepeatLastAction:
    """With the probability of a repeat in the training data, and the rest spread evenly."""

    def __init__(self, env):
        self.n_actions = env.action_space.n

    def fit(self, demos):
        self.repeat = np.mean(np.concatenate([np.diff(actions) == 0 for actions in demos.actions]))
        return self

    def forecast(self, states, actions):
        repeats = np.roll(actions, 1)[:, None] == np.arange(self.n_actions)
        return np.where(repeats, self.repeat, (1 - self.repeat) / (self.n_actions - 1))


class RandomForest:
    """On the cell and the last two actions, each as a direction."""

    def __init__(self, env):
        self.env, self.forest = env, RandomForestClassifier(500, min_samples_leaf=2, random_state=0)

    def fit(self, demos):
        rows = [
            self.features(*episode) for episode in zip(demos.states, demos.actions, strict=True)
        ]
        self.forest.fit(np.vstack(rows), np.concatenate(demos.actions))
        return self

    def forecast(self, states, actions):
        rows = np.full((len(actions), 8), 0.005)  # An action that it never saw is not ruled out.
        rows[:, self.forest.classes_] += self.forest.predict_proba(self.features(states, actions))
        return rows / rows.sum(axis=1, keepdims=True)

    def features(self, states, actions):
        moves = np.vstack([np.zeros((2, 2)), np.array(self.env.layout.moves)[actions]])
        return np.hstack([self.env.to_points(states), moves[1:-1], moves[:-2]])


class CountsByPreviousAction:
    """Counts per state and previous action, with the table per state as one pseudo-count."""

    def __init__(self, mdp):
        self.by_state = baselines.ActionCounts(mdp)

    def fit(self, demos):
        table = self.by_state.fit(demos).action_probabilities()
        self.counts = table[:, None].repeat(table.shape[1] + 1, axis=1)
        for states, actions in zip(demos.states, demos.actions, strict=True):
            np.add.at(self.counts, (states, np.append(-1, actions[:-1]), actions), 1)
        return self

    def forecast(self, states, actions):
        rows = self.counts[states, np.append(-1, actions[:-1])]
        return rows / rows.sum(axis=1, keepdims=True)


def robots(data):
    print(f"{'':<20}{''.join(f'{name:>9}' for name in protocols.ROBOT_TASKS)}   mean   bits    ECE")
    for name, make, skip in (
        ("nearest cell", baselines.NearestState, 0),
        ("spatial", lambda env: dg.SpatialBNIRL(env, seed=0), 0),
        ("repeat last action", RepeatLastAction, 1),
        ("random forest", RandomForest, 1),
        ("temporal", lambda env: dg.TemporalBNIRL(env, seed=0), 1),
    ):
        tasks = protocols.robot_forecasts(make, skip, data)
        accuracy = [hits(*task).mean() for task in tasks]
        error = protocols.calibration_error(*map(np.concatenate, zip(*tasks, strict=True)))
        figures = np.mean(accuracy), np.mean([bits(*task) for task in tasks]), error
        print(f"{name:<20}", *(f"{a:8.3f}" for a in accuracy), *(f"{f:6.3f}" for f in figures))


def mice(data):
    mdp, train, test = protocols.mice(data)
    temporal = dg.TemporalBNIRL(mdp, seed=0)
    for agent in (baselines.ActionCounts(mdp), CountsByPreviousAction(mdp), temporal):
        score = bits(*protocols.forecasts(agent.fit(train), test))
        print(f"{type(agent).__name__:<24}{score:.3f} bits per decision")
    print(*temporal.subgoals()[:3], sep="\n")


def letters(data, picture):
    """An agent that cannot stop gets credit too: each rollout is cut where it fits best."""
    figure, panels = plt.subplots(3, 3, figsize=(8, 8.5), layout="constrained")
    for letter, row in zip("deh", panels, strict=True):
        shown = protocols.robot_task(letter, data)[0][TRAINING]
        env = dg.KukaWorkspace.around(shown, 1.0, horizon=STEPS)
        demos, curves = env.discretize(shown, every=20), [p[::10] for p in shown.points]
        for model, ax in zip((dg.TemporalBNIRL, baselines.BC, baselines.MCEIRL), row, strict=True):
            settings = MCE_SETTINGS if model is baselines.MCEIRL else [{}]
            agents, shares = [model(env, seed=0, **each).fit(demos) for each in settings], {}
            modes = (True,) if model is dg.TemporalBNIRL else (True, False)
            for agent, deterministic in itertools.product(agents, modes):
                paths = dg.evaluate(agent, env, ROLLOUTS, 0, deterministic=deterministic).paths
                paths = [env.to_points(path) for path in paths]
                fits = [min(protocols.frechet(path, curve) for curve in curves) for path in paths]
                shares[np.mean(np.array(fits) <= 2.5)] = paths
            print(f"{letter}  {model.__name__:<14}{max(shares):.0%} draw the letter", flush=True)
            dg.plots.demonstrations(shown, env, ax).set(xticks=[], yticks=[], xlabel="", ylabel="")
            for number, path in enumerate(shares[max(shares)][:10]):
                ax.plot(*(path + 0.04 * (number - 5)).T, color="#0072b2", alpha=0.3, lw=1)
            ax.set_title(f"{model.__name__}: {max(shares):.0%}")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=protocols.DATA)
    parser.add_argument("--picture", type=Path, default=Path("letters.png"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    robots(arguments.data)
    mice(arguments.data)
    letters(arguments.data, arguments.picture)
