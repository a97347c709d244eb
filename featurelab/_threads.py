"""Running GIL-free work on several threads, with results that do not depend on how many."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


def thread_count(n_jobs: int | None) -> int:
    """As in scikit-learn: None is one thread, -1 is every core, -2 all but one."""
    if n_jobs is None or n_jobs > 0:
        return n_jobs or 1
    from joblib import cpu_count

    return max(cpu_count() + 1 + n_jobs, 1)


def thread_map(
    function: Callable[[_Item], _Result], items: Iterable[_Item], n_jobs: int | None
) -> Iterator[_Result]:
    """Like `map`, and in the same order."""
    if thread_count(n_jobs) == 1:
        return map(function, items)
    from joblib import Parallel, delayed

    run = Parallel(thread_count(n_jobs), backend="threading", return_as="generator")
    return run(delayed(function)(item) for item in items)


def blocks(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


@contextmanager
def thread_pool(n_jobs: int | None) -> Iterator[Mapper]:
    """A `map` for thousands of short rounds, which joblib's 10 ms polling would dominate."""
    if thread_count(n_jobs) == 1:
        yield map
        return
    with ThreadPoolExecutor(thread_count(n_jobs)) as pool:
        yield pool.map


def blas_threads(n_jobs: int | None) -> AbstractContextManager[object]:
    """Hold the BLAS and OpenMP libraries loaded so far to `n_jobs` threads."""
    return _thread_pools(len(sys.modules)).limit(limits=thread_count(n_jobs))


@lru_cache(1)
def _thread_pools(n_modules: int) -> Any:
    """Looking for them takes longer than a small fit, and only an import brings new ones."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
