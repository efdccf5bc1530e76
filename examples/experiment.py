"""What the paper's experiments share: the two modes, the catalogue, and where figures go."""

import argparse
import tomllib
import warnings
from pathlib import Path

import gymnasium as gym

import ddbnirl_gym as dg

ROOT = Path(__file__).parents[1]


def start(description, **counts):
    """`counts` are further flags, each with its value in the quick and in the full mode."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="all runs; the default is a quick look")
    parser.add_argument("--out", type=Path, default=Path("results"), help="default: results")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="spread the runs over a Dask cluster"
    )
    for name in counts:
        parser.add_argument(f"--{name}", type=int, metavar="N", help="default: by the mode")
    arguments = parser.parse_args()
    for name, values in counts.items():
        setattr(arguments, name, getattr(arguments, name) or values[arguments.full])
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments


def scenario(name):
    return {"label": name, **tomllib.loads((ROOT / "envs" / f"{name}.toml").read_text())}


def record(name, seed, **arguments):
    """A scenario's environment, and its demonstrations."""
    settings = scenario(name)
    env = gym.make(settings["id"], **settings.get("arguments", {}), **arguments)
    options = settings["demonstrations"]
    demonstrator = dg.Demonstrator(env, options.get("noise", 0))
    return env, demonstrator.record(options["episodes"], seed, max_steps=options.get("max_steps"))


def in_parallel(function, jobs, arguments):
    """`function(*job)` for each job: on all cores, or on the cluster."""
    from joblib import Parallel, delayed, parallel_config

    def quietly(*job):
        warnings.simplefilter("ignore", dg.ConvergenceWarning)
        return function(*job)

    calls = [delayed(quietly)(*job) for job in jobs]
    if arguments.scheduler is None:
        return Parallel(n_jobs=-1)(calls)
    from distributed import Client

    with Client(arguments.scheduler), parallel_config(backend="dask"):
        return Parallel(n_jobs=-1)(calls)


def save(figure, arguments, name):
    figure.savefig(arguments.out / f"{name}.png", dpi=100)
    print(f"Drew {arguments.out / name}.png")
