"""Whatever holds the data, as a list of tables."""

import gzip
import os
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ddbnirl_gym.io import archives
from ddbnirl_gym.io.arrays import ArrayReader, natural_order
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.table import Table
from ddbnirl_gym.io.text import parse_table
from ddbnirl_gym.problem import extras, limits

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".gz")
_UNSUPPORTED = (".xlsx", ".xls", ".ods", ".parquet", ".json", ".h5", ".hdf5", ".zip")
_MINARI_PREFIX = "minari:"


class Trajectory(NamedTuple):
    obs: Any
    acts: Any


def trajectories_in(source: Any) -> list[Trajectory] | None:
    """The episodes, if the source is a Minari data set or holds `imitation`'s trajectories."""
    if isinstance(source, str) and source.startswith(_MINARI_PREFIX):
        minari = extras.optional("minari", f"reading {source}")
        try:
            source = minari.load_dataset(source.removeprefix(_MINARI_PREFIX))
        except FileNotFoundError as error:
            raise ValueError(str(error)) from None
    if isinstance(source, str | os.PathLike):
        return _trajectories_in_folder(Path(source).expanduser())
    if hasattr(source, "iterate_episodes"):
        return [Trajectory(e.observations, e.actions) for e in source.iterate_episodes()]
    listed = isinstance(source, Sequence | np.ndarray) and np.iterable(source) and len(source)
    return (
        [Trajectory(e.obs, e.acts) for e in source]
        if listed and hasattr(source[0], "acts")
        else None
    )


def open_tables(source: Any, options: Options, continuous: bool, found: Any = None) -> list[Table]:
    """`found` is what `trajectories_in` gave, if it has been asked."""
    if found := found or trajectories_in(source):
        name = str(source) if isinstance(source, str | os.PathLike) else "the data"
        return ArrayReader(name, options, continuous).paths(*zip(*found, strict=True))
    if isinstance(source, str | os.PathLike):
        return _from_path(Path(source).expanduser(), options, continuous)
    parts = source if isinstance(source, Sequence) else ()
    if parts and all(isinstance(part, str | os.PathLike | pd.DataFrame) for part in parts):
        return _from_several(source, options, continuous)
    return _from_object(source, "the data", options, continuous)


def _from_object(data: Any, source: str, options: Options, continuous: bool) -> list[Table]:
    reader = ArrayReader(source, options, continuous)
    if isinstance(data, pd.DataFrame):
        return [Table.of_frame(data, source, "0", options)]
    if isinstance(data, Mapping):
        return reader.named(data)
    if not isinstance(data, Sequence | np.ndarray):
        raise ValueError(f"{source}: cannot read demonstrations from a {type(data).__name__}")
    if found := trajectories_in(data):
        return reader.paths(*zip(*found, strict=True))
    return reader.bare(data)


def _from_several(parts: Sequence[Any], options: Options, continuous: bool) -> list[Table]:
    tables = []
    for number, part in enumerate(parts):
        found = open_tables(part, options, continuous)
        stem = str(number) if isinstance(part, pd.DataFrame) else Path(part).stem
        for table in found if len(parts) > 1 else []:
            table.name = stem if len(found) == 1 else f"{stem}/{table.name}"
            table.prefix = f"{stem}/"
        tables += found
    return tables


def _from_path(path: Path, options: Options, continuous: bool) -> list[Table]:
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    if path.is_dir():
        return _from_folder(path, options, continuous)
    if path.suffix.lower() in _UNSUPPORTED:
        raise ValueError(f"{path}: {path.suffix} files are not read; save the data as CSV or .npz")
    archives.require_small(path, path.stat().st_size, limits.MAX_FILE_BYTES)
    try:
        content = _load(path, options.allow_pickle)
    except (limits.TooLargeError, archives.PickleError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise ValueError(f"{path} cannot be read: {error}") from None
    if isinstance(content, bytes):
        return [parse_table(content, str(path), "0", options)]
    return _from_object(content, str(path), options, continuous)


def _load(path: Path, allow_pickle: bool) -> Any:
    """The objects in a file, or the bytes of a text. The content tells which, not the name."""
    with path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return archives.read_npy(file, path, allow_pickle, limits.MAX_FILE_BYTES)
        if start.startswith(b"PK\x03\x04"):
            return archives.read_npz(path, allow_pickle, limits.MAX_FILE_BYTES, skip="infos")
        if start.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
            return archives.read_mat(path)
        if start.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=file).read(limits.MAX_FILE_BYTES + 1)
            archives.require_small(path, len(content), limits.MAX_FILE_BYTES)
            return content
        if path.suffix.lower() in (".pkl", ".pickle"):
            if not allow_pickle:
                raise archives.PickleError(path)
            return pickle.load(file)
        return file.read()


def _trajectories_in_folder(folder: Path) -> list[Trajectory] | None:
    if (folder / "dataset_info.json").exists():
        # imitation's own loader would unpickle the `infos` column, which is not needed.
        datasets = extras.optional("datasets", f"reading {folder}")
        saved = datasets.load_from_disk(str(folder)).select_columns(["obs", "acts"]).to_dict()
        pairs = zip(saved["obs"], saved["acts"], strict=True)
        return [Trajectory(np.array(obs), np.array(acts)) for obs, acts in pairs]
    for inner in (folder, folder / "data"):
        if (inner / "metadata.json").exists() and any(inner.glob("main_data.*")):
            return trajectories_in(
                extras.optional("minari", f"reading {folder}").MinariDataset(inner)
            )
    return None


def _from_folder(folder: Path, options: Options, continuous: bool) -> list[Table]:
    files = [f for f in folder.iterdir() if f.suffix.lower() in _DATA_SUFFIXES and f.name[0] != "."]
    if not files:
        raise ValueError(f"{folder} holds no file that ends in {', '.join(_DATA_SUFFIXES)}")
    return _from_several(sorted(files, key=lambda f: natural_order(f.name)), options, continuous)
