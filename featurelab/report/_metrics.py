"""Looking things up in the contents of metrics.json."""

from collections.abc import Mapping
from typing import Any

from featurelab.comparison.metrics import MethodResult, Metrics
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.evaluation.agreement import Score
from featurelab.report._wording import SCORES


def ranking(metrics: Metrics, score: Score = "kappa") -> list[str]:
    """The names of the methods, best first. Those with an undefined score come last."""
    if score not in SCORES:
        raise unknown_choice("score", score, SCORES)
    values = {name: result[score] for name, result in _methods(metrics).items()}
    return sorted(values, key=lambda name: (values[name] is None, -(values[name] or 0)))


def result_of(metrics: Metrics, method: str | None) -> MethodResult:
    methods = _methods(metrics)
    if method is None and len(methods) > 1:
        raise FeaturelabError(f"there are several methods. Name one of: {', '.join(methods)}.")
    if method is not None and method not in methods:
        raise unknown_choice("method", method, methods)
    return next(iter(methods.values())) if method is None else methods[method]


def across_folds(result: MethodResult, key: str) -> list[Any]:
    """What a method learned under a `key` of `Learned`, from each fold that has it."""
    return [learned for fold in result["folds"] if (learned := fold.get(key))]


def stands_out_as_optimistic(metrics: Metrics, name: str) -> bool:
    """Where every score is optimistic, the page says so once."""
    marks = {name: result.get("optimistic", False) for name, result in metrics["methods"].items()}
    return marks[name] and not all(marks.values())


def marked_name(metrics: Metrics, name: str) -> str:
    return name + " (optimistic)" * stands_out_as_optimistic(metrics, name)


def _methods(metrics: Metrics) -> dict[str, MethodResult]:
    if not isinstance(metrics, Mapping) or not metrics.get("methods"):
        raise FeaturelabError(
            "metrics holds no methods. Give `Evaluation.metrics` or the contents of metrics.json."
        )
    return metrics["methods"]
