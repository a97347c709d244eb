"""What `evaluate`, `train` and `select` all begin with."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from featurelab import __version__
from featurelab.errors import FeaturelabError
from featurelab.methods import estimators
from featurelab.methods.definition import Method, read_method
from featurelab.methods.overrides import Overrides, override
from featurelab.stages import class_names

_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "lightgbm", "soxr", "torch")


def checked_methods(
    names: Sequence[str | Path] | str | Path,
    overrides: Overrides,
    n_classes: int,
    seed: int,
    device: str | None = None,
) -> list[Method]:
    class_names(n_classes)
    if not 0 <= seed < 2**32:
        raise FeaturelabError(f"--seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")
    listed = [names] if isinstance(names, str | Path) else list(dict.fromkeys(names))
    methods = [read_method(name) for name in listed]
    if not methods:
        raise FeaturelabError("no method is given. Name one; `featurelab methods` lists them.")
    for index, method in enumerate(methods):
        if twin := next((other for other in methods[:index] if other.name == method.name), None):
            raise FeaturelabError(
                f"{twin.source} and {method.source} are both called {method.name}. "
                'Rename the file, or begin it with name = "...".'
            )
        estimators.check(method, n_classes)
    methods = override(methods, overrides, lambda method: estimators.check(method, n_classes))
    for method in methods:  # Only now, since one change may need another to make sense.
        estimators.check(method, n_classes, values=True)
    if device is not None and any(method.is_network for method in methods):
        from featurelab.deep._training import choose_device

        choose_device(device)
        on_device = {f"{m.name}:classify.device": device for m in methods if m.is_network}
        methods = override(methods, on_device, lambda method: None)
    return methods


def package_versions() -> dict[str, str]:
    versions = {"featurelab": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
