"""What a comparison's page gains when its labels are sleep stages."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from featurelab._arrays import Integers
from featurelab.comparison.metrics import Metrics, Protocol
from featurelab.report._blocks import Block, Estimate, Heading, Notice, Table
from featurelab.report._wording import counted, decimal, percent, signed, tenths, whole
from featurelab.report.comparison._exports import file_stem
from featurelab.report.comparison._page import Additions
from featurelab.report.figures._canvas import chart
from featurelab.report.figures._night_plots import plot_hypnogram, plot_sleep_time_errors
from featurelab.scores.agreement import brief_scores, confusion_matrix
from featurelab.scores.contrasts import AGREEMENT_DEVIATIONS
from featurelab.sleep.measures.statistics import on_full_grid, sleep_statistics
from featurelab.sleep.measures.time_in_bed import Lights
from featurelab.sleep.pages._titles import statistic_titles
from featurelab.sleep.pages.night._published import published_section
from featurelab.stages import UNSCORED, to_names

_SAME_ON_BOTH_SIDES = ("time_in_bed_min", "unscored_min")


class TestedNight(NamedTuple):
    """All of a night's epochs, whether or not a method has them."""

    epochs: Integers
    first_onset: float
    scored: Integers
    lights: Lights | None  # None where they could not be settled.


TestedNights = Mapping[tuple[str, str], TestedNight]  # By subject and recording.


class _Pair(NamedTuple):
    name: str
    night: TestedNight
    predicted: Integers


def sleep_additions(metrics: Metrics, predictions: pd.DataFrame, nights: TestedNights) -> Additions:
    published = published_section(metrics, predictions)
    return Additions(
        "Sleep staging evaluation",
        list(_trimming(metrics)),
        [published] if published else [],
        partial(_of_method, metrics["protocol"], predictions, nights),
    )


def _trimming(metrics: Metrics) -> Iterator[Notice]:
    if (minutes := metrics["data"]["trimmed_wake_min"]) is not None:
        verb = "look" if metrics["protocol"]["trim_wake"] is None else "were"
        yield Notice(
            f"The nights {verb} trimmed by their labels, to {minutes:g} min of wake either side "
            "of sleep.",
            "That helps a method that scales each night to its own range, and a new night has no "
            "labels to trim it by. Compare these scores only with others on nights trimmed alike.",
        )


def _of_method(
    protocol: Protocol, predictions: pd.DataFrame, nights: TestedNights, method: str
) -> list[Block]:
    if protocol["balanced_test"]:  # Which leaves no whole night.
        return []
    pairs, stem, classes = [], file_stem(method), pd.Index(protocol["classes"])
    for key, own in predictions[predictions["method"] == method].groupby(["subject", "recording"]):
        predicted = np.full(len(nights[key].epochs), UNSCORED)
        predicted[nights[key].epochs.searchsorted(own["epoch"])] = classes.get_indexer(
            own["predicted"]
        )
        pairs.append(_Pair(key[1], nights[key], predicted))
    heading = Heading("Scored against predicted nights")
    return [heading, *_hypnograms(pairs, protocol, stem), *_statistics(pairs, protocol, stem)]


def _hypnograms(pairs: list[_Pair], protocol: Protocol, stem: str) -> Iterator[Block]:
    classes = tuple(protocol["classes"])
    every = [
        (own, brief_scores(confusion_matrix(own.night.scored, own.predicted, len(classes))))
        for own in pairs
    ]
    # Kappa is undefined only for a night of one stage that was predicted without fault.
    comparable = [own for own in every if own[1]["kappa"] is not None] or every
    ranked = sorted(comparable, key=lambda own: -(own[1]["kappa"] or 0))
    ranks = {len(ranked) // 2: "median", len(ranked) - 1: "worst", 0: "best"}
    for rank, title in sorted(ranks.items()):
        (name, night, predicted), scores = ranked[rank]
        kappa = "undefined" if scores["kappa"] is None else decimal(scores["kappa"])
        known = night.scored != UNSCORED
        above, below = (
            to_names(on_full_grid(own[known], night.epochs[known]).astype(np.int8), classes)
            for own in (night.scored, predicted)
        )
        yield chart(
            f"{stem}_{title}-night",
            f"The {title if len(pairs) > 1 else 'only'} night, {name}: kappa {kappa}, "
            f"accuracy {percent(scores['accuracy'] or 0)}.",
            plot_hypnogram,
            above,
            predicted=below,
            classes=classes,
            epoch_length=protocol["epoch_length"],
        )


def _statistics(pairs: list[_Pair], protocol: Protocol, stem: str) -> Iterator[Block]:
    classes, length = protocol["classes"], protocol["epoch_length"]

    def in_bed(night: TestedNight, stages: Integers) -> dict[str, float | None]:
        grid = on_full_grid(stages, night.epochs)
        if night.lights:
            grid = night.lights.in_bed(grid, length, night.first_onset)
        return sleep_statistics(grid, classes, length)

    rows = [
        [
            in_bed(night, stages)
            for stages in (night.scored, np.where(own == UNSCORED, UNSCORED, night.scored), own)
        ]
        for _, night, own in pairs
    ]
    scored, shared, predicted = (
        pd.DataFrame(side, dtype=float) for side in zip(*rows, strict=True)
    )
    if len(pairs) > 1:
        times = (side["total_sleep_min"].to_numpy() for side in (shared, predicted))
        caption = "The error in each night's total sleep time (Bland-Altman plot)."
        yield chart(f"{stem}_sleep-time", caption, plot_sleep_time_errors, *times)
    titles = statistic_titles(classes) | {
        name + "_min": f"Time in {name} (min)" for name in classes
    }
    lit = sum(bool(own.night.lights and own.night.lights.known) for own in pairs)
    yield Table(
        f"{stem}_sleep-statistics",
        f"Errors in sleep statistics over {counted(len(pairs), 'night')}, as predicted minus "
        f"scored. {_time_in_bed(lit, len(pairs))} Errors cover the epochs that both have, and the "
        "nights on which both values exist. Beside the mean error are the limits of agreement, "
        f"{AGREEMENT_DEVIATIONS} standard deviations either side.",
        {
            "Statistic": str,
            "Scored mean": tenths,
            "Mean error": lambda error: signed(error, 1),
            "Mean absolute error": tenths,
            "Nights": whole,
        },
        [
            [title, *_errors(scored[key], (predicted[key] - shared[key]).dropna())]
            for key, title in titles.items()
            if key not in _SAME_ON_BOTH_SIDES
        ],
    )


def _time_in_bed(lit: int, n_nights: int) -> str:
    if not lit:
        return "No lights were given, so time in bed is the whole recording."
    rest = f" on {lit} of them, and is the whole recording on the others" if lit < n_nights else ""
    return f"Time in bed runs from lights off to lights on{rest}."


def _errors(scored: pd.Series, errors: pd.Series) -> list[object]:
    bias, reach = float(errors.mean()), AGREEMENT_DEVIATIONS * float(errors.std())
    limits = (bias - reach, bias + reach) if len(errors) > 1 else None
    mean = float(scored[errors.index].mean() if len(errors) else scored.mean())
    return [mean, Estimate(bias, limits), float(errors.abs().mean()), len(errors)]
