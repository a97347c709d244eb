"""Building the estimators that a method names."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from featurelab.classifiers import SHALLOW, VOTERS, Oversampled, Recipe, build, fill_in
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.methods.definition import ESTIMATOR_SECTIONS, Method, tidy_estimator
from featurelab.runtime.processes import Library

CLASSIFIERS = {
    **SHALLOW,
    "genetic-vote": Recipe("featurelab.classifiers.GeneticVoting"),
    "context-boost": Recipe("featurelab.classifiers.ContextBoost"),
    "epochnet": Recipe("featurelab.deep.EpochNet"),
    "cnn1d": Recipe("featurelab.deep.CNN1D"),
    "mixsleepnet": Recipe("featurelab.deep.MixSleepNet"),
}
SELECTORS = {
    "tsrfinca": Recipe("featurelab.selection.TSRFINCA"),
    "inca": Recipe("featurelab.selection.INCA"),
    "relieff": Recipe("featurelab.selection.ReliefF"),
    "nca": Recipe("featurelab.selection.NCA"),
    "anova": Recipe("sklearn.feature_selection.SelectKBest", {"k": 300}),
}
BALANCERS = ("undersample", "smote", "none")
DEFAULT_MAX_ROWS = 3000


def make_classifier(method: Method, n_classes: int, seed: int, threads: int) -> Any:
    name, parameters = _split(method.settings["classify"])
    smote = balancer(method) == "smote"
    if name == "genetic-vote":
        if not isinstance(listed := parameters.get("estimators", VOTERS), list | tuple):
            raise FeaturelabError(f"estimators must be a list of classifiers; got {listed!r}.")
        members = [_named_classifier(member) for member in listed]
        # Each member oversamples for itself, so that no made-up epoch helps to weigh the votes.
        parameters["estimators"] = [(n, Oversampled(m) if smote else m) for n, m in members]
        parameters["classes"] = list(range(n_classes))
    classifier = build("classifier", name, parameters, CLASSIFIERS)
    if name == "genetic-vote":
        from featurelab.classifiers import cost_matrix

        cost_matrix(classifier.cost, classifier.classes, classifier.classes)
    elif smote:
        classifier = Oversampled(classifier)
    return _seeded(classifier, parameters, seed, threads)


def make_selector(method: Method, seed: int, threads: int) -> tuple[Any, int | None]:
    """The selector, and the most rows that it is to see."""
    name, parameters = _split(method.settings["select"])
    max_rows = parameters.pop("max_rows", DEFAULT_MAX_ROWS)
    if max_rows != "all" and (not isinstance(max_rows, int) or max_rows < 10):
        raise FeaturelabError(f'max_rows is a number, 10 or more, or "all"; got {max_rows!r}.')
    if "estimator" in parameters:
        parameters["estimator"] = _named_classifier(parameters["estimator"])[1]
    if name in ("inca", "tsrfinca"):
        parameters["max_rows"] = None
    selector = build("selector", name, parameters, SELECTORS)
    if not hasattr(selector, "get_support"):
        raise FeaturelabError(f"{name} is not a feature selector. Name one that has get_support.")
    return _seeded(selector, parameters, seed, threads), None if max_rows == "all" else max_rows


def balancer(method: Method) -> str | None:
    if "balance" not in method.settings:
        return None
    name, parameters = _split(method.settings["balance"])
    if name not in BALANCERS:
        raise unknown_choice("way to balance", name, BALANCERS)
    if parameters:
        raise FeaturelabError(f"[balance] takes only a name. Remove {', '.join(parameters)}.")
    return name


def check(method: Method, n_classes: int, *, values: bool = False) -> None:
    """Build everything once, so that a slip or a missing package shows before any work."""
    try:
        steps = [make_classifier(method, n_classes, 0, 1)]
        if "select" in method.settings:
            steps.append(make_selector(method, 0, 1)[0])
        for step in steps if values else ():
            getattr(step, "_check_parameters", lambda: None)()
    except FeaturelabError as error:
        raise FeaturelabError(f"{method.source}: {error}") from error


def library_of(method: Method, *, fitting: bool = True) -> Library | None:
    """The one that is loaded to fit the method, or merely to build its estimators."""
    steps = str([method.settings.get(section) for section in ESTIMATOR_SECTIONS])
    classify = method.settings["classify"]
    if method.is_network or re.search(r"torch|skorch|featurelab\.deep", steps):
        return "torch"
    default_vote = classify["name"] == "genetic-vote" and "estimators" not in classify
    boosting = fitting and re.search("context-boost|ContextBoost|GeneticVoting", steps)
    named = re.search("boosted-trees|lightgbm", steps, re.IGNORECASE)
    return "lightgbm" if default_vote or boosting or named else None


def source_files(method: Method) -> list[Path]:
    """Of the classes that it names by import path, which the user may be editing."""
    modules = re.findall(r"([A-Za-z_][\w.]*)\.\w+", str(method.settings))
    files = (getattr(sys.modules.get(name), "__file__", None) for name in modules)
    return [Path(file) for file in files if file]


def _named_classifier(given: object) -> tuple[str, Any]:
    name, parameters = _split(tidy_estimator(given, "each classifier"))
    return name, build("classifier", name, parameters, SHALLOW)


def _split(section: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    parameters = dict(section)
    return parameters.pop("name"), parameters


def _seeded(estimator: Any, given: Mapping[str, Any], seed: int, threads: int) -> Any:
    if "random_state" in estimator.get_params(deep=False) and "random_state" not in given:
        estimator.set_params(random_state=seed)
    return fill_in(estimator, random_state=seed, n_jobs=threads)
