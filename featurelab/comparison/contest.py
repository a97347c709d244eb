"""One comparison from start to end: a loaded cohort in, metrics and predictions out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from featurelab._arrays import Integers
from featurelab.cohort.inputs import InputFiles, ReadingOptions
from featurelab.cohort.loading import LoadedCohort
from featurelab.cohort.table_settings import stored_trim
from featurelab.comparison.cross_validation import cross_validate
from featurelab.comparison.entrants import (
    Baseline,
    Entrant,
    baseline_entrant,
    pooled,
    trained_entrant,
)
from featurelab.comparison.leaks import find_leaks
from featurelab.comparison.metrics import MethodResult, Metrics, Protocol
from featurelab.comparison.protocol import BALANCED_TEST, Design
from featurelab.comparison.results import Scoreboard
from featurelab.errors import warn
from featurelab.evaluation.label_fit import label_fit
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.definition import Method
from featurelab.methods.overrides import Variant
from featurelab.runtime.environment import package_versions
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names

_LEAST_KAPPA_OF_A_JUDGE = 0.4


@dataclass(frozen=True)
class Contest:
    """Methods and baselines on the same test epochs."""

    groups: Sequence[InputFiles]
    reading: ReadingOptions
    loaded: LoadedCohort
    design: Design
    variants: Sequence[Variant]

    @cached_property
    def test_nights(self) -> list[int]:
        return np.unique(self.loaded.cohort.night_of_row[self._rows]).tolist()

    def enter(self, baseline: Baseline) -> Entrant:
        return baseline_entrant(baseline, self.loaded.cohort, self._rows, self._flattering_all)

    def run(
        self, baselines: dict[str, Entrant], cache: Path, workers: Workers, *, judge_labels: bool
    ) -> tuple[Metrics, pd.DataFrame]:
        """With `judge_labels`, the best predictions also show which hypnograms are shifted."""
        methods, rows, board = self._methods, self._rows, Scoreboard(self.loaded, self._rows)
        runs = self.design.runs(self.loaded, methods, self._folds)
        leaks = find_leaks(self.loaded, self.design.split_for(methods), runs[: len(methods)])
        leaks += self._flattering_all
        finished = list(zip(runs, cross_validate(runs, cache, workers), strict=True))
        entrants = {
            method.name: trained_entrant(variant, *done, rows, leaks)
            for method, variant, done in zip(methods, self.variants, finished, strict=False)
        } | baselines
        sources = [own.description["baseline"]["source"] for own in baselines.values()]
        not_by = [" ".join(source.lower().split()) for source in sources]
        results = {name: board.result(entrant, not_by) for name, entrant in entrants.items()}
        for method, shuffled in zip(methods, finished[len(methods) :], strict=False):
            results[method.name]["shuffled"] = board.scores(pooled(*shuffled)[rows].argmax(axis=1))
        if judge_labels:
            self._warn_of_misfits(entrants, results)
        protocol = self._protocol(leaks)
        metrics: Metrics = {
            "format_version": FORMAT_VERSIONS["metrics"],
            "protocol": protocol,
            "data": board.data(protocol["trim_wake"]),
            "methods": results,
            "differences": board.pairs(entrants),
        }
        return metrics, board.predictions(entrants, self._folds)

    def _warn_of_misfits(
        self, entrants: dict[str, Entrant], results: dict[str, MethodResult]
    ) -> None:
        """Only by a method that has not seen these labels, and that mostly agrees with them."""
        cohort = self.loaded.cohort
        judges = [n for n, own in results.items() if own["calibration"] and not own["optimistic"]]
        kappa, best = max(((results[n]["kappa"] or 0, n) for n in judges), default=(0, ""))
        if kappa < _LEAST_KAPPA_OF_A_JUDGE:
            return
        probabilities = np.full((len(cohort.classes), cohort.n_classes), np.nan)
        probabilities[self._rows] = entrants[best].probabilities
        for index in self.test_nights:
            night, own = cohort.nights[index], slice(*cohort.edges[index : index + 2])
            # A method that mixes up two stages in one night is no reason to doubt their coding.
            fit = label_fit(probabilities[own], night.stages, night.epochs)
            if shifted := fit.findings().get("shift"):
                warn(f"{cohort.label(index)}: {shifted}")

    @cached_property
    def _methods(self) -> list[Method]:
        return [variant.named() for variant in self.variants]

    @cached_property
    def _folds(self) -> Integers:
        return self.design.assign_folds(self.loaded, self.design.split_for(self._methods))

    @cached_property
    def _rows(self) -> Integers:
        return self.design.test_rows(self.loaded, self._folds)

    @property
    def _flattering_all(self) -> list[str]:
        return [BALANCED_TEST] if self.design.balanced_test else []

    def _protocol(self, leaks: list[str]) -> Protocol:
        design, reading, loaded, trains = (
            self.design,
            self.reading,
            self.loaded,
            bool(self.variants),
        )
        inputs, *test = ([path.as_posix() for path in found.named] for found in self.groups)
        trim_wake = stored_trim(loaded.sources) if reading.trim_wake is None else reading.trim_wake
        return {
            "inputs": inputs,
            "test": test[0] if test else None,
            "split": design.split_for(self._methods),
            "select_once": design.select_once and trains,
            "also_shuffled": design.also_shuffled and trains,
            "balanced_test": design.balanced_test,
            "optimistic": bool(leaks),
            "leaks": leaks,
            "folds": int(self._folds.max()) + 1 if trains else 0,
            "seed": design.seed,
            "classes": list(class_names(loaded.cohort.n_classes)),
            "channels": list(reading.channel_names),
            "coding": reading.coding,
            "stage_column": reading.stage_column,
            "time_column": reading.time_column,
            "epoch_length": loaded.epoch_length,
            "trim_wake": trim_wake,
            "unknown_subjects": loaded.unknown_subjects,
            "methods": {method.name: method.settings for method in self._methods},
            "versions": package_versions(),
        }
