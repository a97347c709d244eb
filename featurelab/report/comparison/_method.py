"""One method's part of the comparison."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from featurelab._arrays import Integers
from featurelab.comparison.metrics import MethodResult, Metrics, Protocol
from featurelab.evaluation.agreement import BriefScores, brief_scores, confusion_matrix
from featurelab.evaluation.sleep_statistics import on_full_grid, sleep_statistics
from featurelab.report._blocks import (
    BRIEF_SCORES,
    Block,
    Estimate,
    Heading,
    Section,
    Table,
    brief_scores_of,
)
from featurelab.report._metrics import marked_name
from featurelab.report._statistics import statistic_titles
from featurelab.report._wording import counted, decimal, listed, percent, signed, tenths, whole
from featurelab.report.comparison._exports import file_stem
from featurelab.report.comparison._learned import learned_blocks
from featurelab.report.figures._agreement_plots import (
    plot_confusion,
    plot_reliability,
    plot_subjects,
)
from featurelab.report.figures._canvas import chart
from featurelab.report.figures._night_plots import (
    AGREEMENT_DEVIATIONS,
    plot_hypnogram,
    plot_sleep_time_errors,
)
from featurelab.stages import to_names

_SAME_ON_BOTH_SIDES = ("time_in_bed_min", "unscored_min")


class _TestedNight(NamedTuple):
    name: str
    scored: Integers
    predicted: Integers
    scores: BriefScores


def method_section(metrics: Metrics, name: str, predictions: pd.DataFrame) -> Section:
    result, protocol, stem = metrics["methods"][name], metrics["protocol"], file_stem(name)
    blocks = [_description(protocol, name, result), *_scores(metrics, name, stem)]
    if not protocol["balanced_test"]:  # Which leaves no whole night.
        nights = list(_nights(predictions, protocol["classes"]))
        blocks.append(Heading("Scored against predicted nights"))
        blocks += [*_hypnograms(nights, protocol, stem), *_statistics(nights, protocol, stem)]
    if learned := list(learned_blocks(metrics, name, stem)):
        blocks += [Heading("What it learned"), *learned]
    return Section(f"method-{stem}", marked_name(metrics, name), blocks)


def _description(protocol: Protocol, name: str, result: MethodResult) -> str:
    if "baseline" in result:
        return result["baseline"]["description"]
    settings, features = protocol["methods"][name], result["features"]
    families = f"the {listed(features['families'])} features of " if features["families"] else ""
    source = f"Input: {families}{listed(features['channels'])}" if features["channels"] else ""
    if source and features["sampling_frequency"]:
        source += f" at {features['sampling_frequency']:g} Hz"
    parts = (settings.get("description", "").rstrip("."), source)
    return " ".join(f"{part}." for part in parts if part)


def _scores(metrics: Metrics, name: str, stem: str) -> Iterator[Block]:
    result, classes = metrics["methods"][name], metrics["protocol"]["classes"]
    caption = "Confusion matrix: the share of each scored stage, and the number of epochs."
    yield chart(f"{stem}_confusion", caption, plot_confusion, metrics, name)
    score = "accuracy" if result["kappa"] is None else "kappa"
    yield chart(f"{stem}_subjects", f"The {score} of each subject.", plot_subjects, result, score)
    if calibration := result["calibration"]:
        caption = (
            "Reliability: each point is a tenth of the epochs. Below the line, the method is too "
            f"sure of itself. The mean gap is {decimal(calibration['error'])}."
        )
        yield chart(f"{stem}_reliability", caption, plot_reliability, calibration)
    keys = ("precision", "recall", "specificity", "f1")
    yield Table(
        f"{stem}_stages",
        "Scores per stage. A dash marks one that is undefined.",
        {"Stage": str} | dict.fromkeys(map(str.capitalize, keys), decimal) | {"Epochs": whole},
        [[stage, *map(own.get, (*keys, "epochs"))] for stage, own in result["per_class"].items()],
    )
    for column, levels in result["by"].items():
        yield Table(
            f"{stem}_by_{file_stem(column)}",
            f"Scores by {column}.",
            {"Group": str, **BRIEF_SCORES, "Subjects": whole},
            [[level, *brief_scores_of(own), own["subjects"]] for level, own in levels.items()],
        )
    yield Table(
        f"{stem}_subjects",
        "Scores per subject",
        {"Subject": str, **BRIEF_SCORES},
        [[subject, *brief_scores_of(own)] for subject, own in result["per_subject"].items()],
        folded=True,
    )
    yield Table(
        f"{stem}_confusion",
        "Confusion matrix, in epochs",
        {"Scored": str} | {f"Predicted {stage}": whole for stage in classes},
        [[stage, *row] for stage, row in zip(classes, result["confusion"], strict=True)],
        folded=True,
    )


def _nights(predictions: pd.DataFrame, classes: Sequence[str]) -> Iterator[_TestedNight]:
    scored, predicted = (
        pd.Index(classes).get_indexer(predictions[column]) for column in ("stage", "predicted")
    )
    epochs = predictions["epoch"].to_numpy()
    for (_, name), rows in sorted(predictions.groupby(["subject", "recording"]).indices.items()):
        rows = rows[np.argsort(epochs[rows])]
        yield _TestedNight(
            name,
            on_full_grid(scored[rows], epochs[rows]),
            on_full_grid(predicted[rows], epochs[rows]),
            brief_scores(confusion_matrix(scored[rows], predicted[rows], len(classes))),
        )


def _hypnograms(nights: list[_TestedNight], protocol: Protocol, stem: str) -> Iterator[Block]:
    # Kappa is undefined only for a night of one stage that was predicted without fault.
    comparable = [night for night in nights if night.scores["kappa"] is not None] or nights
    ranked = sorted(comparable, key=lambda night: -(night.scores["kappa"] or 0))
    ranks = {len(ranked) // 2: "median", len(ranked) - 1: "worst", 0: "best"}
    classes = tuple(protocol["classes"])
    for rank, title in sorted(ranks.items()):
        name, scored, predicted, scores = ranked[rank]
        kappa = "undefined" if scores["kappa"] is None else decimal(scores["kappa"])
        yield chart(
            f"{stem}_{title}-night",
            f"The {title if len(nights) > 1 else 'only'} night, {name}: kappa {kappa}, "
            f"accuracy {percent(scores['accuracy'] or 0)}.",
            plot_hypnogram,
            to_names(scored.astype(np.int8), classes),
            predicted=to_names(predicted.astype(np.int8), classes),
            classes=classes,
            epoch_length=protocol["epoch_length"],
        )


def _statistics(nights: list[_TestedNight], protocol: Protocol, stem: str) -> Iterator[Block]:
    classes, length = protocol["classes"], protocol["epoch_length"]
    scored, predicted = (
        pd.DataFrame([sleep_statistics(night, classes, length) for night in side], dtype=float)
        for side in ([n.scored for n in nights], [n.predicted for n in nights])
    )
    if len(nights) > 1:
        times = (side["total_sleep_min"].to_numpy() for side in (scored, predicted))
        caption = "The error in each night's total sleep time (Bland-Altman plot)."
        yield chart(f"{stem}_sleep-time", caption, plot_sleep_time_errors, *times)
    titles = statistic_titles(classes) | {
        f"{name}_min": f"Time in {name} (min)" for name in classes
    }
    yield Table(
        f"{stem}_sleep-statistics",
        f"Errors in sleep statistics over {counted(len(nights), 'night')}, as predicted minus "
        "scored. They cover the scored epochs only, and the nights on which both values exist. "
        f"Beside the mean error are the limits of agreement, {AGREEMENT_DEVIATIONS} standard "
        "deviations either side.",
        {
            "Statistic": str,
            "Scored mean": tenths,
            "Mean error": lambda error: signed(error, 1),
            "Mean absolute error": tenths,
            "Nights": whole,
        },
        [
            [title, *_errors(scored[key], predicted[key])]
            for key, title in titles.items()
            if key not in _SAME_ON_BOTH_SIDES
        ],
    )


def _errors(scored: pd.Series, predicted: pd.Series) -> list[object]:
    errors = (predicted - scored).dropna()
    bias, reach = float(errors.mean()), AGREEMENT_DEVIATIONS * float(errors.std())
    limits = (bias - reach, bias + reach) if len(errors) > 1 else None
    mean = float(scored[errors.index].mean())
    return [mean, Estimate(bias, limits), float(errors.abs().mean()), len(errors)]
