"""Checks that the estimators share."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.metrics import accuracy_score
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from featurelab._arrays import Array, Floats, Integers
from featurelab.errors import FeaturelabError, warn
from featurelab.labels import UNLABELLED

_FLOATS = (np.float64, np.float32)


def training_data(
    estimator: Any,
    X: ArrayLike,
    y: Any,
    *,
    allow_nan: bool = False,
    scored: ArrayLike | None = None,
) -> tuple[Floats, Array, Integers]:
    """The features, the sorted classes, and each row's index into them."""
    if scored is None:
        features, y = validate_data(estimator, X, y, dtype=_FLOATS, ensure_all_finite=False)
    else:  # The other rows' labels may be None or NaN.
        features = validate_data(estimator, X, dtype=_FLOATS, ensure_all_finite=False)
    _require_finite(estimator, features, allow_nan)
    return features, *encode_labels(estimator, one_per_row("y", y, len(features)), scored)


def encode_labels(estimator: Any, y: Array, scored: ArrayLike | None) -> tuple[Array, Integers]:
    """The sorted classes, and each row's index into them, or -1 where it is not `scored`."""
    known = one_per_row("scored", np.ones(len(y)) if scored is None else scored, len(y)) != 0
    check_classification_targets(y[known])
    codes = np.full(len(y), UNLABELLED)
    classes, codes[known] = np.unique(y[known], return_inverse=True)
    if len(classes) < 2:
        raise FeaturelabError(
            f"{type(estimator).__name__} was given only one class. Train on two or more."
        )
    return classes, codes


def prediction_data(estimator: Any, X: ArrayLike, *, allow_nan: bool = False) -> Floats:
    check_is_fitted(estimator)
    features = validate_data(estimator, X, dtype=_FLOATS, ensure_all_finite=False, reset=False)
    _require_finite(estimator, features, allow_nan)
    return features


def scored_accuracy(
    y: ArrayLike, predicted: Array, sample_weight: ArrayLike | None, scored: ArrayLike | None
) -> float:
    kept = slice(None) if scored is None else one_per_row("scored", scored, len(predicted)) != 0
    weights = None if sample_weight is None else np.asarray(sample_weight)[kept]
    truth = np.asarray(y)[kept].tolist()  # An array that held None has no type of its own.
    return float(accuracy_score(truth, predicted[kept], sample_weight=weights))


def one_per_row(name: str, values: ArrayLike, n_rows: int) -> Array:
    array = np.asarray(values)
    if array.shape != (n_rows,):
        raise FeaturelabError(
            f"{name} needs one value for each of {n_rows} rows; got {array.shape}."
        )
    return array


def nights_of(
    n_rows: int, recordings: ArrayLike | None, epochs: ArrayLike | None
) -> list[tuple[Integers, Integers]]:
    """For each recording, its rows in order of time and their epoch numbers."""
    names = one_per_row(
        "recordings", np.zeros(n_rows) if recordings is None else recordings, n_rows
    )
    numbers = None if epochs is None else one_per_row("epochs", epochs, n_rows)
    _, codes, counts = np.unique(names, return_inverse=True, return_counts=True)
    order = np.lexsort((np.arange(n_rows) if numbers is None else numbers, codes))
    return [
        (rows, np.arange(len(rows)) if numbers is None else numbers[rows])
        for rows in np.split(order, counts.cumsum()[:-1])
    ]


def nights_to_predict(
    estimator: Any, X: Any, n_rows: int, recordings: ArrayLike | None, epochs: ArrayLike | None
) -> list[tuple[Integers, Integers]]:
    """As `nights_of`, for an estimator that holds its training nights' `recording_lengths_`.

    scikit-learn's scorers and `cross_val_predict` hand `predict` nothing but X. So a data frame's
    index may say what the arguments do not, and rows that may be several nights get a warning.
    """
    levels = getattr(getattr(X, "index", None), "names", ())
    if recordings is None and "recording" in levels:
        named = [level for level in ("subject", "recording") if level in levels]
        recordings = X.groupby(level=named, dropna=False).ngroup()
        if epochs is None and "epoch" in levels:
            epochs = X.index.get_level_values("epoch")
    lengths = getattr(estimator, "recording_lengths_", None)
    if recordings is None and epochs is None and lengths is not None:
        could_be_two = n_rows >= 1.5 * min(lengths)
        if could_be_two and (n_rows > max(lengths) or get_config()["enable_metadata_routing"]):
            warn(
                f"{type(estimator).__name__} was not told the recordings of these rows, and takes "
                "them as one night, which costs accuracy if they are several. Pass `recordings`. "
                "`scoring=` and `cross_val_predict` cannot, so give them a data frame with "
                "`set_index(['recording', 'epoch'])`."
            )
    return nights_of(n_rows, recordings, epochs)


def class_weights(class_weight: Any, classes: Array, codes: Integers, rows: Any = None) -> Floats:
    """One for each of the `classes`, from None, "balanced" or a dictionary by label.

    `rows` are the weights of the rows, if they have any.
    """
    try:
        weights = compute_class_weight(
            class_weight, classes=classes, y=classes[codes], sample_weight=rows
        )
    except (TypeError, ValueError):
        weights = np.full(1, np.nan)
    if not (weights >= 0).all() or not weights.any():
        raise FeaturelabError(
            "class_weight must be 'balanced', or a dictionary from the labels "
            f"{classes.tolist()} to weights of 0 or more; got {class_weight!r}."
        )
    return weights


def require_counts(estimator: Any, *names: str, least: int = 1, optional: bool = False) -> None:
    for name in names:
        value = getattr(estimator, name)
        if value is None and optional:
            continue
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise FeaturelabError(f"{name} must be a whole number, {least} or more; got {value!r}.")


def require_range(estimator: Any, name: str, low: float, high: float = np.inf) -> None:
    value = getattr(estimator, name)
    if not isinstance(value, Real) or not low <= float(value) <= high:
        limits = f"from {low:g} to {high:g}" if high < np.inf else f"of at least {low:g}"
        raise FeaturelabError(f"{name} must be a number {limits}; got {value!r}.")


def _require_finite(estimator: Any, features: Floats, allow_nan: bool) -> None:
    bad = np.isinf(features) if allow_nan else ~np.isfinite(features)
    if bad.any():
        column = int(bad.any(axis=0).argmax())
        row = int(bad[:, column].argmax())
        names = getattr(estimator, "feature_names_in_", None)
        kind = "NaN" if np.isnan(features[row, column]) else "infinity"
        raise FeaturelabError(
            f"column {column if names is None else repr(names[column])} holds {kind}, first in "
            f"row {row}. Drop the column, or fill in its values, as SimpleImputer does."
        )
