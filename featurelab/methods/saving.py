"""Finding out before the work whether a model with a user's parts can be saved."""

import warnings
from contextlib import suppress
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import numpy as np

from featurelab._arrays import Floats
from featurelab._user_code import import_object
from featurelab.errors import FeaturelabError, first_line
from featurelab.io.archive import estimators_in, pack_estimator, types_in, unpack_estimator
from featurelab.methods.definition import Method
from featurelab.methods.extraction import DEFAULT_RATE
from featurelab.methods.guard import guarded
from featurelab.methods.inner_folds import fit_by_subject
from featurelab.methods.user_families import CODE
from featurelab.runtime.processes import call_with

_ROWS, _COLUMNS, _SUBJECTS = 60, 20, 5


def cannot_save(name: str) -> FeaturelabError:
    return FeaturelabError(
        f"a model with {name} cannot be saved, since no import path leads to it. Define it at the "
        "top level of a .py file and import it from there, or train without an output file."
    )


def families_without_path(method: Method, epoch_length: float) -> dict[str, Any]:
    extraction = method.extraction(epoch_length)
    lacking = (name for name, path in extraction.imports.items() if path is None)
    return {name: own for name in lacking if CODE in (own := extraction.families[name])}


def require_savable(method: Method, epoch_length: float, n_channels: int) -> None:
    for own in method.candidates or [method]:
        for name in families_without_path(own, epoch_length):
            raise cannot_save(name)
        if own.extraction(epoch_length).learning or not all(step.is_ours for step in own.steps):
            call_with(own.library, _rehearse, own, epoch_length, n_channels)


def require_faithful(model: bytes, known: set[str]) -> None:
    """That what is written of a user's estimators can be read again."""
    for data in estimators_in(ZipFile(BytesIO(model))):
        if set(types_in(data)) - known:
            _read_again(data)


def _rehearse(method: Method, epoch_length: float, n_channels: int) -> None:
    """Much shows only in a fitted estimator, so each is fitted to a little noise."""
    from sklearn.pipeline import make_pipeline

    extraction, random = method.extraction(epoch_length), np.random.default_rng(0)
    n_samples = round(epoch_length * (extraction.sampling_frequency or DEFAULT_RATE))
    signal = random.normal(size=(_ROWS, n_channels, n_samples))
    X = signal if method.reads_signal else random.normal(size=(_ROWS, _COLUMNS))
    steps = [step.estimator() for step in (*method.transforms, method.classifier)]
    whole = make_pipeline(*steps) if method.transforms else steps[0]
    trials = [(own, "transform", signal) for own in extraction.learning.values()]
    trials.append((whole, "predict", X.astype(np.float32) if method.is_deep else X))
    for estimator, action, rows in trials:
        fitted, expected = _tried(method, estimator, action, rows)
        read = _read_again(pack_estimator(getattr(fitted, "best_estimator_", fitted)))
        if expected is not None:
            _require_same(method, read, action, rows, expected)


def _tried(method: Method, estimator: Any, action: str, X: Floats) -> tuple[Any, Any]:
    from sklearn.base import clone

    rows = np.arange(len(X))
    # It may need other shapes than these. Then only its parameters are checked now.
    with suppress(FeaturelabError), warnings.catch_warnings(action="ignore"):
        with guarded(method, 0):
            fit_by_subject(fitted := clone(estimator, safe=False), X, rows % 2, rows % _SUBJECTS)
        with guarded(method, 0):
            return fitted, getattr(fitted, action)(X)
    return estimator, None


def _require_same(method: Method, read: Any, action: str, X: Floats, expected: Any) -> None:
    with suppress(FeaturelabError), warnings.catch_warnings(action="ignore"), guarded(method, 0):
        if np.allclose(getattr(read, action)(X), expected, equal_nan=True):
            return
    raise _unreadable("it gives other results once it is read again")


def _read_again(data: bytes) -> Any:
    for name in types_in(data):
        if name.startswith("__main__.") or "<" in name:
            raise cannot_save(name.rpartition(".")[2])
        try:
            import_object(name)
        except FeaturelabError as error:
            raise cannot_save(name) from error
    try:
        return unpack_estimator(data, "the model")
    except Exception as error:
        raise _unreadable(first_line(error)) from error


def _unreadable(cause: str) -> FeaturelabError:
    return FeaturelabError(
        f"the model cannot be saved without pickle ({cause}). Let each step keep what it learns in "
        "arrays, or train without an output file."
    )
