"""Agreement between scored and predicted stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Integers

HEADLINE = ("accuracy", "macro_f1", "kappa")


def confusion_matrix(scored: Integers, predicted: Integers, n_classes: int) -> Integers:
    """Rows are the scorer's classes. Epochs that either side leaves unscored do not count."""
    both = (scored >= 0) & (predicted >= 0)
    cells = scored[both].astype(int) * n_classes + predicted[both]
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def headline_scores(confusion: Integers | Floats) -> dict[str, Floats]:
    """Of one matrix, or of a stack (..., n_classes, n_classes). NaN where undefined."""
    right = np.diagonal(confusion, axis1=-2, axis2=-1).astype(float)
    scored, predicted = confusion.sum(axis=-1).astype(float), confusion.sum(axis=-2)
    total, occurs = scored.sum(axis=-1), scored + predicted > 0
    accuracy = _divide(right.sum(axis=-1), total)
    chance = _divide((scored * predicted).sum(axis=-1), total**2)
    f1 = np.where(occurs, _divide(2 * right, scored + predicted), 0)
    return {
        "accuracy": accuracy,
        "macro_f1": _divide(f1.sum(axis=-1), occurs.sum(axis=-1)),
        "kappa": _divide(accuracy - chance, 1 - chance),
    }


def brief_scores(confusion: Integers) -> dict[str, Any]:
    scores = {name: number(value) for name, value in headline_scores(confusion).items()}
    return {**scores, "epochs": int(confusion.sum())}


def full_scores(confusion: Integers, classes: Sequence[str]) -> dict[str, Any]:
    """Ready for JSON, with None where a score is undefined."""
    right, total = confusion.diagonal(), confusion.sum()
    scored, predicted = confusion.sum(axis=1), confusion.sum(axis=0)
    per_class = {
        "precision": _divide(right, predicted),
        "recall": _divide(right, scored),
        "specificity": _divide(total - scored - predicted + right, total - scored),
        "f1": _divide(2 * right, scored + predicted),
    }
    recalls = per_class["recall"][scored > 0]
    steps = np.abs(np.subtract.outer(np.arange(len(classes)), np.arange(len(classes))))
    return {
        **brief_scores(confusion),
        "geometric_mean": number(recalls.prod() ** (1 / len(recalls))) if total else None,
        "mean_absolute_error": number(_divide((confusion * steps).sum(), total)),
        "confusion": confusion.tolist(),
        "per_class": {
            name: {key: number(values[index]) for key, values in per_class.items()}
            | {"epochs": int(scored[index])}
            for index, name in enumerate(classes)
        },
    }


def number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _divide(numerator: Any, denominator: Any) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.true_divide(numerator, denominator)
