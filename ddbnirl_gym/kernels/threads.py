"""Running kernels on several cores. No result depends on how many there are."""

import contextlib
import contextvars
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_ROWS_AT_A_TIME = 60_000
_inside_worker = contextvars.ContextVar("inside_worker", default=False)


def thread_count() -> int:
    """One inside a worker; else `NUMBA_NUM_THREADS`, which joblib sets too; else all cores."""
    if _inside_worker.get():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS", cores or 1)))


@contextlib.contextmanager
def single_threaded() -> Iterator[None]:
    """For work that is itself one of several parallel jobs."""
    token = _inside_worker.set(True)
    try:
        yield
    finally:
        _inside_worker.reset(token)


def in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], stop: threading.Event | None = None
) -> Iterator[Result]:
    """Yield `function(item)` in order. On Ctrl-C, `stop` is set for the calls under way to see.

    joblib polls for results every 10 ms, which is as long as a small plan takes altogether.
    """
    if len(items) <= 1 or (threads := min(thread_count(), len(items))) <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, items)
    finally:
        if stop is not None:
            stop.set()
        pool.shutdown(cancel_futures=True)


def in_parts(function: Callable[[slice], Result], rows: int) -> list[Result]:
    """`function` of each slice of so many rows, in threads. A slice may reach past the last."""
    parts = [slice(at, at + _ROWS_AT_A_TIME) for at in range(0, rows, _ROWS_AT_A_TIME)]
    return list(in_threads(function, parts))


def joblib_is_configured() -> bool:
    """Whether the caller chose a backend with `joblib.parallel_config`."""
    if _inside_worker.get() or "joblib" not in sys.modules:
        return False
    from joblib.parallel import get_active_backend

    # Left to itself joblib follows the preference; a chosen backend overrides either one.
    backends = {type(get_active_backend(prefer=kind)[0]) for kind in ("threads", "processes")}
    return len(backends) == 1 and not get_active_backend()[0].nesting_level
