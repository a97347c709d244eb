"""Fitting and testing each method on each fold, keeping the folds that are finished."""

import hashlib
import json
import time
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.atomic import atomic_path
from featurelab.methods.estimators import source_files
from featurelab.methods.fitting import Fitter, Selection
from featurelab.methods.model import model_bytes
from featurelab.methods.predictor import Predictor
from featurelab.runtime.environment import package_versions
from featurelab.runtime.folders import digest
from featurelab.runtime.identity import file_state
from featurelab.runtime.workers import Workers, recorded_warnings


@dataclass(frozen=True)
class MethodRun:
    """One method under one protocol. `folds` has each row's test fold, or a value below."""

    fitter: Fitter
    folds: Integers
    select_once: bool

    @property
    def n_folds(self) -> int:
        return int(self.folds.max()) + 1

    def training_rows(self, fold: int | None) -> Integers:
        return np.flatnonzero((self.folds != UNUSED) & (self.folds != fold))


ONLY_TRAINING, UNUSED = -1, -2


@dataclass(frozen=True)
class FoldResult:
    probabilities: Floats  # Of the fold's test rows, in order.
    record: dict[str, Any]


@dataclass(frozen=True)
class _Fold:
    run: MethodRun
    number: int
    path: Path
    selection: Selection | None = None


def cross_validate(
    runs: Sequence[MethodRun], cache: Path, workers: Workers
) -> list[list[FoldResult]]:
    """For each run, the result of each fold."""
    plans = []
    for run in runs:
        key = _key(run)
        plans.append([_Fold(run, n, cache / f"fold-{key}-{n}.npz") for n in range(run.n_folds)])
    waiting = [[fold for fold in folds if _read(fold.path) is None] for folds in plans]
    if kept := sum(map(len, plans)) - sum(map(len, waiting)):
        note(f"Keeping {kept} finished folds.")

    selecting = [folds for folds in waiting if folds and folds[0].run.select_once]
    chosen = [folds[0].run for folds in selecting]
    for index, selection in workers.run(_select_on_all, chosen, "Selecting", keep_going=False):
        if not isinstance(selection, FeaturelabError):
            selecting[index][:] = [replace(fold, selection=selection) for fold in selecting[index]]
    tasks = [fold for folds in waiting for fold in folds]
    # The long tasks first, so that the short ones fill the end.
    tasks.sort(key=lambda fold: not fold.run.fitter.method.is_network)
    for _ in workers.run(_fit_and_test, tasks, "Folds", keep_going=False):
        pass

    results = [[_must_read(fold.path) for fold in folds] for folds in plans]
    for message in dict.fromkeys(m for run in results for r in run for m in r.record["warnings"]):
        warn(message)
    return results


def _select_on_all(run: MethodRun, threads: int) -> Selection:
    return run.fitter.select(run.training_rows(None), threads)


def _fit_and_test(fold: _Fold, threads: int) -> None:
    fitter = fold.run.fitter
    training = fold.run.training_rows(fold.number)
    test = np.flatnonzero(fold.run.folds == fold.number)
    with recorded_warnings() as messages:
        started = time.perf_counter()
        predictor, learned = fitter.fit(training, threads, fold.selection)
        trained = time.perf_counter()
        probabilities = fitter.predict(predictor, test)
        record = {
            "training_epochs": len(training),
            "training_s": round(trained - started, 3),
            "prediction_s": round(time.perf_counter() - trained, 3),
            "model_bytes": _size(predictor) if fold.number == 0 else None,
            "learned": learned,
        }
    with atomic_path(fold.path) as partial, partial.open("wb") as file:
        stored = np.frombuffer(json.dumps(record | {"warnings": messages}).encode(), np.uint8)
        np.savez(file, probabilities=probabilities, record=stored)


def _size(predictor: Predictor) -> int | None:
    try:
        return len(model_bytes(None, predictor))
    except FeaturelabError:
        return None


def _read(path: Path) -> FoldResult | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return FoldResult(stored["probabilities"], json.loads(stored["record"].tobytes()))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None


def _must_read(path: Path) -> FoldResult:
    if result := _read(path):
        return result
    raise FeaturelabError(
        f"{path}: a worker wrote it, but it cannot be read here. "
        "Put the output on a file system that all machines share."
    )


def _key(run: MethodRun) -> str:
    fitter, column_map = run.fitter, run.fitter.column_map
    rows = (run.folds, fitter.cohort.classes, fitter.cohort.subject_of_row, fitter.cohort.epochs)
    tables = dict.fromkeys(part.path for night in column_map.parts for part in night)
    paths = [*tables, *source_files(fitter.method)]
    return digest(
        [fitter.method.settings, fitter.seed, fitter.shuffled, run.select_once],
        [
            column_map.columns,
            column_map.settings,
            fitter.cohort.n_classes,
            [file_state(p) for p in paths],
        ],
        [hashlib.sha256(array.tobytes()).hexdigest() for array in rows],
        package_versions(),
    )
