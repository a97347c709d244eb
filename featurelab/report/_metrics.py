"""Looking things up in the contents of metrics.json."""

from collections.abc import Mapping
from typing import Any

from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.report._wording import SCORES

Metrics = Mapping[str, Any]


def ranking(metrics: Metrics, score: str = "kappa") -> list[str]:
    """The names of the methods, best first. Those with an undefined score come last."""
    if score not in SCORES:
        raise unknown_choice("score", score, SCORES)
    values = {name: result[score] for name, result in _methods(metrics).items()}
    return sorted(values, key=lambda name: (values[name] is None, -(values[name] or 0)))


def result_of(metrics: Metrics, method: str | None) -> Metrics:
    methods = _methods(metrics)
    if method is None and len(methods) > 1:
        raise FeaturelabError(f"there are several methods. Name one of: {', '.join(methods)}.")
    if method is not None and method not in methods:
        raise unknown_choice("method", method, methods)
    return next(iter(methods.values())) if method is None else methods[method]


def across_folds(result: Metrics, key: str) -> list[Any]:
    """What a method learned under `key`, from each fold that has it."""
    return [fold[key] for fold in result["folds"] if fold.get(key)]


def _methods(metrics: Metrics) -> Metrics:
    if not isinstance(metrics, Mapping) or not metrics.get("methods"):
        raise FeaturelabError(
            "metrics holds no methods. Give `Evaluation.metrics` or the contents of metrics.json."
        )
    return metrics["methods"]
