"""Saved agents: one `.npz` file of plain arrays. docs/saving.md describes the format."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ddbnirl_gym import _limits
from ddbnirl_gym.agents.base import Agent, Arrays
from ddbnirl_gym.agents.distance_agent import DistanceAgent
from ddbnirl_gym.agents.registry import agent_class
from ddbnirl_gym.counts import Counts
from ddbnirl_gym.demonstrations import Demonstrations
from ddbnirl_gym.io.archives import PickleError, read_npz
from ddbnirl_gym.io.writing import atomic
from ddbnirl_gym.layout import Layout
from ddbnirl_gym.mdp import TabularMDP

FORMAT_VERSION = 1

_CSR = ("data", "indices", "indptr")
_EPISODE_FIELDS = ("states", "actions", "times", "subgoals")


def save(agent: Agent, path: str | os.PathLike[str], overwrite: bool) -> None:
    settings, arrays = _split_settings(agent)
    arrays |= _mdp_arrays(agent.mdp) | _demonstration_arrays(agent.demonstrations)
    arrays |= {f"learned/{name}": array for name, array in agent._learned().items()}
    header = {
        "format_version": FORMAT_VERSION,
        "agent": type(agent).__name__,
        "settings": settings,
        "layout": agent.mdp.layout and asdict(agent.mdp.layout),
        "coverage": agent.mdp.coverage,
        "one_hot": agent.mdp.one_hot,
        "episode_names": agent.demonstrations.names,
        "acting_rng": agent._acting_rng.bit_generator.state,
        "checksum": _checksum(arrays),
    }
    agent_class(type(agent).__name__)  # A subclass of the user's could not be loaded again.
    arrays["header"] = np.array(json.dumps(header, default=lambda value: value.tolist()))
    with atomic(Path(path), overwrite) as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def load(path: str | os.PathLike[str]) -> Any:
    """The agent that `save` wrote. It predicts as it did, and can go on learning."""
    path = Path(path)
    if not path.is_file():
        raise ValueError(f"{path} does not exist" if not path.exists() else f"{path} is no file")
    try:
        arrays = read_npz(path, allow_pickle=False, limit=_limits.memory_limit())
        header = json.loads(arrays.pop("header").item())
        version = int(header["format_version"])
    except _limits.TooLargeError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and json each have their own.
        reason = "it holds pickled objects" if isinstance(error, PickleError) else repr(error)
        raise ValueError(f"{path} is damaged, or is not a saved agent: {reason}") from None
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads versions up to "
            f"{FORMAT_VERSION}: it needs a newer ddbnirl-gym"
        )
    # The arrays hold indices that kernels follow without checking.
    if header.get("checksum") != _checksum(arrays):
        raise ValueError(f"{path} is damaged: its arrays are not those that were saved")
    try:
        return _rebuild(header, arrays)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None


def _rebuild(header: dict[str, Any], arrays: Arrays) -> Agent:
    def folder(name: str) -> Arrays:
        keys = (key for key in arrays if key.startswith(f"{name}/"))
        return {key.removeprefix(f"{name}/"): arrays[key] for key in keys}

    settings = header["settings"] | folder("settings")
    if "decay" in folder("settings"):
        settings["decay"] = _TabulatedDecay(*settings["decay"])
    if header["agent"] == "MCEIRL":
        settings.setdefault("weight_decay", 0.0)  # Files that do not state it were fitted without.
    kind = agent_class(header["agent"])
    agent = kind.__new__(kind)
    agent._loading = True
    kind.__init__(agent, _mdp_from(header, folder("mdp")), **settings)
    demos = _demonstrations_from(header, folder("demonstrations"))
    agent._data, agent._derived = (demos, demos._decisions(agent.mdp)), {}
    agent._restore(folder("learned"))
    agent._acting_rng.bit_generator.state = header["acting_rng"]
    return agent


@dataclass(frozen=True, eq=False)
class _TabulatedDecay:
    """A score function without its code: exact at the distances in use, linear between them."""

    distances: np.ndarray
    scores: np.ndarray

    def __call__(self, distances: np.ndarray) -> np.ndarray:
        finite = np.interp(distances, self.distances[:-1], self.scores[:-1])
        return np.where(np.isinf(distances), self.scores[-1], finite)


def _tabulate(agent: DistanceAgent, decay: Any) -> np.ndarray:
    """`(2, n)` ascending distances, of which the last is infinite, and their scores."""
    if isinstance(decay, _TabulatedDecay):
        return np.array([decay.distances, decay.scores])
    grid = np.concatenate([np.arange(2048.0), np.geomspace(1e-6, 1e9, 4096), [np.inf]])
    parts = agent._neighbours()[1], grid[None]
    with np.errstate(all="ignore"):
        scores = np.concatenate(
            [np.broadcast_to(decay(part), part.shape).ravel() for part in parts]
        )
    distances, first = np.unique(
        np.concatenate([part.ravel() for part in parts]), return_index=True
    )
    return np.array([distances, scores[first]])


def _split_settings(agent: Agent) -> tuple[dict[str, Any], Arrays]:
    settings, arrays = {}, {}
    for name, value in agent._settings.items():
        if callable(value) and isinstance(agent, DistanceAgent):
            value = _tabulate(agent, value)
        if isinstance(value, np.ndarray):
            arrays[f"settings/{name}"] = value
        else:
            settings[name] = value
    return settings, arrays


def _mdp_arrays(mdp: TabularMDP) -> Arrays:
    arrays = {name: getattr(mdp.transitions, name) for name in _CSR}
    arrays |= {"initial": mdp.initial, "rewards": mdp.rewards}
    for name, table in mdp.counts._asdict().items() if mdp.counts else ():
        arrays |= {f"{name}_{part}": getattr(table, part) for part in _CSR}
    return {f"mdp/{name}": array for name, array in arrays.items() if array is not None}


def _mdp_from(header: dict[str, Any], arrays: Arrays) -> TabularMDP:
    def tuples(value: Any) -> Any:
        return tuple(map(tuples, value)) if isinstance(value, list) else value

    layout = header["layout"] and Layout(**{k: tuples(v) for k, v in header["layout"].items()})
    shape = (len(arrays["indptr"]) - 1, len(arrays["initial"]))
    matrix = sparse.csr_array((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    mdp = TabularMDP(
        matrix, rewards=arrays.get("rewards"), initial=arrays["initial"], layout=layout
    )
    mdp.coverage, mdp.one_hot = header["coverage"], header.get("one_hot", False)
    if "shown_data" in arrays:
        parts = (tuple(arrays[f"{name}_{part}"] for part in _CSR) for name in Counts._fields)
        mdp.counts = Counts(*(sparse.csr_array(part, shape) for part in parts))
    return mdp


def _demonstration_arrays(demos: Demonstrations) -> Arrays:
    arrays = {}
    for name in _EPISODE_FIELDS:
        if (episodes := getattr(demos, name)) is not None:
            lengths = [-1 if episode is None else len(episode) for episode in episodes]
            recorded = [episode for episode in episodes if episode is not None]
            arrays[f"demonstrations/{name}"] = np.concatenate(recorded or [np.zeros(0)])
            arrays[f"demonstrations/{name}_lengths"] = np.array(lengths)
    return arrays


def _demonstrations_from(header: dict[str, Any], arrays: Arrays) -> Demonstrations:
    def episodes(values: np.ndarray, lengths: np.ndarray) -> list[np.ndarray | None]:
        parts = np.split(values, lengths.clip(0).cumsum()[:-1])
        return [None if length < 0 else part for part, length in zip(parts, lengths, strict=True)]

    fields = {
        n: episodes(arrays[n], arrays[f"{n}_lengths"]) for n in _EPISODE_FIELDS if n in arrays
    }
    return Demonstrations(**fields, names=header["episode_names"])


def _checksum(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
