"""Reading, changing and checking the methods of a command before any work begins."""

from collections.abc import Sequence
from pathlib import Path

from featurelab.errors import FeaturelabError
from featurelab.methods import estimators
from featurelab.methods.definition import Method, read_method
from featurelab.methods.overrides import Overrides, override
from featurelab.stages import class_names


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
        from featurelab.deep import choose_device

        choose_device(device)
        on_device = {f"{m.name}:classify.device": device for m in methods if m.is_network}
        methods = override(methods, on_device, lambda method: None)
    return methods
