"""Noticing the ways in which test epochs, or their labels, can reach training."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from featurelab._arrays import Floats
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.cross_validation import MethodRun
from featurelab.comparison.entrants import some_of
from featurelab.errors import warn
from featurelab.evaluation.duplicates import find_duplicates, spread_columns
from featurelab.methods.cohort import ColumnMap, ColumnReader, StoredEpochs
from featurelab.methods.extraction import split_column
from featurelab.methods.fitting import Fitter

_NIGHTS_INSPECTED = 5
_FEWEST_EPOCHS = 20
_PARTS_OF_AN_EPOCH = 4


def find_leaks(loaded: LoadedCohort, split: str, runs: Sequence[MethodRun]) -> list[str]:
    """Each as a sentence. Any of them makes the result of the trained methods optimistic."""
    if not runs:
        return []
    leaks = []
    if split == "epoch":
        leaks.append("Epochs of one person are in both the training and the test folds.")
    elif loaded.unknown_subjects:
        warn(
            f"{loaded.unknown_subjects} recordings name no subject, so each counts as one person. "
            "Two nights of one person would leak: give a manifest with a subject column."
        )
    if any(run.select_once for run in runs):
        leaks.append("Features were selected on all the data, test epochs included.")
    subjects = [night.subject for night in loaded.cohort.nights]
    sides = [{s for s, g in zip(subjects, loaded.groups, strict=True) if g == n} for n in (0, 1)]
    if both := sorted(sides[0] & sides[1]):
        leaks.append(f"The subjects {some_of(both)} are in both cohorts.")
    leaks += _copies(loaded, split, runs[0].fitter)
    for column_map in {tuple(m.columns): m for m in loaded.column_maps.values()}.values():
        leaks += _telling_columns(loaded, column_map)
    return list(dict.fromkeys(leaks))


def _copies(loaded: LoadedCohort, split: str, fitter: Fitter) -> Iterator[str]:
    """A night that is there twice is a leak if one copy can be trained on and the other tested."""
    cohort, by_file = loaded.cohort, defaultdict(list)
    for night, source in enumerate(loaded.sources):
        if identity := source.table.metadata.get("identity"):
            by_file[identity[1]].append(night)
    groups = find_duplicates(_telling_values(fitter))
    known = {night for group in groups for night in group}
    groups += [own for own in by_file.values() if own[1:] and not known.issuperset(own)]
    for group in groups:
        subjects = sorted({cohort.nights[night].subject for night in group})
        sides = {loaded.groups[night] for night in group} if split == "cohort" else subjects
        if len(sides) > 1 and len(subjects) > 1:
            yield f"The subjects {some_of(subjects)} have copies of one recording."
        else:
            nights = some_of([cohort.label(night) for night in group])
            warn(f"{nights} are copies of one recording, which so counts twice. Keep one.")


def _telling_values(fitter: Fitter) -> Iterator[Floats]:
    """A few columns of each night. For a network, the amplitude of each part of each epoch."""
    column_map = fitter.column_map
    read = ColumnReader(column_map, spread_columns(len(column_map.columns)))
    for night in range(len(fitter.cohort.nights)):
        if fitter.method.is_network:
            parts = np.array_split(StoredEpochs(column_map, [night])[:], _PARTS_OF_AN_EPOCH, axis=2)
            yield np.hstack([part.std(axis=2) for part in parts])
        else:
            yield read(night)


def _telling_columns(loaded: LoadedCohort, column_map: ColumnMap) -> Iterator[str]:
    """Among the columns of a table made elsewhere, the stage or the time under another name."""
    foreign = [index for index, name in enumerate(column_map.columns) if not split_column(name)[1]]
    if not column_map.parts[0][0].names or not foreign:
        return
    read, nights = (
        ColumnReader(column_map, np.array(foreign)),
        loaded.cohort.nights[:_NIGHTS_INSPECTED],
    )
    values = [read(night) for night in range(len(nights))]
    stages, rows = np.concatenate([night.stages for night in nights]), np.concatenate(values)
    scored = np.unique(stages[stages >= 0])
    if len(rows) < _FEWEST_EPOCHS or len(scored) < 2:
        return
    steady = np.all([np.ptp(rows[stages == stage], axis=0) == 0 for stage in scored], axis=0)
    for index in np.flatnonzero(steady & (np.ptp(rows[stages >= 0], axis=0) > 0))[:3]:
        yield f"The column {column_map.columns[foreign[index]]} follows from the scored stage."
    steps = np.concatenate([np.diff(night, axis=0) for night in values])
    for index in (
        np.flatnonzero((steps > 0).all(axis=0) | (steps < 0).all(axis=0))[:3] if len(steps) else ()
    ):
        warn(
            f"the column {column_map.columns[foreign[index]]} is the position in the night. If "
            "wake was trimmed by its labels, that leaks them: drop the column."
        )
