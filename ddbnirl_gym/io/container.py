"""The file of a saved agent: one `.npz` of plain arrays. docs/saving.md describes the format."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.io import stored_numbering, stored_recording
from ddbnirl_gym.io.formats.archives import PickleError, read_npz
from ddbnirl_gym.io.writing import atomic
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.layout import Layout
from ddbnirl_gym.problem.mdp import TabularMDP, of_layouts
from ddbnirl_gym.problem.minigrid import layouts
from ddbnirl_gym.problem.recording import Recording
from ddbnirl_gym.problem.spaces.coding import Coding
from ddbnirl_gym.problem.spaces.numbering import Numbered

Arrays = stored_numbering.Arrays

FORMAT_VERSION = 8

_CSR = ("data", "indices", "indptr")
_EPISODE_FIELDS = ("states", "actions", "times", "subgoals")


class Saved(NamedTuple):
    """What a file holds. `agent` names the class; `elsewhere` is where it was transferred to."""

    agent: str
    settings: dict[str, Any]
    mdp: TabularMDP
    demonstrations: Demonstrations
    learned: Arrays
    rng_state: Any
    elsewhere: TabularMDP | None = None


class SavedPaths(NamedTuple):
    """What the file of an agent in free space holds."""

    settings: dict[str, Any]
    recording: Recording
    learned: Arrays


def in_folder(name: str, arrays: Arrays) -> Arrays:
    return {f"{name}/{key}": array for key, array in arrays.items()}


def folder(name: str, arrays: Arrays) -> Arrays:
    prefix = f"{name}/"
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def write_saved(saved: Saved | SavedPaths, path: Path, overwrite: bool) -> None:
    if isinstance(saved, SavedPaths):
        described, arrays = stored_recording.pack(saved.recording)
        header: dict[str, Any] = {"agent": "ContinuousBNIRL", "settings": saved.settings}
        header["recording"] = described
        arrays = in_folder("recording", arrays)
    else:
        header, arrays = _with_its_world(saved)
    arrays |= in_folder("learned", saved.learned)
    header |= {"format_version": FORMAT_VERSION, "checksum": _checksum(arrays)}
    arrays["header"] = np.array(json.dumps(header, default=lambda value: value.tolist()))
    with atomic(path, overwrite) as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def _with_its_world(saved: Saved) -> tuple[dict[str, Any], Arrays]:
    large = {name: v for name, v in saved.settings.items() if isinstance(v, np.ndarray)}
    described, arrays = _packed(saved.mdp)
    moved, there = _packed(saved.elsewhere) if saved.elsewhere else (None, {})
    arrays = in_folder("settings", large) | in_folder("mdp", arrays) | in_folder("elsewhere", there)
    arrays |= in_folder("demonstrations", _demonstration_arrays(saved.demonstrations, saved.mdp))
    header = {
        "agent": saved.agent,
        "settings": {name: value for name, value in saved.settings.items() if name not in large},
        **described,
        "elsewhere": moved,
        "episode_names": saved.demonstrations.names,
        "acting_rng": saved.rng_state,
    }
    return header, arrays


def read_saved(path: Path) -> Saved | SavedPaths:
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


def _unpacked(header: dict[str, Any], arrays: Arrays) -> Saved | SavedPaths:
    # The arrays hold indices that kernels follow without checking.
    if header["checksum"] != _checksum(arrays):
        raise ValueError("its arrays are not those that were saved")
    if "recording" in header:
        recording = stored_recording.unpack(header["recording"], folder("recording", arrays))
        return SavedPaths(header["settings"], recording, folder("learned", arrays))
    if header["format_version"] == 1:
        _upgrade(header, arrays)
    demonstrations = _demonstrations_from(header, folder("demonstrations", arrays))
    moved = header.get("elsewhere")
    if header.get("numbering", {}).get("closed", True):
        mdp = _mdp_from(header, folder("mdp", arrays))
    else:
        mdp = of_layouts(layouts.Layouts(demonstrations.states[0][:1]))
    return Saved(
        agent=header["agent"],
        settings=header["settings"] | folder("settings", arrays),
        mdp=mdp,
        demonstrations=demonstrations,
        learned=folder("learned", arrays),
        rng_state=header["acting_rng"],
        elsewhere=moved and _mdp_from(moved, folder("elsewhere", arrays)),
    )


def _packed(mdp: TabularMDP) -> tuple[dict[str, Any], Arrays]:
    numbering, own = stored_numbering.pack(mdp.numbering)
    header = {"layout": mdp.layout and asdict(mdp.layout), "coverage": mdp.coverage}
    if not mdp.numbering.closed:
        return header | {"numbering": numbering}, {}
    arrays = {name: getattr(mdp.transitions, name) for name in _CSR} | own
    arrays |= {"initial": mdp.initial, "rewards": mdp.rewards, "allowed": mdp.allowed}
    for name, table in {"ends": mdp.ends, **(mdp.counts._asdict() if mdp.counts else {})}.items():
        arrays |= {f"{name}_{part}": getattr(table, part, None) for part in _CSR}
    return header | {"numbering": numbering}, {
        name: a for name, a in arrays.items() if a is not None
    }


def _mdp_from(header: dict[str, Any], arrays: Arrays) -> TabularMDP:
    def tuples(value: Any) -> Any:
        return tuple(map(tuples, value)) if isinstance(value, list) else value

    def table(prefix: str) -> sparse.csr_array:
        return sparse.csr_array(tuple(arrays[prefix + part] for part in _CSR), shape)

    layout = header["layout"] and Layout(**{k: tuples(v) for k, v in header["layout"].items()})
    shape = (len(arrays["indptr"]) - 1, len(arrays["initial"]))
    mdp = TabularMDP(
        table(""), rewards=arrays.get("rewards"), initial=arrays["initial"], layout=layout
    )
    mdp.coverage, mdp.allowed = header["coverage"], arrays.get("allowed")
    if "numbering" in header:
        mdp.numbering = stored_numbering.unpack(header["numbering"], arrays)
    elif header.get("one_hot"):  # Format version 2.
        mdp.numbering = Numbered(mdp.n_states, mdp.numbering.actions, one_hot=True)
    if "shown_data" in arrays:
        mdp.counts = Counts(*(table(f"{name}_") for name in Counts._fields))
    mdp.ends = table("ends_") if "ends_data" in arrays else None
    return mdp


def _demonstration_arrays(demos: Demonstrations, mdp: TabularMDP) -> Arrays:
    """Observations and actions that are no plain numbers become rows of their vectors."""
    arrays, numbering = {}, mdp.numbering
    codings = {
        "states": numbering.coding,
        "actions": not numbering.actions.plain and numbering.actions.coding,
    }
    for name in _EPISODE_FIELDS:
        if (episodes := getattr(demos, name)) is not None:
            lengths = [-1 if episode is None else len(episode) for episode in episodes]
            recorded = [episode for episode in episodes if episode is not None]
            if coding := codings.get(name):
                recorded = [coding.vectors(episode) for episode in recorded]
            arrays[name] = np.concatenate(recorded or [np.zeros(0)])
            arrays[f"{name}_lengths"] = np.array(lengths)
    return arrays


def _demonstrations_from(header: dict[str, Any], arrays: Arrays) -> Demonstrations:
    def episodes(values: np.ndarray, lengths: np.ndarray) -> list[np.ndarray | None]:
        parts = np.split(values, lengths.clip(0).cumsum()[:-1])
        return [None if length < 0 else part for part, length in zip(parts, lengths, strict=True)]

    fields: dict[str, Any] = {
        n: episodes(arrays[n], arrays[f"{n}_lengths"]) for n in _EPISODE_FIELDS if n in arrays
    }
    for name, space in (("states", "observations"), ("actions", "actions")):
        if name in fields and arrays[name].ndim == 2:
            value = Coding(header["numbering"][space]).value
            fields[name] = [None if e is None else list(map(value, e)) for e in fields[name]]
    return Demonstrations(**fields, names=header["episode_names"])


def _checksum(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
