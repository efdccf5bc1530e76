"""Independent jobs through joblib: on this machine's cores, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.kernels.threads import joblib_is_configured
from ddbnirl_gym.problem import extras

Result = TypeVar("Result")


def run_jobs(
    jobs: Sequence[Callable[[], Result]],
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Iterator[Result]:
    """Yield the results in the order in which they are finished."""
    with _backend(scheduler), progress_bar(len(jobs), "runs", progress) as bar:
        # joblib reads a job count of 1 as "stay in this process", whatever the backend.
        count = -1 if joblib_is_configured() else n_jobs
        parallel = Parallel(n_jobs=count, return_as="generator_unordered", batch_size=1)
        for result in parallel(delayed(job)() for job in jobs):
            bar.update()
            yield result


@contextlib.contextmanager
def _backend(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield
        return
    try:
        client = extras.optional("distributed", "a scheduler").Client(scheduler, timeout=10)
    except OSError as error:
        raise ValueError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client, parallel_config(backend="dask"):
        yield
