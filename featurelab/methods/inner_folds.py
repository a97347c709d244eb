"""Bringing the subjects to every cross-validation that an estimator runs inside its own fit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from featurelab._arrays import Array, Floats, Integers
from featurelab.errors import warn
from featurelab.methods.settings import is_estimator

INNER_FOLDS = 5


@dataclass(frozen=True, eq=False)
class SubjectFolds:
    """A scikit-learn splitter by subject, or in blocks of time where there is only one.

    It knows the subjects of all the training rows. For a part of them it needs metadata routing.
    """

    n_splits: int
    y: Integers
    groups: Integers

    def split(self, X: Any, y: Array, groups: Array | None = None) -> Iterator[Any]:
        if groups is None and not np.array_equal(y, self.y):
            warn(
                "the subjects do not reach an inner cross-validation, so its choices may suit "
                "known people only. Nest it only in estimators that support metadata routing."
            )
        return iter(self._splits(y, groups))

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Array | None = None) -> int:
        return self.n_splits if y is None else len(self._splits(y, groups))

    def get_metadata_routing(self) -> Any:
        from sklearn.model_selection import GroupKFold

        return GroupKFold().get_metadata_routing()

    def _splits(self, y: Array, groups: Array | None) -> list[Any]:
        from featurelab._splits import inner_splits

        groups = self.groups if groups is None and np.array_equal(y, self.y) else groups
        return inner_splits(self.n_splits, np.unique(y, axis=0, return_inverse=True)[1], groups)


def searches_in(estimator: Any) -> list[Any]:
    """Its parts that split the rows by a parameter `cv`, and not by subject of their own accord."""
    return [
        part
        for part in _parts(estimator)
        if "cv" in _parameters(part)
        and (type(part).__module__.startswith("sklearn.") or not _takes_groups(part))
    ]


def fit_by_subject(estimator: Any, X: Floats, y: Integers, groups: Integers) -> None:
    """Fit it so that its inner folds keep the rows of each group together."""
    import sklearn

    searches = searches_in(estimator)
    takers = [part for part in _parts(estimator)[1:] if _takes_groups(part)]
    if not (searches or takers or _takes_groups(estimator)):
        estimator.fit(X, y)
    elif _takes_groups(estimator) and not searches:
        estimator.fit(X, y, groups=groups)
    else:
        for search in searches:
            if count := _folds_to_replace(_parameters(search)["cv"]):
                search.set_params(cv=SubjectFolds(count, y, groups))
        with sklearn.config_context(enable_metadata_routing=True):
            for part in takers:
                with suppress(AttributeError, TypeError):  # It routes them on by itself.
                    part.set_fit_request(groups=True)
            wanted = _takes_groups(estimator) or _requests_groups(estimator, "fit")
            estimator.fit(X, y, **({"groups": groups} if wanted else {}))
        for part in _parts(estimator, vars):  # Neither of these belongs in a model's file.
            vars(part).pop("_metadata_request", None)
            if isinstance(getattr(part, "cv", None), SubjectFolds):
                part.cv = part.cv.n_splits


def needs_subjects(estimator: Any) -> bool:
    return bool(searches_in(estimator)) or any(map(_takes_groups, _parts(estimator)))


def ignores_subjects(cv: Any) -> bool:
    """Whether this is a splitter that `fit_by_subject` replaces."""
    return hasattr(cv, "get_n_splits") and not _requests_groups(cv, "split")


def _folds_to_replace(cv: Any) -> int:
    if cv is None or isinstance(cv, Integral):
        return int(cv or INNER_FOLDS)
    return max(getattr(cv, "n_splits", INNER_FOLDS), 2) if ignores_subjects(cv) else 0


def _parameters(estimator: Any) -> dict[str, Any]:
    return estimator.get_params(deep=False)


def _parts(estimator: Any, contents: Callable[[Any], Any] = _parameters) -> list[Any]:
    """Itself, the estimators within it, and those among which a search chooses."""
    found: dict[int, Any] = {}

    def visit(value: Any) -> None:
        if is_estimator(value) and id(value) not in found:
            found[id(value)] = value
            value = contents(value)
        if isinstance(value, dict | list | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                visit(item)

    visit(estimator)
    return list(found.values())


def _takes_groups(estimator: Any) -> bool:
    from sklearn.utils.validation import has_fit_parameter

    return bool(has_fit_parameter(estimator, "groups"))


def _requests_groups(thing: Any, method: str) -> bool:
    from sklearn.utils.metadata_routing import get_routing_for_object

    try:
        return bool(get_routing_for_object(thing).consumes(method, ["groups"]))
    except NotImplementedError:
        return False
