"""Reading, changing and checking the methods of a command before any work begins."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from featurelab._fingerprint import survey
from featurelab.errors import FeaturelabError, warn
from featurelab.labels import Labels
from featurelab.methods.definition import (
    DEFAULT_FOR_LABELS,
    UNNAMED,
    Method,
    default_method,
    make_method,
    read_method,
)
from featurelab.methods.inner_folds import ignores_subjects, searches_in
from featurelab.methods.overrides import Overrides, Variant, variants
from featurelab.methods.settings import is_estimator, plain, tidy_settings
from featurelab.methods.steps import Step
from featurelab.runtime.processes import call_with

# A name, a path, an estimator or a dictionary of sections; or a list or dictionary of those.
MethodNames = Any


def checked_method(
    given: MethodNames,
    overrides: Overrides,
    labels: Labels | None,
    seed: int,
    device: str | None = None,
    tune: Overrides = (),
    features: object = None,
) -> Method:
    """For a command that fits one. Without any, it is the default for such labels."""
    given = default_method(labels is not None) if given is None or given is UNNAMED else given
    found = checked_variants(given, overrides, (), labels, seed, device, tune, features)
    if len(found) > 1:
        raise FeaturelabError("several methods are given. Give one, or compare them by `evaluate`.")
    return found[0].method


def checked_variants(
    given: MethodNames,
    overrides: Overrides,
    vary: Overrides,
    labels: Labels | None,
    seed: int,
    device: str | None = None,
    tune: Overrides = (),
    features: object = None,
) -> list[Variant]:
    """`labels` is None where they are not known before the inputs are read."""
    check_seed(seed)
    methods = _read_methods(given)
    if features is not None:
        methods = _with_features(methods, features)
    check = partial(_check, labels=labels)
    for method in methods:
        check(method)
    found = variants(methods, overrides, vary, check, tune)
    for variant in found:  # Only now, since one change may need another to make sense.
        for method in variant.method.candidates or [variant.method]:
            check(method, values=True)
            _warn_of_unseeded_parts(method)
    return found if device is None else _on_device(found, device)


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise FeaturelabError(f"--seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")


def _read_methods(given: MethodNames) -> list[Method]:
    if isinstance(given, Mapping) and "classify" not in given:
        methods = [_renamed(_read(own, str(name)), str(name)) for name, own in given.items()]
    else:
        is_list = isinstance(given, Sequence) and not isinstance(given, str)
        listed = list(given) if is_list else [given]
        methods = [_read(own) for index, own in enumerate(listed) if own not in listed[:index]]
    if not methods:
        raise FeaturelabError("no method is given. Name one; `featurelab methods` lists them.")
    for index, method in enumerate(methods):
        if twin := next((other for other in methods[:index] if other.name == method.name), None):
            fix = 'Rename the file, or begin it with name = "...".'
            if method.from_python:
                fix = "Give the methods as a dictionary by name."
            raise FeaturelabError(
                f"{twin.source} and {method.source} are both called {method.name}. {fix}"
            )
    return methods


def _renamed(method: Method, name: str) -> Method:
    settings = {key: value for key, value in method.settings.items() if key != "name"}
    return replace(method, name=name, settings=settings)


def _read(given: Any, name: str | None = None) -> Method:
    if isinstance(given, str | os.PathLike):
        return read_method(os.fspath(given))
    if not (isinstance(given, Mapping | type) or is_estimator(given)):
        raise FeaturelabError(
            "a method is a name, a path, a scikit-learn classifier or a dictionary of sections; "
            f"got {type(given).__name__}."
        )
    if not isinstance(given, Mapping):
        name, given = name or getattr(given, "__name__", type(given).__name__), {"classify": given}
    name = name or str(given.get("name", "mine"))
    try:
        settings = tidy_settings(given, name)
    except FeaturelabError as error:
        raise FeaturelabError(f"{name}: {error}") from error
    features = settings.setdefault("features", {})
    unnamed = "families" not in features
    if "classify" in settings and Step("classify", settings["classify"]).input == "features":
        features.setdefault("families", read_method(DEFAULT_FOR_LABELS).features["families"])
    return replace(make_method(name, settings, name), takes_any_family=unnamed)


def _with_features(methods: list[Method], features: object) -> list[Method]:
    if all(method.reads_signal for method in methods):
        warn("--features has no effect, since every method reads the signal.")
    return [own if own.reads_signal else own.with_families(features) for own in methods]


def _check(method: Method, labels: Labels | None, *, values: bool = False) -> None:
    """Build everything once, so that a slip or a missing package shows before any work."""
    try:
        if method.classifier.name == "adapted-default" and labels is None:
            raise FeaturelabError("adapts a model of sleep stages. Choose another method.")
        for step in method.steps:
            call_with(step.library_to_build, _check_step, step, labels, values)
    except FeaturelabError as error:
        raise FeaturelabError(f"{method.source}: {error}") from error


def _check_step(step: Step, labels: Labels | None, values: bool) -> None:
    estimator = step.estimator(labels)
    if step.role == "select":
        _ = step.max_rows  # Reading it checks it.
    if not values:
        return
    getattr(estimator, "_check_parameters", lambda: None)()
    for search in searches_in(estimator):
        if ignores_subjects(cv := search.get_params()["cv"]):
            warn(
                f"{type(search).__name__} gets as many folds by subject in place of its "
                f"{type(cv).__name__}, which would put one person on both sides."
            )


def _warn_of_unseeded_parts(method: Method) -> None:
    parts = [plain(step.name) for step in method.steps if step.is_unseeded]
    extraction = method.extraction(30)
    parts += [name for name, own in extraction.learning.items() if survey(own).unseeded]
    for name, family in extraction.user_families.items():  # Stored features know of no seed.
        if (found := survey(family.code)).unseeded or found.draws:
            parts.append(name)
    for part in parts:
        warn(
            f"{part} draws random numbers without a seed, so --seed does not fix its result. "
            "Give it a generator with a seed, such as np.random.default_rng(0)."
        )


def _on_device(found: list[Variant], device: str) -> list[Variant]:
    def moved(method: Method) -> Method:
        settings, own = dict(method.settings), method.classifier
        if own.library == "torch" and call_with("torch", _has_device, own):
            call_with("torch", _require_device, device)
            settings["classify"] = own.section | {"device": device}
        return replace(method, settings=settings, candidates=tuple(map(moved, method.candidates)))

    changed = [replace(variant, method=moved(variant.method)) for variant in found]
    every = (own for v in changed for own in v.method.candidates or [v.method])
    if all(method.classifier.section.get("device") != device for method in every):
        warn("--device has no effect, since no method is a network with such a parameter.")
    return changed


def _has_device(step: Step) -> bool:
    return "device" in step.estimator().get_params()


def _require_device(device: str) -> None:
    from featurelab.deep import choose_device

    choose_device(device)
