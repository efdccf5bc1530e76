"""The `ddbnirl` command. Each subcommand's module is imported only when it runs."""

import importlib
import sys
import warnings
from collections.abc import Sequence

from ddbnirl_gym.cli.arguments import parser

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A legacy console must not fail on a name or a ±.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            return importlib.import_module(f"{__name__}.{arguments.command}").run(arguments)
    except (ValueError, OSError) as error:
        print(f"ddbnirl: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("ddbnirl: interrupted", file=sys.stderr)
        return _INTERRUPTED
