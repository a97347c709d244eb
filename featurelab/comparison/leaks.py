"""Noticing the ways in which test epochs, or their labels, can reach training."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.cross_validation import MethodRun
from featurelab.errors import warn
from featurelab.methods.cohort import ColumnMap, ColumnReader
from featurelab.methods.extraction import split_column

_NIGHTS_INSPECTED = 5
_FEWEST_EPOCHS = 20


def find_leaks(loaded: LoadedCohort, split: str, runs: Sequence[MethodRun]) -> list[str]:
    """Each as a sentence. Any of them makes the result optimistic."""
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
        leaks.append(f"The subjects {', '.join(both[:5])} are in both cohorts.")
    if copies := _subjects_sharing_a_recording(loaded):
        leaks.append(f"The subjects {', '.join(copies[:5])} have copies of one recording.")
    for run in runs:
        leaks += _telling_columns(loaded, run.fitter.column_map)
    return list(dict.fromkeys(leaks))


def _subjects_sharing_a_recording(loaded: LoadedCohort) -> list[str]:
    owners = defaultdict(set)
    for source in loaded.sources:
        if identity := source.table.metadata.get("identity"):
            owners[identity[1]].add(source.night.subject)
    return next((sorted(subjects) for subjects in owners.values() if len(subjects) > 1), [])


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
