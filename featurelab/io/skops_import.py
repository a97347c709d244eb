"""Importing skops without PyTorch."""

import sys
from importlib import import_module
from typing import Any

_ADAPTERS = [f"sklearn.externals.array_api_compat.{name}" for name in ("torch", "dask", "cupy")]


def skops_io() -> Any:
    """skops walks through all of scikit-learn, whose adapters import the library that each is for.

    That takes seconds, and would bring PyTorch into a process that has LightGBM.
    """
    hidden = [name for name in _ADAPTERS if name not in sys.modules]
    modules: dict[str, Any] = sys.modules
    modules.update(dict.fromkeys(hidden))  # None makes the import fail, and the walk go on.
    try:
        return import_module("skops.io")
    finally:
        for name in hidden:
            modules.pop(name, None)
