"""How every kernel is compiled: cached on disk, free of the GIL, and without allocation."""

import contextlib
import functools
import sys
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from ddbnirl_gym.kernels.pipeline import CACHE, FOR_KERNELS, FOR_STEPS

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels get their scratch space from the caller. That lets us turn reference counting off,
# whose atomic operations would otherwise dominate short functions and stall parallel chains.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}

_cache_folders: set[Path] = set()


@functools.cache
def _sources_stamp() -> str:
    package = Path(__file__).parents[1]
    patterns = ("kernels/*.py", "planning/*.py", "inference/**/*.py")
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return f"{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    # Numba checks a cached kernel against its own file, but not against those of its steps.
    function.__qualname__ += f"_{_sources_stamp()}"
    compiled = numba.njit(no_cfunc_wrapper=True, pipeline_class=FOR_KERNELS, **_OPTIONS)(function)
    # Raised when neither the package's folder nor the user's cache can be written.
    with contextlib.suppress(RuntimeError):
        compiled._cache = CACHE(function)  # noqa: SLF001
        _cache_folders.add(Path(compiled.stats.cache_path))
    return cast(Function, compiled)


def cache_is_empty() -> bool:
    """Whether there is a cache, and it holds none of the kernels that have been imported."""
    kept = (file for folder in _cache_folders for file in folder.glob(f"*_{_sources_stamp()}-*"))
    return bool(_cache_folders) and not any(kept)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python entry halves its compile time."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    compiled = numba.njit(pipeline_class=FOR_STEPS, **options)(function)
    template = compiled.get_call_template
    # Left alone, Numba compiles one more copy for each constant that is passed as an argument.
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    def __init__(self) -> None:
        self._unsaid = threading.Lock()

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("ddbnirl_gym") and self._unsaid.acquire(blocking=False):
            print("ddbnirl: compiling kernels; later runs will reuse them", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
