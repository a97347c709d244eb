"""Hypnograms from another program or a second scorer, as a baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from featurelab._arrays import Floats
from featurelab.cohort.inputs import ReadingOptions
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.entrants import Baseline
from featurelab.comparison.prediction_files import PredictionFiles
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.discovery.manifest import Entry
from featurelab.io.hypnograms.reading import Hypnogram, read_hypnogram
from featurelab.runtime.folders import failure
from featurelab.stages import UNSCORED, to_classes

_SPARE_EPOCHS = 2


def hypnogram_baseline(
    files: PredictionFiles, loaded: LoadedCohort, nights: Sequence[int], reading: ReadingOptions
) -> tuple[Baseline, set[str]]:
    """The baseline for those nights, and the reading options that its files had a use for."""
    staged: dict[int, Floats | str] = {}
    hypnograms = []
    for night, entry in files.pair(loaded, nights).items():
        if isinstance(entry, str):
            staged[night] = entry
            continue
        try:
            hypnogram = _read(entry, loaded.given[night].entry or reading, loaded.epoch_length)
            staged[night] = _on_the_nights_epochs(hypnogram, loaded, night)
            hypnograms.append(hypnogram)
        except FeaturelabError as error:
            staged[night] = failure(entry.hypnogram, error)
    description = "Hypnograms made elsewhere."
    if codings := sorted({hypnogram.coding for hypnogram in hypnograms if hypnogram.coding}):
        read_as = f"numbers were read in the coding {' and '.join(codings)}."
        description += f" Their {read_as}"
        note(f"{files.name}: its {read_as}")
    leaks = []
    own = {g.entry.hypnogram.resolve() for g in loaded.given if g.entry and g.entry.hypnogram}
    if same := sum(hypnogram.path.resolve() in own for hypnogram in hypnograms):
        leaks.append(f"For {same} nights, {files.name} is the very file that it is held against.")
    used = {option for hypnogram in hypnograms for option in hypnogram.options_used}
    return Baseline(files.name, "hypnograms", files.source, description, staged, leaks), used


def _read(entry: Entry, usual: Entry | ReadingOptions, epoch_length: float) -> Hypnogram:
    """Read like the night's own hypnogram, except where its manifest or its columns differ."""

    def read(columns: Entry | ReadingOptions) -> Hypnogram:
        return read_hypnogram(
            entry.hypnogram or entry.recording,
            coding=entry.coding or usual.coding,
            stage_column=entry.stage_column or columns.stage_column,
            time_column=entry.time_column or columns.time_column,
            epoch_length=epoch_length,
        )

    try:
        return read(usual)
    except FeaturelabError:
        return read(replace(usual, stage_column=None, time_column=None))


def _on_the_nights_epochs(hypnogram: Hypnogram, loaded: LoadedCohort, night: int) -> Floats:
    """A probability of 1 for the stage of each epoch, and NaN where it has none."""
    rows, given, n_classes = (
        loaded.cohort.nights[night],
        loaded.given[night],
        loaded.cohort.n_classes,
    )
    codes = hypnogram.codes(given.entry.open() if given.entry else None)
    places = np.rint(rows.onsets / loaded.epoch_length).astype(int)
    if given.entry is None and not given.tables[0].table.metadata:
        held = round(given.tables[0].night.onsets[-1] / loaded.epoch_length) + 1
        if np.count_nonzero(codes[held:] != UNSCORED) > _SPARE_EPOCHS:
            warn(
                f"{hypnogram.path}: has {len(codes)} epochs, and the table's {rows.recording} ends "
                f"after {held}. They are matched by onset_s, so both must count from one moment."
            )
    inside = (places >= 0) & (places < len(codes))
    classes = np.full(len(places), UNSCORED)
    classes[inside] = to_classes(codes, n_classes)[places[inside]]
    return np.where((classes == UNSCORED)[:, None], np.nan, np.eye(n_classes)[classes])
