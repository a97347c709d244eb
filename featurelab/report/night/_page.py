"""The page of one staged night, and the index of them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.evaluation.agreement import confusion_matrix, full_scores
from featurelab.evaluation.sleep_statistics import on_full_grid, sleep_statistics, transition_counts
from featurelab.io.atomic import write_text
from featurelab.methods.model_info import ModelInfo
from featurelab.report._blocks import Block, Format, Notice, Section, Table, failure_notice
from featurelab.report._html import render
from featurelab.report._statistics import statistic_titles
from featurelab.report._style import top_down
from featurelab.report._wording import counted, decimal, percent, tenths, whole
from featurelab.report.night import _timeline
from featurelab.report.night._doubts import (
    FEWEST_EPOCHS,
    LOW_CONFIDENCE,
    DoubtfulStretch,
    worth_reviewing,
)

_INDEX_COLUMNS: dict[str, tuple[str, Format]] = {
    "recording": ("Recording", str),
    "subject": ("Subject", str),
    "total_sleep_min": ("Total sleep (min)", whole),
    "efficiency_percent": ("Efficiency (%)", tenths),
    "sleep_onset_latency_min": ("Sleep latency (min)", tenths),
    "wake_after_sleep_onset_min": ("Wake after onset (min)", tenths),
    "REM_percent": ("REM (%)", tenths),
    "mean_confidence": ("Mean confidence", percent),
    "kappa": ("Kappa with scorer", decimal),
    "warned": ("Warnings", str),
}


@dataclass(frozen=True)
class NightPage:
    name: str
    classes: Sequence[str]
    epoch_length: float
    start: datetime | None
    epochs: Integers  # Ascending, but a features table may skip some.
    onsets: Floats
    predicted: Integers  # Indices into `classes`, -1 where unscored.
    probabilities: Floats  # NaN where unscored.
    scored: Integers | None  # A scorer's stages, if there are any.
    power: Floats | None  # (n_epochs, n_bins) of the first channel, NaN where unusable.
    power_hz: tuple[float, float]  # Of the first and the last bin.
    summary: Mapping[str, Any]  # Its row of summary.csv.
    warnings: Sequence[str]
    model: ModelInfo


def write_night_page(path: Path, night: NightPage) -> None:
    clock = _timeline.Clock(night.start, float(night.onsets[0]), night.epoch_length)
    hypnograms = {"Predicted": on_full_grid(night.predicted, night.epochs)}
    if night.scored is not None:
        hypnograms["Scored"] = on_full_grid(night.scored, night.epochs)
    probabilities = _with_gaps(night.probabilities, night.epochs)
    doubtful = worth_reviewing(probabilities, night.classes)
    statistics = {
        side: sleep_statistics(stages, night.classes, night.epoch_length)
        for side, stages in hypnograms.items()
    }
    sections = [
        Section("review", "Worth reviewing", [_review(night, doubtful, clock)]),
        Section("statistics", "Sleep statistics", list(_statistics(night, statistics))),
    ]
    if night.scored is not None:
        agreement = list(_agreement(night.scored, night.predicted, night.classes))
        sections.append(Section("agreement", "Agreement with the scorer", agreement))
    sections.append(Section("model", "The model", list(_model(night.model))))
    power = None if night.power is None else _with_gaps(night.power, night.epochs)
    page = render(
        "night.html",
        night=night,
        headline=_headline(statistics["Predicted"]),
        opening=list(_opening(night)),
        n_epochs=len(probabilities),
        rows=top_down(night.classes),
        hypnograms={k: _timeline.hypnogram_path(v, night.classes) for k, v in hypnograms.items()},
        confidence=_timeline.area_path(probabilities.max(axis=1)),
        low_confidence=LOW_CONFIDENCE,
        spectrogram=None if power is None else _timeline.spectrogram(power),
        doubtful=doubtful,
        ticks=clock.ticks(len(probabilities)),
        sections=sections,
    )
    write_text(path, page)


def write_night_index(
    path: Path, summaries: Sequence[Mapping[str, Any]], failures: Mapping[str, str]
) -> None:
    """A table that links to the pages beside `path`, or for a single night a copy of its page."""
    notices = [failure_notice(failures)] if failures else []
    if len(summaries) == 1:
        with suppress(FileNotFoundError):
            page = path.with_name(f"{summaries[0]['recording']}.html").read_text(encoding="utf-8")
            failed = render("notices.html", notices=notices) if notices else ""
            write_text(path, page.replace("</header>", f"{failed}</header>", 1))
            return
    rows = [{**row, "warned": "yes" if row.get("warnings") else ""} for row in summaries]
    keys = [k for k in _INDEX_COLUMNS if any(row.get(k) not in (None, "") for row in rows)]
    table = Table(
        "nights",
        "Each name leads to the page of that night. All statistics are in summary.csv.",
        dict(_INDEX_COLUMNS[key] for key in keys),
        [[row.get(key) for key in keys] for row in rows],
    )
    warned = [[row["recording"], row["warnings"]] for row in rows if row["warned"]]
    caption = f"The warnings of {counted(len(warned), 'night')}"
    warnings = Table("warnings", caption, {"Recording": str, "Warnings": str}, warned, folded=True)
    title = f"{counted(len(summaries), 'night')} staged"
    blocks = [*notices, warnings] if warned else notices
    write_text(path, render("index.html", title=title, notices=blocks, nights=table))


def _with_gaps(values: Floats, epochs: Integers) -> Floats:
    """With a row of NaN for each epoch that is absent between the first and the last."""
    grid = np.full((epochs[-1] - epochs[0] + 1, values.shape[1]), np.nan, np.float32)
    grid[epochs - epochs[0]] = values
    return grid


def _headline(statistics: Mapping[str, Any]) -> str:
    asleep, in_bed = (
        "{} h {:02} min".format(*divmod(round(statistics[key]), 60)).removeprefix("0 h ")
        for key in ("total_sleep_min", "time_in_bed_min")
    )
    if not statistics["total_sleep_min"]:
        return f"No sleep was found in {in_bed}."
    efficiency = percent(statistics["efficiency_percent"] / 100)
    return f"{asleep} of sleep in {in_bed}, an efficiency of {efficiency}."


def _opening(night: NightPage) -> Iterator[Block]:
    text = f"Staged automatically, in epochs of {night.epoch_length:g} s"
    if channels := night.summary.get("channels"):
        text += f", from {channels}"
    if confidence := night.summary.get("mean_confidence"):
        text += f", with a mean confidence of {percent(confidence)}"
    if (kappa := night.summary.get("kappa")) is not None:
        text += f". Agreement with the scorer is kappa {decimal(kappa)}"
    yield f"{text}."
    if night.model["training"].get("simulated"):
        yield Notice("The model was trained on simulated data.", "Do not trust it on real sleep.")
    if night.warnings:
        yield Notice(f"{counted(len(night.warnings), 'warning')}.", items=night.warnings)


def _review(night: NightPage, doubtful: Sequence[DoubtfulStretch], clock: _timeline.Clock) -> Block:
    rule = (
        f"unscored, or below {100 * LOW_CONFIDENCE:.0f} % confidence for at least "
        f"{FEWEST_EPOCHS} epochs in a row"
    )
    if not doubtful:
        return f"No stretch is {rule}."
    return Table(
        "review",
        f"The stretches that are {rule}. Epochs are numbered as in the CSV file.",
        {"From": str, "To": str, "Doubt": str}
        | {"First epoch": "{:d}".format, "Epochs": whole, "Confidence": percent},
        [
            [clock.time(a), clock.time(b), reason, night.epochs[0] + a, b - a, confidence]
            for a, b, reason, confidence in doubtful
        ],
    )


def _statistics(night: NightPage, sides: Mapping[str, Mapping[str, Any]]) -> Iterator[Block]:
    titles = statistic_titles(night.classes)
    titles |= {f"{name}_min": f"Time in {name} (min)" for name in night.classes}
    titles |= {f"{name}_percent": f"Share of {name} (% of sleep)" for name in night.classes[1:]}
    yield Table(
        "statistics",
        "Time in bed is the whole recording, and an unscored epoch is neither sleep nor wake. "
        "REM latency counts from sleep onset.",
        {"Statistic": str} | dict.fromkeys(sides, tenths),
        [[title, *(side[key] for side in sides.values())] for key, title in titles.items()],
    )
    counts = transition_counts(on_full_grid(night.predicted, night.epochs), len(night.classes))
    caption = "Transitions: how often an epoch of one predicted stage is followed by each stage."
    yield _matrix(caption, "From \\ to", night.classes, counts)


def _agreement(scored: Integers, predicted: Integers, classes: Sequence[str]) -> Iterator[Block]:
    counts = confusion_matrix(scored, predicted, len(classes))
    if not counts.any():
        yield "No epoch has a stage from both the scorer and the model."
        return
    scores = full_scores(counts, classes)
    kappa = "undefined" if scores["kappa"] is None else decimal(scores["kappa"])
    yield (
        f"The model agrees on {percent(scores['accuracy'])} of the "
        f"{counted(scores['epochs'], 'epoch')} that both staged. Kappa is {kappa}, and macro-F1 "
        f"{decimal(scores['macro_f1'])}. "
        "If the model was trained on this person, that is optimistic."
    )
    yield _matrix("Confusion matrix, in epochs.", "Scored \\ predicted", classes, counts)


def _matrix(caption: str, corner: str, classes: Sequence[str], counts: Integers) -> Table:
    return Table(
        "matrix",
        caption,
        {corner: str, **dict.fromkeys(classes, whole)},
        [[name, *row] for name, row in zip(classes, counts.tolist(), strict=True)],
    )


def _model(model: ModelInfo) -> Iterator[Block]:
    training = model["training"]
    yield (
        f"{model['method']['name']}, trained on {counted(training['recordings'], 'recording')} of "
        f"{counted(training['subjects'], 'subject')}."
    )
    if note := training.get("note"):
        yield note
