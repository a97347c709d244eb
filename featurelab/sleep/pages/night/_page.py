"""The page of one staged night."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.io.atomic import write_text
from featurelab.report._blocks import Block, Format, Notice, Section, Table
from featurelab.report._style import stretches
from featurelab.report._wording import counted, decimal, percent, tenths, whole
from featurelab.scores.agreement import brief_scores, confusion_matrix
from featurelab.sleep.measures.statistics import SleepStatistics, on_full_grid, transition_counts
from featurelab.sleep.measures.time_in_bed import Lights
from featurelab.sleep.pages._html import render
from featurelab.sleep.pages._titles import hours, lights_sentence, stage_titles, statistic_titles
from featurelab.sleep.pages.night import _timeline
from featurelab.stages import top_down

_QUESTIONS_SHOWN = 10


@dataclass(frozen=True)
class NightPage:
    name: str
    classes: Sequence[str]
    epoch_length: float
    start: datetime | None
    epochs: Integers  # Ascending, but a features table may skip some.
    onsets: Floats
    lights: Lights
    predicted: Integers  # Indices into `classes`, -1 where unscored.
    probabilities: Floats  # NaN where unscored.
    answered: Mask  # By a person.
    questions: Sequence[int]  # The numbers of the epochs worth reviewing, the best first.
    expected_errors: float
    scored: Integers | None  # A scorer's stages, if there are any.
    power: Floats | None  # (n_epochs, n_bins) of one channel, NaN where unusable.
    power_hz: tuple[float, float]  # Of the first and the last bin.
    channels: str
    warnings: Sequence[str]
    models: Sequence[str]  # A description of each.
    simulated: bool  # Whether one of them was trained on simulated data.
    unreviewed: Integers | None = None  # The model's own stages, if there has been a review.

    @property
    def of_the_model(self) -> Integers:
        return self.predicted if self.unreviewed is None else self.unreviewed


def write_night_page(path: Path, night: NightPage) -> None:
    length, first = night.epoch_length, float(night.onsets[0])
    clock = _timeline.Clock(night.start, first, length)
    ours = "Reviewed" if night.answered.any() else "Predicted"
    hypnograms = {ours: on_full_grid(night.predicted, night.epochs)}
    if night.scored is not None:
        hypnograms["Scored"] = on_full_grid(night.scored, night.epochs)
    in_bed = {side: night.lights.in_bed(own, length, first) for side, own in hypnograms.items()}
    sections = [
        Section("review", "Worth reviewing", list(_review(night, hypnograms[ours], clock))),
        Section("statistics", "Sleep statistics", list(_statistics(night, in_bed, clock))),
    ]
    if night.scored is not None:
        agreement = list(_agreement(night.scored, night.of_the_model, night.classes))
        if night.unreviewed is not None:
            agreement.insert(0, "These figures are the model's alone, from before the review.")
        sections.append(Section("agreement", "Agreement with the scorer", agreement))
    sections.append(Section("model", "The model" + "s" * (len(night.models) > 1), _models(night)))
    n_epochs = len(hypnograms[ours])
    power = None if night.power is None else _with_gaps(night.power, night.epochs)
    page = render(
        "night.html",
        night=night,
        headline=_headline(SleepStatistics.of(in_bed[ours], night.classes, length)),
        opening=list(_opening(night)),
        axis={
            "n_epochs": n_epochs,
            "ticks": clock.ticks(n_epochs),
            "in_bed": night.lights.window(length, first),
        },
        rows=top_down(night.classes),
        hypnograms={k: _timeline.hypnogram_path(v, night.classes) for k, v in hypnograms.items()},
        confidence=_timeline.area_path(_with_gaps(night.probabilities, night.epochs).max(axis=1)),
        spectrogram=None if power is None else _timeline.spectrogram(power),
        marks={
            "unscored": stretches(hypnograms[ours] < 0),
            "doubtful": _stretches_of(night.questions, night.epochs),
            "answered": _stretches_of(night.epochs[night.answered], night.epochs),
        },
        sections=sections,
    )
    write_text(path, page)


def _stretches_of(chosen: Sequence[int] | Integers, epochs: Integers) -> list[tuple[int, int]]:
    return stretches(np.isin(np.arange(epochs[0], epochs[-1] + 1), chosen))


def _with_gaps(values: Floats, epochs: Integers) -> Floats:
    """With a row of NaN for each epoch that is absent between the first and the last."""
    grid = np.full((epochs[-1] - epochs[0] + 1, values.shape[1]), np.nan, np.float32)
    grid[epochs - epochs[0]] = values
    return grid


def _headline(statistics: SleepStatistics) -> str:
    asleep, in_bed = hours(statistics.total_sleep_min), hours(statistics.time_in_bed_min)
    if not statistics.efficiency_percent:
        return f"No sleep was found in {in_bed}."
    efficiency = percent(statistics.efficiency_percent / 100)
    return f"{asleep} of sleep in {in_bed}, an efficiency of {efficiency}."


def _opening(night: NightPage) -> Iterator[Block]:
    text = f"Staged automatically, in epochs of {night.epoch_length:g} s"
    text += f", from {night.channels}." if night.channels else "."
    if answers := int(night.answered.sum()):
        text += f" A person scored {counted(answers, 'epoch')}, and the rest follow from those."
    if night.scored is not None:
        alone, reviewed = (
            brief_scores(confusion_matrix(night.scored, own, len(night.classes)))["kappa"]
            for own in (night.of_the_model, night.predicted)
        )
        if alone is not None:
            text += f" The model's agreement with the scorer is kappa {decimal(alone)}."
        if night.unreviewed is not None and reviewed is not None:
            text += f" With the review's answers it is {decimal(reviewed)}."
    yield text
    if night.simulated:
        yield Notice("The model was trained on simulated data.", "Do not trust it on real sleep.")
    if night.warnings:
        yield Notice(f"{counted(len(night.warnings), 'warning')}.", items=night.warnings)


def _review(night: NightPage, hypnogram: Integers, clock: _timeline.Clock) -> Iterator[Block]:
    first = int(night.epochs[0])
    errors = counted(round(night.expected_errors), "epoch")
    yield (
        f"A scorer would be expected to change about {errors}. The command featurelab review asks "
        "about the most telling ones, and learns from each answer."
    )
    rows = []
    for epoch in night.questions:
        chances = night.probabilities[np.searchsorted(night.epochs, epoch)]
        names = (night.classes[index] for index in np.argsort(-chances, kind="stable")[:2])
        rows.append([clock.time(epoch - first), " or ".join(names), epoch, float(chances.max())])
    columns: dict[str, Format] = {"Time": str, "Doubt": str}
    columns |= {"Epoch": "{:d}".format, "Confidence": percent}
    if rows:
        caption = "The epochs that it would ask about first, numbered as in the CSV file."
        yield Table("review", caption, columns, rows[:_QUESTIONS_SHOWN])
    if more := rows[_QUESTIONS_SHOWN:]:
        yield Table("review", f"The next {len(more)}", columns, more, folded=True)
    if unscored := stretches(hypnogram < 0):
        yield Table(
            "unscored",
            "The stretches that are left unscored.",
            {"From": str, "To": str, "First epoch": "{:d}".format, "Epochs": whole},
            [[clock.time(a), clock.time(b), first + a, b - a] for a, b in unscored],
        )


def _statistics(
    night: NightPage, in_bed: Mapping[str, Integers], clock: _timeline.Clock
) -> Iterator[Block]:
    def time(seconds: float) -> str:
        return clock.time((seconds - clock.first_onset) / night.epoch_length)

    sides = [
        SleepStatistics.of(own, night.classes, night.epoch_length).columns()
        for own in in_bed.values()
    ]
    titles = statistic_titles(night.classes) | stage_titles(night.classes)
    yield Table(
        "statistics",
        f"{lights_sentence(night.lights, time)} An unscored epoch is neither sleep nor wake. "
        "REM latency counts from sleep onset.",
        {"Statistic": str} | dict.fromkeys(in_bed, tenths),
        [[title, *(side[key] for side in sides)] for key, title in titles.items()],
    )
    counts = transition_counts(next(iter(in_bed.values())), len(night.classes))
    caption = "Transitions: how often an epoch of one predicted stage is followed by each stage."
    yield _matrix(caption, "From \\ to", night.classes, counts)


def _agreement(scored: Integers, predicted: Integers, classes: Sequence[str]) -> Iterator[Block]:
    counts = confusion_matrix(scored, predicted, len(classes))
    scores = brief_scores(counts)
    if scores["accuracy"] is None or scores["macro_f1"] is None:
        yield "No epoch has a stage from both the scorer and the model."
        return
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


def _models(night: NightPage) -> list[Block]:
    mean = ["Each epoch has the mean of these models' probabilities."] * (len(night.models) > 1)
    return [*mean, *night.models]
