"""Whatever holds the data, as a list of tables."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ddbnirl_gym.io.formats import files
from ddbnirl_gym.io.formats.arrays import ArrayReader
from ddbnirl_gym.io.formats.episode_rows import episodes_in_rows
from ddbnirl_gym.io.formats.frames import table_of
from ddbnirl_gym.io.formats.sheets import Workbook
from ddbnirl_gym.io.formats.text import parse_table
from ddbnirl_gym.io.formats.variables import natural_order, unwrapped
from ddbnirl_gym.io.messages import listed
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.table import MissingColumnError, Table
from ddbnirl_gym.problem import extras
from ddbnirl_gym.problem.trajectories import Trajectory, trajectories_of

T = TypeVar("T")

_MINARI_PREFIX = "minari:"
_NO_DATA = re.compile(r"(?i)\.|~\$|(read_?me|licen[cs]e|copying|changelog|citation|notes?)\.txt$")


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
    return trajectories_of(source)


def open_tables(source: Any, options: Options, continuous: bool, found: Any = None) -> list[Table]:
    """`found` is what `trajectories_in` gave, if it has been asked."""
    if found := found or trajectories_in(source):
        name = str(source) if isinstance(source, str | os.PathLike) else "the data"
        return ArrayReader(name, options, continuous).paths(*zip(*found, strict=True))
    if isinstance(source, str | os.PathLike):
        return _from_path(Path(source).expanduser(), options, continuous)
    if _is_list_of(source, str | os.PathLike | pd.DataFrame):
        return _from_several(source, options, continuous)
    return _from_object(source, "the data", options, continuous)


def _from_object(data: Any, source: str, options: Options, continuous: bool) -> list[Table]:
    reader, data = ArrayReader(source, options, continuous), unwrapped(data)
    if _is_list_of(data, pd.DataFrame):  # A file may hold frames, and must name no other file.
        return _from_several(data, options, continuous)
    if isinstance(data, Mapping) and "*" in (options.key or "").split("/"):
        return _from_members(data, source, options, continuous)
    if isinstance(data, pd.DataFrame):
        in_rows = _from_rows(data.items(), source, options, continuous)
        return in_rows or [table_of(data, source, "0", options)]
    if isinstance(data, Mapping):
        return reader.named(data)
    if not isinstance(data, Sequence | np.ndarray):
        raise ValueError(f"{source}: cannot read demonstrations from a {type(data).__name__}")
    if found := trajectories_in(data):
        return reader.paths(*zip(*found, strict=True))
    return reader.bare(data)


def _from_rows(columns: Any, source: str, options: Options, continuous: bool) -> list[Table]:
    """None, unless each row is a whole episode."""
    episodes = episodes_in_rows(columns, source, options, continuous)
    return ArrayReader(source, options, continuous).named(episodes) if episodes else []


def _from_text(text: bytes | Path, source: str, options: Options, continuous: bool) -> list[Table]:
    table = parse_table(text, source, "0", options, continuous)
    columns = zip(table.header or (), table.columns, strict=False)
    return _from_rows(columns, source, replace(options, key=None), continuous) or [table]


def _is_list_of(data: Any, kind: Any) -> bool:
    return isinstance(data, Sequence) and bool(data) and all(isinstance(d, kind) for d in data)


def _from_several(parts: Sequence[Any], options: Options, continuous: bool) -> list[Table]:
    paths = [Path(str(n) if isinstance(p, pd.DataFrame) else p) for n, p in enumerate(parts)]
    tables = []
    for part, stem in zip(parts, _stems(paths), strict=True):
        found = open_tables(part, options, continuous)
        tables += _named(found, stem) if len(parts) > 1 else found
    return tables


def _stems(paths: list[Path]) -> list[str]:
    """With their folders, where it takes those to tell them apart."""
    if len({path.stem for path in paths}) == len(paths):
        return [path.stem for path in paths]
    whole = [path.absolute().with_suffix("") for path in paths]
    shared = os.path.commonpath([path.parent for path in whole])
    return [path.relative_to(shared).as_posix() for path in whole]


def _from_members(group: Any, source: str, options: Options, continuous: bool) -> list[Table]:
    """Each group or array that stands where the key has its * is read on its own."""
    level, _, rest = (options.key or "").strip("/").partition("/")
    entries = zip(map(str, group), map(unwrapped, group.values()), strict=True)
    members = {name: member for name, member in entries if np.iterable(member)}
    if not members or (level != "*" and level not in members):
        raise MissingColumnError(f"{source} has no group {level}, only {listed(list(members))}")

    def read(name: str) -> list[Table]:
        inner = replace(options, key=rest or None)
        tables = _from_object(members[name], f"{source}, {name}", inner, continuous)
        return _named(tables, name) if level == "*" else tables

    groups = [name for name, member in members.items() if isinstance(member, Mapping)]
    chosen = sorted(groups or members, key=natural_order) if level == "*" else [level]
    return [table for tables in each_table(read, chosen) for table in tables]


def _named(tables: list[Table], stem: str) -> list[Table]:
    for table in tables:
        table.name = stem if len(tables) == 1 else f"{stem}/{table.name}"
        table.prefix = f"{stem}/"
        if table.parts:
            table.parts = table.parts._replace(names=[f"{stem}/{n}" for n in table.parts.names])
    return tables


def _from_path(path: Path, options: Options, continuous: bool) -> list[Table]:
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    if path.is_dir():
        return _from_folder(path, options, continuous)
    content = files.load(path, options)
    if isinstance(content, bytes | Path):
        return _from_text(content, str(path), options, continuous)
    if isinstance(content, Workbook):
        return _from_workbook(content.sheets, path, options, continuous)
    return _from_object(content, str(path), options, continuous)


def _from_workbook(
    sheets: dict[str, bytes], path: Path, options: Options, continuous: bool
) -> list[Table]:
    if options.key is not None and options.key not in sheets:
        raise ValueError(f"{path} has no sheet {options.key}, only {listed(list(sheets))}")
    chosen = list(sheets) if options.key is None else [options.key]
    in_columns = any(b"\t" in sheets[name] for name in chosen)  # Else a text was pasted into one.
    options = replace(options, delimiter="tab" if in_columns else options.delimiter, encoding=None)
    if len(chosen) < 2:
        return _from_text(sheets[chosen[0]] if chosen else b"", str(path), options, continuous)

    def parse(name: str) -> Table:
        table = parse_table(sheets[name], f"{path}, sheet {name}", name, options, continuous)
        return replace(table, prefix=f"{name}/", optional=True)

    return each_table(parse, chosen)


def each_table(read: Callable[[Any], T], tables: Sequence[Any]) -> list[T]:
    """Passes over the sheets, and the like, that hold something else, unless all of them do."""
    results, errors = [], []
    for table in tables:
        try:
            results.append(read(table))
        except MissingColumnError as error:
            if not getattr(table, "optional", True):
                cure = "; if it lists something else, give only the other files" * bool(tables[1:])
                raise MissingColumnError(f"{error}{cure}") from None
            errors.append(error)
    if not results:
        raise errors[0]
    for passed_over in errors:
        warnings.warn(f"left out {str(passed_over).partition(' among ')[0]}", stacklevel=2)
    return results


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
    visible = [f for f in folder.iterdir() if not _NO_DATA.match(f.name)]
    for suffixes in (files.SUFFIXES, files.MORE_SUFFIXES):
        if found := [f for f in visible if f.suffix.lower() in suffixes]:
            return _from_several(sorted(found, key=natural_order), options, continuous)
    endings = files.SUFFIXES + files.MORE_SUFFIXES
    deeper = (f for depth in (1, 2) for f in folder.glob("*/" * depth + "*"))
    first = next((f for f in deeper if f.suffix in endings), None)
    cure = f"; its folders do, so give their files, such as {first}" if first else ""
    raise ValueError(f"{folder} holds no file that ends in {', '.join(endings)}{cure}")
