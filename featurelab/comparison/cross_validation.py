"""Fitting and testing each method on each fold, keeping the folds that are finished."""

import hashlib
import json
import time
import uuid
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

import numpy as np

from featurelab._arrays import Array, Floats, Integers
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.atomic import atomic_path
from featurelab.io.ownership import discard
from featurelab.methods.fitting import Fitter, Selection
from featurelab.methods.learned import Learned
from featurelab.methods.model import model_bytes
from featurelab.methods.predictor import Predictor
from featurelab.runtime.environment import package_versions
from featurelab.runtime.folders import digest
from featurelab.runtime.identity import file_state
from featurelab.runtime.processes import call_with
from featurelab.runtime.workers import Workers, recorded_warnings

ONLY_TRAINING, UNUSED = -1, -2
_ROUNDING_S = 1e-6
# A quick method fits about this many values in the seconds that workers take to load scikit-learn.
_VALUES_WORTH_PROCESSES = 30_000_000
_LEAST_VALUES_OF_A_ROW = 1000  # A narrow row costs as much.


@dataclass(frozen=True)
class MethodRun:
    """One method under one protocol. `folds` has each row's test fold, or a value above."""

    fitter: Fitter
    folds: Integers
    select_once: bool
    apart_s: float = 0  # An epoch that begins less than this from a test epoch is not trained on.

    @property
    def n_folds(self) -> int:
        return int(self.folds.max()) + 1

    def training_rows(self, fold: int | None) -> Integers:
        used, cohort = (self.folds != UNUSED) & (self.folds != fold), self.fitter.cohort
        tested = np.flatnonzero(self.folds == fold)
        for night, places in cohort.by_night(tested) if self.apart_s else ():
            onsets, reach = cohort.nights[night].onsets, self.apart_s - _ROUNDING_S
            overlap = (onsets > onsets[places[0]] - reach) & (onsets < onsets[places[-1]] + reach)
            used[cohort.edges[night] + np.flatnonzero(overlap)] = False
        if not used.any():
            raise FeaturelabError(
                "every epoch overlaps one that is tested, so none is left to train on. "
                "Give a shorter --epoch-length."
            )
        return np.flatnonzero(used)


class FoldRecord(TypedDict):
    training_epochs: int
    training_s: float
    prediction_s: float
    model_bytes: int | None
    learned: Learned
    warnings: list[str]


@dataclass(frozen=True)
class FoldResult:
    probabilities: Floats  # Of the fold's test rows, in order.
    record: FoldRecord


@dataclass(frozen=True)
class _Fold:
    run: MethodRun
    number: int
    path: Path
    selection: Selection | None = None  # Made beforehand, since other folds share it.
    selection_s: float = 0

    @property
    def selection_rows(self) -> Integers:
        return self.run.training_rows(None if self.run.select_once else self.number)


def cross_validate(
    runs: Sequence[MethodRun], cache: Path, workers: Workers
) -> list[list[FoldResult]]:
    """For each run, the result of each fold."""
    plans = []
    for run in runs:
        key = _key(run, run.fitter.method.fingerprint)
        plans.append([_Fold(run, n, cache / f"fold-{key}-{n}.npz") for n in range(run.n_folds)])
    distinct = {fold.path: fold for folds in plans for fold in folds}
    waiting = [fold for path, fold in distinct.items() if _read(path) is None]
    if kept := len(distinct) - len(waiting):
        note(f"Keeping {kept} finished folds.")

    tasks = _with_shared_selections(waiting, workers)
    # The long tasks first, so that the short ones fill the end.
    tasks.sort(key=lambda fold: not fold.run.fitter.method.is_deep)
    if _are_light(tasks):
        workers = workers.for_light_work()
    for _ in workers.run(_test_fold, tasks, "Folds", keep_going=False) if tasks else ():
        pass

    results = [[_must_read(fold.path) for fold in folds] for folds in plans]
    for run, folds in zip(runs, plans, strict=True):
        if run.fitter.method.fingerprint is None:
            note(
                f"{run.fitter.method.name}: its folds are not kept, since a change to its code "
                "might go unnoticed."
            )
            for fold in folds:
                discard(fold.path)
    for message in dict.fromkeys(m for run in results for r in run for m in r.record["warnings"]):
        warn(message)
    return results


def _are_light(folds: Sequence[_Fold]) -> bool:
    values = 0
    for fold in folds:
        if not fold.run.fitter.method.is_quick:
            return False
        width = max(len(fold.run.fitter.column_maps[0].columns), _LEAST_VALUES_OF_A_ROW)
        values += width * len(fold.run.training_rows(fold.number))
    return values < _VALUES_WORTH_PROCESSES


def _with_shared_selections(folds: Sequence[_Fold], workers: Workers) -> list[_Fold]:
    """Select once for folds that would choose alike, as those of two classifiers would."""
    keys: dict[int, str] = {}
    alike = defaultdict(list)
    for index, fold in enumerate(folds):
        run, method = fold.run, fold.run.fitter.method
        selects = method.selector and not method.candidates
        if selects and np.ptp(run.fitter.cohort.classes[fold.selection_rows]):
            if id(run) not in keys:
                keys[id(run)] = _key(run, method.selection_fingerprint)
            alike[keys[id(run)], None if run.select_once else fold.number].append(index)
    shared = [group for (_, number), group in alike.items() if number is None or len(group) > 1]
    prepared, firsts = list(folds), [folds[group[0]] for group in shared]
    for number, made in workers.run(_select, firsts, "Selecting", keep_going=False):
        for index in shared[number]:
            if not isinstance(made, FeaturelabError):
                prepared[index] = replace(folds[index], selection=made[0], selection_s=made[1])
    return prepared


def _select(fold: _Fold, threads: int) -> tuple[Selection, float]:
    """The selection, and the seconds of it that count as the fold's training."""
    fitter, started = fold.run.fitter, time.perf_counter()
    selection = call_with(fitter.method.library, fitter.select, fold.selection_rows, threads)
    return selection, 0 if fold.run.select_once else time.perf_counter() - started


def _test_fold(fold: _Fold, threads: int) -> None:
    call_with(fold.run.fitter.method.library, _fit_and_test, fold, threads)


def _fit_and_test(fold: _Fold, threads: int) -> None:
    training = fold.run.training_rows(fold.number)
    test = np.flatnonzero(fold.run.folds == fold.number)
    with recorded_warnings() as messages:
        started = time.perf_counter()
        fitter, selection = fold.run.fitter.tuned(training, threads), fold.selection
        if fold.run.select_once and not selection:  # Only now is it known with which selector.
            selection = fitter.select(fold.selection_rows, threads)
        predictor, learned = fitter.fit(training, threads, selection)
        trained = time.perf_counter()
        probabilities = fitter.predict(predictor, test)
        record: FoldRecord = {
            "training_epochs": len(training),
            "training_s": round(trained - started + fold.selection_s, 3),
            "prediction_s": round(time.perf_counter() - trained, 3),
            "model_bytes": _size(predictor) if fold.number == 0 else None,
            "learned": learned,
            "warnings": messages,
        }
    with atomic_path(fold.path) as partial, partial.open("wb") as file:
        stored = np.frombuffer(json.dumps(record).encode(), np.uint8)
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


def _key(run: MethodRun, fingerprint: str | None) -> str:
    """All that decides a result, given the steps' fingerprint. Without one, no key matches it."""
    fitter, cohort, maps = run.fitter, run.fitter.cohort, run.fitter.column_maps
    rows = (run.folds, cohort.classes, cohort.subject_of_row, cohort.epochs, cohort.edges)
    tables = dict.fromkeys(part.path for own in maps for night in own.parts for part in night)
    return digest(
        [fingerprint or uuid.uuid4().hex, fitter.seed, fitter.shuffled],
        [run.select_once, run.apart_s, cohort.labels, cohort.trials, cohort.subjects],
        [[own.columns, own.settings] for own in maps],
        list(map(file_state, tables)),
        list(map(_checksum, rows)),
        package_versions(),
    )


def _checksum(array: Array) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()
