"""The file of a saved agent: one `.npz` of plain arrays. docs/saving.md describes the format."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.io.archives import PickleError, read_npz
from ddbnirl_gym.io.writing import atomic
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.mdp import TabularMDP

Arrays = dict[str, np.ndarray]

FORMAT_VERSION = 2

_CSR = ("data", "indices", "indptr")
_EPISODE_FIELDS = ("states", "actions", "times", "subgoals")


class Saved(NamedTuple):
    """What a file holds. `agent` is the name of the class."""

    agent: str
    settings: dict[str, Any]
    mdp: TabularMDP
    demonstrations: Demonstrations
    learned: Arrays
    rng_state: Any


def in_folder(name: str, arrays: Arrays) -> Arrays:
    return {f"{name}/{key}": array for key, array in arrays.items()}


def folder(name: str, arrays: Arrays) -> Arrays:
    prefix = f"{name}/"
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def write_saved(saved: Saved, path: Path, overwrite: bool) -> None:
    large = {name: v for name, v in saved.settings.items() if isinstance(v, np.ndarray)}
    arrays = in_folder("settings", large) | in_folder("mdp", _mdp_arrays(saved.mdp))
    arrays |= in_folder("demonstrations", _demonstration_arrays(saved.demonstrations))
    arrays |= in_folder("learned", saved.learned)
    header = {
        "format_version": FORMAT_VERSION,
        "agent": saved.agent,
        "settings": {name: value for name, value in saved.settings.items() if name not in large},
        "layout": saved.mdp.layout and asdict(saved.mdp.layout),
        "coverage": saved.mdp.coverage,
        "one_hot": saved.mdp.one_hot,
        "episode_names": saved.demonstrations.names,
        "acting_rng": saved.rng_state,
        "checksum": _checksum(arrays),
    }
    arrays["header"] = np.array(json.dumps(header, default=lambda value: value.tolist()))
    with atomic(path, overwrite) as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def read_saved(path: Path) -> Saved:
    if not path.is_file():
        raise ValueError(f"{path} does not exist" if not path.exists() else f"{path} is no file")
    try:
        arrays = read_npz(path, allow_pickle=False, limit=limits.memory_limit())
        header = json.loads(arrays.pop("header").item())
        version = int(header["format_version"])
        if version <= FORMAT_VERSION:
            return _unpacked(header, arrays)
    except limits.TooLargeError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and json each have their own.
        reason = "it holds pickled objects" if isinstance(error, PickleError) else repr(error)
        raise ValueError(f"{path} is damaged, or is not a saved agent: {reason}") from None
    raise ValueError(
        f"{path} has format version {version}, and this release reads versions up to "
        f"{FORMAT_VERSION}: it needs a newer ddbnirl-gym"
    )


def _upgrade(header: dict[str, Any], arrays: Arrays) -> None:
    """From version 1: state what was implied then."""
    header["one_hot"] = False
    if header["agent"] in ("MCEIRL", "GAIL", "AIRL"):
        header["settings"]["weight_decay"] = 0.0
    if header["agent"] in ("GAIL", "AIRL"):
        header["settings"]["entropy_bonus"] = 0.0
    if (trace := arrays.pop("learned/samples/trace", None)) is not None:
        arrays["learned/local_reach"], arrays["learned/grouping"] = (
            np.array(1.6),
            np.array("cluster"),
        )
        habits = [f"{kind}_strength" for kind in ("places", "actions", "inertia", "local")]
        names = ["beta", "lapse", *habits, "self_link", "floor", "scale"][: trace.shape[1] - 2]
        for name, column in zip([*names, "log_likelihood", "n_clusters"], trace.T, strict=True):
            arrays[f"learned/samples/trace/{name}"] = column


def _unpacked(header: dict[str, Any], arrays: Arrays) -> Saved:
    # The arrays hold indices that kernels follow without checking.
    if header["checksum"] != _checksum(arrays):
        raise ValueError("its arrays are not those that were saved")
    if header["format_version"] == 1:
        _upgrade(header, arrays)
    return Saved(
        agent=header["agent"],
        settings=header["settings"] | folder("settings", arrays),
        mdp=_mdp_from(header, folder("mdp", arrays)),
        demonstrations=_demonstrations_from(header, folder("demonstrations", arrays)),
        learned=folder("learned", arrays),
        rng_state=header["acting_rng"],
    )


def _mdp_arrays(mdp: TabularMDP) -> Arrays:
    arrays = {name: getattr(mdp.transitions, name) for name in _CSR}
    arrays |= {"initial": mdp.initial, "rewards": mdp.rewards}
    for name, table in mdp.counts._asdict().items() if mdp.counts else ():
        arrays |= {f"{name}_{part}": getattr(table, part) for part in _CSR}
    return {name: array for name, array in arrays.items() if array is not None}


def _mdp_from(header: dict[str, Any], arrays: Arrays) -> TabularMDP:
    def tuples(value: Any) -> Any:
        return tuple(map(tuples, value)) if isinstance(value, list) else value

    layout = header["layout"] and Layout(**{k: tuples(v) for k, v in header["layout"].items()})
    shape = (len(arrays["indptr"]) - 1, len(arrays["initial"]))
    matrix = sparse.csr_array((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    mdp = TabularMDP(
        matrix, rewards=arrays.get("rewards"), initial=arrays["initial"], layout=layout
    )
    mdp.coverage, mdp.one_hot = header["coverage"], header["one_hot"]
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
            arrays[name] = np.concatenate(recorded or [np.zeros(0)])
            arrays[f"{name}_lengths"] = np.array(lengths)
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
