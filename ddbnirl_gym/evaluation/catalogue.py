"""Scenarios and agents from TOML files. docs/comparisons.md describes the format."""

import inspect
import itertools
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.decay import RadialDecay
from ddbnirl_gym.envs.demonstrator import Demonstrator
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.simulators.tabulate import Tabulate
from ddbnirl_gym.registry.classes import agent_class

Entry = str | os.PathLike[str] | Mapping[str, Any]
"""A name in the catalogue, the path of a TOML file, or such a file's content."""

_PACKAGE = Path(__file__).parents[1]
_DEMONSTRATION_KEYS = ("episodes", "noise", "beta", "actions", "max_steps", "expert")


@dataclass(frozen=True)
class Scenario:
    """An environment, how to record in it, and how to evaluate."""

    label: str
    id: str
    arguments: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, list[Any]] = field(default_factory=dict)
    seed_argument: str | None = None
    demonstrations: dict[str, Any] = field(default_factory=dict)
    rollouts: int = 50
    tabulate: dict[str, Any] | None = None

    @classmethod
    def read(cls, entry: Entry) -> "Scenario":
        scenario = _build(cls, "envs", entry, "id")
        for key in scenario.demonstrations.keys() - _DEMONSTRATION_KEYS:
            known = ", ".join(_DEMONSTRATION_KEYS)
            raise ValueError(f"{scenario.label}: demonstrations.{key} is none of {known}")
        for key, values in scenario.sweep.items():
            if isinstance(values, str | Mapping) or not np.iterable(values):
                raise ValueError(f"{scenario.label}: sweep.{key} must be a list of values")
        return replace(scenario, sweep={key: list(v) for key, v in scenario.sweep.items()})

    def settings(self) -> Iterator[dict[str, Any]]:
        """Every combination of the swept arguments and the numbers of `episodes`."""
        axes = {
            **self.sweep,
            "episodes": np.ravel(self.demonstrations.get("episodes", 10)).tolist(),
        }
        for values in itertools.product(*axes.values()):
            yield dict(zip(axes, values, strict=True))

    def make(self, seed: int = 0, **arguments: Any) -> gym.Env:
        """What is swept and not given takes its first value."""
        seeded = {self.seed_argument: seed} if self.seed_argument else {}
        first = {key: values[0] for key, values in self.sweep.items() if values}
        env = make_env(self.id, **{**self.arguments, **seeded, **first, **arguments})
        return env if self.tabulate is None else Tabulate(env, **self.tabulate)

    def demonstrator(self, env: gym.Env) -> Demonstrator:
        options = self.demonstrations
        expert = getattr(env.unwrapped, options["expert"]) if "expert" in options else None
        return Demonstrator(env, options.get("noise", 0.0), beta=options.get("beta"), policy=expert)

    def record(self, env: gym.Env, seed: int, episodes: int | None = None) -> Demonstrations:
        """With actions, whether or not the scenario lets agents see them."""
        episodes = episodes or next(self.settings())["episodes"]
        limit = self.demonstrations.get("max_steps")
        return self.demonstrator(env).record(episodes, seed, max_steps=limit)


@dataclass(frozen=True)
class Recipe:
    """An agent's class and arguments, and which of its policies to evaluate."""

    label: str
    name: str
    arguments: dict[str, Any] = field(default_factory=dict)
    policies: tuple[str, ...] = ("greedy",)

    @classmethod
    def read(cls, entry: Entry) -> "Recipe":
        recipe = _build(cls, "agents", entry, "name")
        known = list(inspect.signature(agent_class(recipe.name)).parameters)[1:]
        for key in recipe.arguments.keys() - known:
            raise ValueError(f"{recipe.label}: {key!r} is none of {', '.join(known)}")
        if not recipe.policies or set(recipe.policies) - {"greedy", "soft"}:
            raise ValueError(f'{recipe.label}: policies must list "greedy", "soft" or both')
        return recipe

    def make(self, env: Any, seed: int, **arguments: Any) -> Agent:
        kind: Any = agent_class(self.name)
        arguments = {"seed": seed, **self.arguments, **arguments}
        if isinstance(arguments.get("decay"), Mapping):
            arguments["decay"] = RadialDecay(**arguments["decay"])
        if "progress" in inspect.signature(kind).parameters:
            arguments.setdefault("progress", False)
        return kind(env, **arguments)


def _build(kind: Any, folder: str, entry: Entry, required: str) -> Any:
    if isinstance(entry, Mapping):
        source, content = "the given table", {"label": entry.get(required), **entry}
    else:
        path = _find(folder, entry)
        try:
            source, text = str(path), path.read_text(encoding="utf-8-sig")
            content = {"label": path.stem, **tomllib.loads(text)}
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(f"{path} is not valid TOML in UTF-8: {error}") from None
    known = kind.__dataclass_fields__
    for key in content.keys() - known.keys():
        raise ValueError(f"{source}: {key!r} is none of {', '.join(known)}")
    if required not in content:
        raise ValueError(f"{source} lacks {required!r}")
    return kind(**content)


def _find(folder: str, entry: str | os.PathLike[str]) -> Path:
    """The user's own folder comes first, then the installed catalogue or that of a checkout."""
    if Path(entry).is_file():
        return Path(entry)
    homes = [root / folder for root in (Path(), _PACKAGE / "catalogue", _PACKAGE.parent)]
    files = {path.stem: path for home in reversed(homes) for path in home.glob("*.toml")}
    if str(entry) not in files:
        what = "scenario" if folder == "envs" else "agent"
        raise ValueError(
            f"no {what} or file is called {entry}; choose from {', '.join(sorted(files))}"
        )
    return files[str(entry)]
