"""The versions of the packages that decide a result."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from featurelab._version import __version__

_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "lightgbm", "soxr", "torch")


def package_versions() -> dict[str, str]:
    return {"featurelab": __version__, "python": platform.python_version(), **_installed()}


@cache
def _installed() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
