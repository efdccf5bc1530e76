"""What the commands that read a file have in common: their notes, and their folder of results."""

import contextlib
import dataclasses
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.writing import atomic, csv_bytes, require_absent


class Notes(list[str]):
    """What was read and chosen: printed now, and listed in the report."""

    def say(self, *notes: str) -> None:
        for note in notes:
            if note not in self:
                print(note, flush=True)
                self.append(note)

    @contextlib.contextmanager
    def of_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_: self.say(f"Note: {message}.")
            yield


def options_in(arguments: Namespace) -> Options:
    names = {field.name for field in dataclasses.fields(Options)}
    return Options(**{name: value for name, value in vars(arguments).items() if name in names})


def title_of(files: Sequence[str]) -> str:
    return Path(files[0]).name + f" and {len(files) - 1} more" * (len(files) > 1)


def require_room(arguments: Namespace, names: Iterable[str]) -> None:
    if arguments.out.exists() and not arguments.out.is_dir():
        raise ValueError(f"--out must be a folder, and {arguments.out} is a file")
    for name in () if arguments.overwrite else names:
        require_absent(arguments.out / name, "pass --overwrite")


def write_results(
    arguments: Namespace,
    names: Sequence[str],
    tables: Sequence[pd.DataFrame],
    page: str,
    agent: Any,
) -> None:
    """No earlier result is replaced until all the new ones have been written."""
    contents = [*map(csv_bytes, tables), page.encode(errors="backslashreplace")]
    with contextlib.ExitStack() as files:
        for name, content in zip(names[:-1], contents, strict=True):
            files.enter_context(atomic(arguments.out / name, arguments.overwrite)).write(content)
        agent.save(arguments.out / names[-1], overwrite=arguments.overwrite)


def print_results(
    arguments: Namespace, names: Sequence[str], tables: dict[str, pd.DataFrame], diagnostics: Any
) -> None:
    for heading, table in tables.items():
        print(f"\n{heading}:\n{table.to_string(index=False)}")
    print(f"\n{diagnostics}\nWrote {', '.join(names)} to {arguments.out}")
