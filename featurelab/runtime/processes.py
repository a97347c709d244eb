"""Child processes: ending them with their parent, and keeping PyTorch and LightGBM apart.

Each of those two brings its own OpenMP runtime, and on macOS a process with both can crash.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeVar

from featurelab._threads import blas_threads
from featurelab._user_code import user_modules_state
from featurelab.errors import FeaturelabError

_Result = TypeVar("_Result")
Library = Literal["torch", "lightgbm"]

_RIVALS = {"torch": "lightgbm", "lightgbm": "torch"}
_IDLE_SECONDS = 300
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def call_with(
    library: Library | None, function: Callable[..., _Result], *arguments: Any
) -> _Result:
    """Call a function that loads `library`: here, or in a helper process if its rival is here.

    The first of the two to be needed keeps this process, so work with only one starts no helper.
    """
    if library is None or library in sys.modules or _RIVALS[library] not in sys.modules:
        return function(*arguments)
    from joblib.externals.loky import BrokenProcessPool

    helper = _helper(library, *surroundings())
    try:
        future = helper.submit(_with_warnings, function, arguments)
        result, messages = future.result()
    except (BrokenProcessPool, KeyboardInterrupt) as error:
        _helper.cache_clear()
        helper.shutdown(kill_workers=True)
        if isinstance(error, KeyboardInterrupt):
            raise
        raise FeaturelabError(
            f"the process that runs {library} died, perhaps short of memory. Try fewer --jobs."
        ) from error
    for message, category in messages:
        warnings.warn(message, category, stacklevel=2)
    return result


def surroundings() -> tuple[Path, object]:
    """Relative paths depend on the folder, and results on the user's own modules."""
    return Path.cwd(), user_modules_state()


def collect_garbage_rarely() -> None:
    """For processes of our own. Collecting takes a fifth of the time of importing the libraries."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def follow_parent(parent: int, folder: Path, modules: object = None) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright.

    Idle workers are reused unless these arguments change.
    """
    os.chdir(folder)
    collect_garbage_rarely()

    def watch() -> None:
        _wait_for_end_of(parent, on_windows=sys.platform == "win32")
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end_of(parent: int, *, on_windows: bool) -> None:
    if not on_windows:
        while os.getppid() == parent:
            time.sleep(0.1)
        return
    # On Windows, an orphan keeps the number of its parent.
    windows = import_module("_winapi")
    try:
        handle = windows.OpenProcess(windows.SYNCHRONIZE, False, parent)
    except PermissionError:  # It is there, but cannot be watched.
        threading.Event().wait()
    except OSError:  # It has ended already.
        return
    windows.WaitForSingleObject(handle, windows.INFINITE)


@lru_cache(maxsize=1)
def _helper(library: Library, folder: Path, modules: object) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    # A Dask worker is a daemon, which may have no children lest they outlive it. Ours will not.
    multiprocessing.current_process().daemon = False
    following = {"initializer": follow_parent, "initargs": (os.getpid(), folder, modules)}
    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, **following)


def _with_warnings(
    function: Callable[..., _Result], arguments: tuple[Any, ...]
) -> tuple[_Result, list[tuple[str, type[Warning]]]]:
    with warnings.catch_warnings(record=True, action="always") as caught, blas_threads(1):
        result = function(*arguments)
    return result, list(dict.fromkeys((str(w.message), w.category) for w in caught))
