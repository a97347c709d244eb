"""Running tasks here, in worker processes, or on a Dask cluster."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from featurelab._progress import task as progress
from featurelab._threads import blas_threads, thread_count
from featurelab.errors import FeaturelabError, FeaturelabWarning, first_line, warn
from featurelab.io.atomic import WriteError
from featurelab.runtime.processes import follow_parent, surroundings

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_Outcome = tuple[int, Any, list[tuple[str, type[Warning]]]]

_CONNECT_SECONDS = 3
_SECONDS_FOR_WORKERS = 30
_WORKER_COMMAND = "dask worker ADDRESS --nworkers N --nthreads 1"
_DEATHS_BEFORE_BLAME = 2
# Thread limits, warning filters and PyTorch's seed all belong to the whole process.
_ONE_TASK_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Workers:
    n_jobs: int | None = -1
    scheduler: str | None = None
    in_threads: bool = False  # Tasks take turns in this process, each with all the cores.

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise FeaturelabError("--jobs is 0. Give a number of cores, or -1 for all of them.")

    def for_light_work(self) -> "Workers":
        """For tasks that would be done before new processes were ready."""
        return replace(self, in_threads=not self.scheduler)

    def check(self) -> None:
        if self.scheduler:
            _connect(self.scheduler).close()

    def run(
        self,
        function: Callable[[_Task, int], _Result],
        tasks: Sequence[_Task],
        label: str,
        *,
        keep_going: bool = True,
    ) -> Iterator[tuple[int, _Result | FeaturelabError]]:
        """Yield each task's index with `function(task, threads)`, in the order that they finish.

        With `keep_going`, a task's failure is yielded in place of its result. Warnings from the
        workers are given again here.
        """
        outcomes = self._outcomes(function, dict(enumerate(tasks)), keep_going)
        with progress(label, len(tasks)) as report, closing(outcomes):
            for done, (index, result, messages) in enumerate(outcomes, 1):
                for message, category in messages:
                    warnings.warn(message, category, stacklevel=1)
                report(done)
                yield index, result

    def _outcomes(self, function: Any, waiting: dict[int, Any], keep_going: bool) -> Any:
        cores = thread_count(self.n_jobs)
        alone_here = not self.scheduler and min(cores, len(waiting)) == 1
        if not waiting or alone_here or self.in_threads:
            for index, item in waiting.items():
                yield _attempt(function, index, item, cores, keep_going)
            return
        processes, deaths = min(cores, len(waiting)), 0
        threads = 1 if self.scheduler else cores // processes
        while waiting:
            # When workers keep dying, tasks run one at a time until the one to blame is found.
            alone = deaths >= _DEATHS_BEFORE_BLAME
            batch = dict([next(iter(waiting.items()))]) if alone else dict(waiting)
            try:
                for outcome in self._in_workers(function, batch, processes, threads, keep_going):
                    del waiting[outcome[0]]
                    yield outcome
            except _WorkerDiedError as error:
                deaths = 0 if alone else deaths + 1
                if not alone:
                    warn("a worker process died. Its tasks start again.")
                elif not keep_going:
                    raise
                else:
                    (index,) = batch
                    del waiting[index]
                    yield index, error, []

    def _in_workers(
        self, function: Any, tasks: dict[int, Any], processes: int, threads: int, keep_going: bool
    ) -> Iterator[_Outcome]:
        from joblib import Parallel, delayed
        from joblib.externals.loky import BrokenProcessPool

        calls = (delayed(_attempt)(function, *item, threads, keep_going) for item in tasks.items())
        options: dict[str, Any] = {"return_as": "generator_unordered", "batch_size": 1}
        backend: AbstractContextManager[None] = nullcontext()
        if self.scheduler:
            backend = _on_cluster(self.scheduler)
            options |= {"n_jobs": -1}
        else:
            options |= {"n_jobs": processes, "backend": "loky", "max_nbytes": None}
            options |= {"initializer": follow_parent, "initargs": (os.getpid(), *surroundings())}
        try:
            with backend:
                results = Parallel(**options)(calls)
                try:
                    for outcome in results:  # noqa: UP028 (it would close `results` noisily)
                        yield outcome
                finally:
                    with warnings.catch_warnings(action="ignore"):
                        results.close()
        except BrokenProcessPool as error:
            raise _WorkerDiedError from error


class _WorkerDiedError(FeaturelabError):
    def __str__(self) -> str:
        return "a worker process died each time, perhaps short of memory. Try fewer --jobs."


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect our warnings into the list when the block ends. Others pass through."""
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FeaturelabWarning)
            yield messages
    finally:
        for item in caught:
            if not issubclass(item.category, FeaturelabWarning):
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
            elif str(item.message) not in messages:
                messages.append(str(item.message))


def _attempt(function: Any, index: int, item: Any, threads: int, keep_going: bool) -> _Outcome:
    # One BLAS thread: tasks use their cores themselves, and results must not depend on --jobs.
    with (
        _ONE_TASK_AT_A_TIME,
        warnings.catch_warnings(record=True, action="always") as caught,
        blas_threads(1),
    ):
        try:
            result = function(item, threads)
        except Exception as error:
            if not keep_going or isinstance(error, WriteError):
                raise
            result = error
            if not isinstance(error, FeaturelabError):
                result = FeaturelabError(f"unexpected {type(error).__name__}: {first_line(error)}.")
    return index, result, list(dict.fromkeys((str(w.message), w.category) for w in caught))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise FeaturelabError(
            '--scheduler needs Dask, which is not installed. Run: pip install "dask[distributed]".'
        ) from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise FeaturelabError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "its address as tcp://HOST:PORT."
        ) from error


@contextmanager
def _on_cluster(address: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    from joblib import parallel_config

    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_WORKERS)
        except TimeoutError as error:
            raise FeaturelabError(
                f"the scheduler at {address} has no workers. Start some: {_WORKER_COMMAND}."
            ) from error
        if max(client.nthreads().values(), default=1) > 1:
            warn(f"each worker runs one task at a time. To use all cores: {_WORKER_COMMAND}.")
        try:
            with parallel_config(backend="dask"):
                yield
        except KilledWorker as error:
            raise _WorkerDiedError from error
        except (CancelledError, ConnectionError) as error:
            raise FeaturelabError(
                f"lost the scheduler at {address}. Run again: finished work is kept."
            ) from error
