"""Reading, changing and checking the methods of a command before any work begins."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.methods import estimators
from featurelab.methods.definition import Method, read_method
from featurelab.methods.overrides import Overrides, Variant, override, variants
from featurelab.runtime.processes import call_with
from featurelab.stages import class_names

MethodNames = Sequence[str | Path] | str | Path


def checked_methods(
    names: MethodNames, overrides: Overrides, n_classes: int, seed: int, device: str | None = None
) -> list[Method]:
    return [v.method for v in checked_variants(names, overrides, (), n_classes, seed, device)]


def checked_variants(
    names: MethodNames,
    overrides: Overrides,
    vary: Overrides,
    n_classes: int,
    seed: int,
    device: str | None = None,
) -> list[Variant]:
    check_numbers(n_classes, seed)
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
        _check(method, n_classes)
    found = variants(methods, overrides, vary, lambda method: _check(method, n_classes))
    for variant in found:  # Only now, since one change may need another to make sense.
        _check(variant.method, n_classes, values=True)
    return found if device is None else _on_device(found, device)


def check_numbers(n_classes: int, seed: int) -> None:
    class_names(n_classes)
    if not 0 <= seed < 2**32:
        raise FeaturelabError(f"--seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")


def _check(method: Method, n_classes: int, *, values: bool = False) -> None:
    library = estimators.library_of(method, fitting=False)
    call_with(library, partial(estimators.check, values=values), method, n_classes)


def _on_device(found: list[Variant], device: str) -> list[Variant]:
    if not any(variant.method.is_network for variant in found):
        warn("--device has no effect, since no method is a network.")
        return found
    call_with("torch", _require_device, device)

    def moved(method: Method) -> Method:
        change = {"classify.device": device} if method.is_network else {}
        return override([method], change, lambda _: None)[0]

    return [replace(variant, method=moved(variant.method)) for variant in found]


def _require_device(device: str) -> None:
    from featurelab.deep import choose_device

    choose_device(device)
