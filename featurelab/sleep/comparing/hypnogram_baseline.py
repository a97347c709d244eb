"""Hypnograms from another program or a second scorer, as a baseline."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.cohort.inputs import ReadingOptions
from featurelab.cohort.loading import LoadedCohort
from featurelab.cohort.timeline import Timeline
from featurelab.comparison.entrants import Baseline
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.discovery.manifest import Entry
from featurelab.io.hypnograms.codings import CODINGS
from featurelab.io.hypnograms.epoch_length import EpochLengthError
from featurelab.io.hypnograms.reading import Hypnogram, read_hypnogram
from featurelab.io.signals.recording import Recording
from featurelab.runtime.folders import failure
from featurelab.sleep.comparing.prediction_files import PredictionFiles
from featurelab.stages import UNSCORED, Codes, to_classes

_SPARE_EPOCHS = 2
_CLEAR_GAIN = 0.005  # In the share of epochs that agree.
_FAIR_AGREEMENT = 0.6  # A coding that stays below it is no likelier to be the right one.
_FEWEST_EPOCHS = 10
_SELDOM, _MOSTLY = 0.05, 0.6  # Shares of the epochs that are given one class.
_PARTS = 60  # At which an epoch is sampled.


@dataclass(frozen=True)
class _Night:
    """Where one night's predictions are, and the epochs on which they are wanted."""

    entry: Entry
    usual: Entry | ReadingOptions  # How the night's own hypnogram is read.
    recording: Recording | None
    onsets: Floats
    epoch_length: float
    scored: Integers
    n_classes: int


def hypnogram_baseline(
    files: PredictionFiles, loaded: LoadedCohort, nights: Sequence[int], reading: ReadingOptions
) -> tuple[Baseline, set[str]]:
    """The baseline for those nights, and the reading options that its files had a use for."""
    paired = files.pair(loaded, nights)
    staged: dict[int, Floats | str] = {n: own for n, own in paired.items() if isinstance(own, str)}
    wanted = {n: _night(e, loaded, n, reading) for n, e in paired.items() if isinstance(e, Entry)}
    coding = _better_coding(files.name, list(wanted.values()))
    hypnograms, predicted = [], {}
    for night, own in wanted.items():
        try:
            hypnogram, predicted[night] = _classes(own, coding)
        except FeaturelabError as error:
            staged[night] = failure(own.entry.hypnogram, error)
            continue
        hypnograms.append(hypnogram)
        is_unscored = (predicted[night] == UNSCORED)[:, None]
        staged[night] = np.where(is_unscored, np.nan, np.eye(own.n_classes)[predicted[night]])
    description = "Hypnograms made elsewhere."
    if codings := sorted({hypnogram.coding for hypnogram in hypnograms if hypnogram.coding}):
        read_as = f"numbers were read in the coding {' and '.join(codings)}."
        description += f" Their {read_as}"
        note(f"{files.name}: its {read_as}")
        _warn_of_swapped_classes(files.name, predicted, wanted, loaded.cohort.labels.names)
    if steps := sorted({own.epoch_length for own in hypnograms} - {loaded.epoch_length}):
        merged = (
            f"epochs last {' and '.join(f'{step:g} s' for step in steps)}. Each epoch of "
            f"{loaded.epoch_length:g} s takes the stage that fills most of it."
        )
        description += f" Their {merged}"
        warn(f"{files.name}: its {merged}")
    leaks = []
    scorings = {g.entry.hypnogram.resolve() for g in loaded.given if g.entry and g.entry.hypnogram}
    if same := sum(hypnogram.path.resolve() in scorings for hypnogram in hypnograms):
        leaks.append(f"For {same} nights, {files.name} is the very file that it is held against.")
    used = {option for hypnogram in hypnograms for option in hypnogram.options_used}
    return Baseline(files.name, "hypnograms", files.source, description, staged, leaks), used


def _night(entry: Entry, loaded: LoadedCohort, night: int, reading: ReadingOptions) -> _Night:
    rows, given, length = loaded.cohort.nights[night], loaded.given[night], loaded.epoch_length
    if given.entry and not given.tables:
        with warnings.catch_warnings(action="ignore"):  # Loading the cohort has given them.
            recording: Recording | None = given.entry.open()
    else:
        stored = given.tables[0]
        timeline = Timeline.of_table(
            rows.recording, stored.table.metadata, stored.night.onsets, length
        )
        recording = None if timeline.clock_not_stored else timeline.as_recording()
    n_classes = len(loaded.cohort.labels)
    scored = to_classes(rows.stages, n_classes)
    return _Night(entry, given.entry or reading, recording, rows.onsets, length, scored, n_classes)


def _classes(night: _Night, coding: str | None) -> tuple[Hypnogram, Integers]:
    """The file as it was read, and its class for each of the night's epochs."""

    def read(step: float) -> tuple[Hypnogram, Codes]:
        hypnogram = _read(night, coding, step)
        if hypnogram.most_classes < night.n_classes:
            raise FeaturelabError(
                f"{hypnogram.path}: has only {hypnogram.most_classes} classes. To compare it, "
                f"pass --classes {hypnogram.most_classes}."
            )
        return hypnogram, hypnogram.codes(night.recording, classes=night.n_classes)

    try:
        hypnogram, codes = read(night.epoch_length)
    except EpochLengthError as error:
        hypnogram, codes = read(error.scored_in)
    held = (night.onsets[-1] + night.epoch_length) / hypnogram.epoch_length
    if night.recording is None and (codes[round(held) :] != UNSCORED).sum() > _SPARE_EPOCHS:
        warn(
            f"{hypnogram.path}: has {len(codes)} epochs, and the table's night ends after "
            f"{round(held)}. They are matched by onset_s, so both must count from one moment, in "
            f"epochs of {hypnogram.epoch_length:g} s."
        )
    return hypnogram, _fullest(to_classes(codes, night.n_classes), hypnogram.epoch_length, night)


def _fullest(classes: Codes, step: float, night: _Night) -> Integers:
    """The class that fills most of each of the night's epochs, or the earlier of two."""
    n_parts = 1 if step == night.epoch_length else _PARTS
    within = (np.arange(n_parts) + 0.5) / n_parts
    places = np.floor((night.onsets[:, None] + within * night.epoch_length) / step).astype(int)
    padded = np.append(classes, UNSCORED)
    parts = padded[np.where((places >= 0) & (places < len(classes)), places, -1)]
    shares = (parts[:, :, None] == parts[:, None, :]).sum(axis=2)
    return parts[np.arange(len(parts)), shares.argmax(axis=1)]


def _read(night: _Night, coding: str | None, epoch_length: float) -> Hypnogram:
    """Read like the night's own hypnogram, except where its manifest or its columns differ."""
    entry, usual = night.entry, night.usual

    def read(columns: Entry | ReadingOptions) -> Hypnogram:
        return read_hypnogram(
            entry.hypnogram or entry.recording,
            coding=entry.coding or coding or usual.coding,
            stage_column=entry.stage_column or columns.stage_column,
            time_column=entry.time_column or columns.time_column,
            epoch_length=epoch_length,
        )

    try:
        return read(usual)
    except FeaturelabError:
        return read(replace(usual, stage_column=None, time_column=None))


def _better_coding(name: str, nights: Sequence[_Night]) -> str | None:
    """Another program seldom has the cohort's coding, so one that fits clearly better is taken."""
    borrowing = [night for night in nights if night.usual.coding and not night.entry.coding]

    def agreement(coding: str | None) -> tuple[float, bool]:
        right, has_codes = 0, False
        for night in borrowing:
            with warnings.catch_warnings(action="ignore"):
                try:
                    hypnogram, classes = _classes(night, coding)
                except FeaturelabError:
                    has_codes = True
                    continue
            right += int(((classes == night.scored) & (classes != UNSCORED)).sum())
            has_codes |= "coding" in hypnogram.options_used
        return right / max(sum((n.scored != UNSCORED).sum() for n in borrowing), 1), has_codes

    borrowed, has_codes = agreement(None)
    if not has_codes:
        return None
    shares = {coding: agreement(coding)[0] for coding in CODINGS}
    best = max(shares, key=shares.__getitem__)
    if shares[best] < max(borrowed + _CLEAR_GAIN, _FAIR_AGREEMENT):
        return None
    warn(
        f"{name}: its numbers agree with the scorer in {shares[best]:.0%} of the epochs in the "
        f"coding {best}, and in {borrowed:.0%} in the cohort's, {borrowing[0].usual.coding}. "
        f"Using {best}; to choose, list the files in a manifest with a coding column."
    )
    return best


def _warn_of_swapped_classes(
    name: str, predicted: Mapping[int, Integers], nights: Mapping[int, _Night], names: Sequence[str]
) -> None:
    said = np.concatenate(list(predicted.values()))
    scored = np.concatenate([nights[night].scored for night in predicted])
    for code, word in enumerate(names):
        counts = np.bincount(scored[(said == code) & (scored != UNSCORED)], minlength=len(names))
        shares = counts / max(counts.sum(), 1)
        if counts.sum() >= _FEWEST_EPOCHS and shares[code] < _SELDOM and shares.max() > _MOSTLY:
            warn(
                f"{name}: {counts.max():,} of the {counts.sum():,} epochs that it calls {word} are "
                f"the scorer's {names[int(counts.argmax())]}, so its numbers may be in another "
                "coding. List the files in a manifest with a coding column."
            )
            return
