"""Cores, threads and progress bars."""

import contextlib
import functools
import itertools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import Any

import joblib
from threadpoolctl import ThreadpoolController

_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None


def check_n_jobs(n_jobs: int | None) -> int:
    """Accept what joblib accepts."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of cores, or -1 for all; got {n_jobs!r}.")
    return int(n_jobs)


def count_cores(n_jobs: int) -> int:
    """Turn `n_jobs` into a number of local cores: -1 is all, -2 all but one."""
    return n_jobs if n_jobs > 0 else max(1, _available_cores() + 1 + n_jobs)


@functools.cache
def _available_cores() -> int:
    return joblib.cpu_count()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded to be seen.

    return ThreadpoolController()


@contextlib.contextmanager
def blas_threads(limit: int) -> Iterator[None]:
    """Limit BLAS, which would otherwise multiply our threads by its own.

    The setting is process-wide, so among overlapping callers the first sets it and the last to
    leave restores it.
    """
    global _blas_users, _blas_limit
    with _blas_lock:
        if _blas_users == 0:
            blas = _thread_pools().select(user_api="blas")
            allowed = min((pool["num_threads"] for pool in blas.info()), default=limit)
            _blas_limit = blas.limit(limits=min(limit, allowed))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.restore_original_limits()


def slabs(array: Any, floats: int = 2**14) -> list[slice]:
    """Cut the first axis into pieces that stay in cache, and whose temporaries take no room."""
    step = max(1, floats * len(array) // max(array.size, 1))
    return [slice(top, min(top + step, len(array))) for top in range(0, len(array), step)]


def is_distributed() -> bool:
    """Tell whether the user has put joblib on a Dask cluster."""
    return "Dask" in type(joblib.parallel.get_active_backend()[0]).__name__


def as_finished(function: Callable[..., Any], tasks: Iterable[tuple], n_jobs: int) -> Iterator[Any]:
    """Yield `function(*task)` for each task as it ends, on whichever joblib backend is active."""
    calls = (joblib.delayed(function)(*task) for task in tasks)
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(calls)
        return
    with joblib.Parallel(n_jobs) as parallel:
        while wave := list(itertools.islice(calls, joblib.effective_n_jobs(n_jobs))):
            yield from parallel(wave)


class _NoBar(contextlib.AbstractContextManager):
    def update(self, amount: int = 1) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        pass


def progress_bar(
    progress: bool | None, total: int | None, what: str, unit: str, done: int = 0
) -> Any:
    """Open a bar. With `progress=None` it shows only on long work that a person is watching."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        return _NoBar()
    from tqdm import tqdm

    delay = 0 if progress else 2
    return tqdm(total=total, initial=done, desc=what, unit=unit, delay=delay, leave=bool(progress))
