"""`ddbnirl demo`."""

import contextlib
import itertools
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure

import ddbnirl_gym as dg
from ddbnirl_gym.io.writing import atomic, require_absent
from ddbnirl_gym.kernels.jit import cache_is_empty
from ddbnirl_gym.kernels.threads import thread_count
from ddbnirl_gym.plots.style import letter

_REHEARSAL = """
import ddbnirl_gym as dg
dg.TemporalBNIRL([[[1, 0], [0, 1]]] * 2, n_samples=1).fit(dg.Demonstrations([[0, 1, 0]]))
"""


def run(arguments: Namespace) -> int:
    names = (Path(f"ddbnirl-demo{f'-{n}' * (n > 1)}.png") for n in itertools.count(1))
    picture = arguments.out or next(name for name in names if not name.exists())
    require_absent(picture, "delete it first")
    with _compiling_ahead() as wait:
        return _demonstrate(arguments.seed, picture, wait)


@contextlib.contextmanager
def _compiling_ahead() -> Iterator[Callable[[], object]]:
    """Another core compiles the temporal model's kernels into the cache, while this one goes on."""
    if thread_count() < 2 or not cache_is_empty():
        yield bool
        return
    with subprocess.Popen([sys.executable, "-c", _REHEARSAL], stderr=subprocess.DEVNULL) as helper:
        try:
            yield helper.wait
        finally:
            helper.kill()


def _demonstrate(seed: int, picture: Path, wait: Callable[[], object]) -> int:
    env = gym.make("ddbnirl/GridWorld-v0")
    demos = dg.Demonstrator(env, noise=0.1).record(episodes=4, seed=seed)
    spatial = dg.SpatialBNIRL(env, seed=seed)
    temporal = dg.TemporalBNIRL(env, seed=seed)
    cell = spatial.mdp.layout.to_points  # type: ignore[union-attr]
    truth = ", ".join("({:g}, {:g})".format(*cell(s)) for s in env.get_wrapper_attr("subgoals"))
    print(f"Recorded {len(demos)} simulated episodes in which 10% of the actions are mistakes.")
    print(f"The true subgoals are {truth}.")
    for agent in (spatial, temporal):
        if agent is temporal:
            wait()
        print(f"\n{type(agent.fit(demos)).__name__}")
        for rank, number in enumerate(agent.inference.ranks.argsort()):
            subgoal = agent.subgoals()[number]
            place = "({:g}, {:g})".format(*cell(subgoal.state))
            figures = f"probability {subgoal.probability:.2f}, support {subgoal.support:.2f}"
            print(f"subgoal {letter(rank):<9}{place} with {figures}")
        print(dg.evaluate(agent, env, episodes=100, seed=seed + 1))

    figure = Figure(figsize=(14, 3.7), layout="constrained")
    left, middle, right, last = figure.subplots(1, 4)
    dg.plots.demonstrations(demos, env, left).set_title("Four noisy demonstrations")
    dg.plots.partition(spatial, middle).set_title("Inferred subgoals")
    dg.plots.policy(spatial, right).set_title("Policy and uncertainty")
    dg.plots.timeline(temporal, last).set_title("Phases of the temporal model")
    with atomic(picture, overwrite=False) as file:
        figure.savefig(file, format=picture.suffix[1:] or "png", dpi=110)
    print(f"\nDrew {picture}")
    return 0
