"""How every numba kernel is compiled.

Kernels are single-threaded and release the GIL. joblib threads run them side by side, so numba
has no thread pool of its own that could compete with joblib or BLAS.
"""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call, and cache the result. Arguments must hold no NaN or infinity."""
    compile_ = partial(numba.njit, function, nogil=True, fastmath=True, error_model="numpy")
    try:
        return cast(_Function, compile_(cache=True))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        folder = _private_temporary_folder()
        if folder:
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        return cast(_Function, compile_(cache=folder is not None))


def _private_temporary_folder() -> Path | None:
    """numba runs what it finds in its cache, so nobody else may be able to write there."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"featurelab-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
