"""The flags of every subcommand."""

from argparse import ArgumentParser
from pathlib import Path

from ddbnirl_gym import __version__


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="ddbnirl",
        description="Infer a demonstrator's subgoals and policy, with uncertainty.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"ddbnirl-gym {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, summary, add_flags in (
        ("demo", "record, fit and evaluate in the walled grid world", _demo),
        ("fit", "find the subgoals in your own data", _fit),
        ("segment", "find subgoals in paths of any dimension, with no grid", _segment),
        ("compare", "run several agents on the same demonstrations", _compare),
    ):
        add_flags(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return top


def _demo(command: ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    command.add_argument("--out", type=Path, metavar="PNG", help="default: a new ddbnirl-demo.png")


def _fit(command: ArgumentParser) -> None:
    _fitting(command, "tables, arrays, a folder of them, or minari:ID")
    models = ("temporal", "spatial", "bnirl")
    command.add_argument("--model", choices=models, default="temporal", help="default: temporal")

    add = command.add_argument_group("continuous recordings").add_argument
    add("--cell-size", type=float, metavar="X", help="in the recording's units; default: 25 across")
    add("--every", type=int, metavar="N", help="keep every Nth sample; default: a cell per step")
    add("--columns", nargs=2, metavar=("X", "Y"), help="the plane, by name or by position from 0")

    add = command.add_argument_group("numbered states").add_mutually_exclusive_group().add_argument
    add("--env", metavar="ID", help="the Gymnasium environment that they belong to")
    add("--transitions", metavar="FILE", help="a table of state, action, next_state, probability")
    add(
        "--estimate",
        action="store_true",
        help="count the dynamics in the demonstrations themselves",
    )

    for role in ("state", "action"):
        command.add_argument(f"--{role}", metavar="COLUMN", help="its column; 'none' ignores it")
    _reading(command)


def _segment(command: ArgumentParser) -> None:
    _fitting(command, "tables, arrays, or a folder of them")
    command.add_argument("--columns", nargs="+", metavar="X", help="by name or by position from 0")
    command.set_defaults(dimensions="all")
    _reading(command)


def _fitting(command: ArgumentParser, files: str) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help=files)
    add("--out", type=Path, required=True, metavar="DIR", help="where to write the results")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--n-samples", type=int, metavar="N", help="posterior samples; default: until chains agree")
    add("--overwrite", action="store_true", help="replace earlier results in DIR")


def _reading(command: ArgumentParser) -> None:
    add = command.add_argument_group("what a file leaves open").add_argument
    add("--point", metavar="NAME", help="the body part or marker, where there are several")
    add("--episode", metavar="COLUMN", help="its column, or several as a,b; 'none' ignores it")
    add("--time", metavar="COLUMN", help="its column; 'none' ignores it")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="the clock's, to get seconds")
    add("--geographic", choices=("lonlat", "latlon", "no"), help="whether the position is degrees")
    add("--key", metavar="NAME", help="the array, table or sheet, where there are several")
    add(
        "--axes",
        metavar="ORDER",
        help="of an array or a text, such as samples,coordinates,episodes",
    )
    add("--delimiter", metavar="MARK", help="a character, 'tab' or 'space'")
    add("--header-row", metavar="N", help="its line from 1, several as 1-3, or 'none'")
    add("--encoding", metavar="NAME", help="the code page of a legacy text file")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2026")
    add("--allow-pickle", action="store_true", help="open pickled data, which can run any code")

    add = command.add_argument_group("lost tracking").add_argument
    add("--likelihood", metavar="COLUMN", help="its column; 'none' ignores it")
    add("--min-likelihood", type=float, metavar="P", help="drop samples under it; default: 0.5")
    add("--sentinel", type=float, metavar="X", help="the value that marks a lost position")
    add("--max-speed", type=float, metavar="X", help="units of length per unit of time")
    add("--keep-all", action="store_true", help="drop no sample that has a position")


def _compare(command: ArgumentParser) -> None:
    add = command.add_argument
    add("scenario", metavar="SCENARIO", help="a name from envs/, or a TOML file")
    add("agents", nargs="+", metavar="AGENT", help="names from agents/, or TOML files")
    add("--seeds", type=int, default=10, metavar="N", help="default: 10")
    add(
        "--episodes",
        type=int,
        nargs="+",
        metavar="N",
        help="demonstrations; default: the scenario's",
    )
    add("--out", type=Path, metavar="DIR", help="default: results/SCENARIO; a run there is resumed")
    add("--jobs", type=int, default=-1, metavar="N", help="processes; default: one per core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
