"""`evaluate`: comparing methods on the same folds."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from featurelab.cohort.inputs import InputFiles, Inputs, ReadingOptions, find_inputs
from featurelab.cohort.loading import load_cohort, refuse_tables_for_networks
from featurelab.cohort.table_settings import stored_trim
from featurelab.comparison import results
from featurelab.comparison.cross_validation import MethodRun, cross_validate
from featurelab.comparison.files import as_json, write_predictions
from featurelab.comparison.leaks import find_leaks
from featurelab.comparison.protocol import assign_folds, check_protocol
from featurelab.errors import FeaturelabError
from featurelab.io.atomic import write_text
from featurelab.io.ownership import CACHE, refuse_foreign
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.definition import DEFAULT_METHOD, Method
from featurelab.methods.fitting import Fitter
from featurelab.methods.overrides import Overrides
from featurelab.methods.preflight import checked_methods
from featurelab.report import write_comparison
from featurelab.runtime.environment import package_versions
from featurelab.runtime.folders import record_failures, working_in
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names

_OUTPUTS = ("predictions.parquet", "metrics.json", "report.html")


@dataclass(frozen=True)
class Evaluation:
    """`metrics` and `predictions` are what the files of those names hold."""

    metrics: dict[str, Any]
    predictions: pd.DataFrame
    failures: dict[str, str]

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self.metrics['methods'])}>"


def evaluate(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    methods: Sequence[str | Path] | str | Path = DEFAULT_METHOD,
    folds: int | Literal["loso"] | None = None,
    test: Inputs | None = None,
    split: Literal["subject", "epoch"] = "subject",
    select_once: bool = False,
    also_shuffled: bool = False,
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    seed: int = 0,
    device: str | None = None,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Evaluation:
    """Cross-validate each method, and write the report, metrics and predictions to `out`.

    `inputs` are paths of recordings, folders, manifests or features tables. Folds are by subject,
    and everything is learned inside them. With `test`, methods train on `inputs` and are tested on
    that cohort. `split="epoch"` and `select_once` reproduce the optimistic protocol of some papers;
    `also_shuffled` runs that protocol beside the honest one. Features and finished folds are kept
    in `out` for the next run.
    """
    check_protocol(folds, split, test is not None, also_shuffled)
    reading = ReadingOptions(channels, coding, stage_column, epoch_length, trim_wake)
    groups = [find_inputs(paths, reading) for paths in (inputs, test) if paths is not None]
    _refuse_clashes(groups, out)
    chosen = checked_methods(methods, overrides, classes, seed, device)
    refuse_tables_for_networks(groups, chosen)
    workers = Workers(n_jobs, scheduler)
    workers.check()
    with working_in(out) as folder, working_in(folder / CACHE) as cache:
        outputs = [folder / name for name in _OUTPUTS]
        refuse_foreign(outputs, (path for found in groups for path in found.files()))
        loaded = load_cohort(groups, chosen, reading, classes, cache, workers)
        record_failures(folder, loaded.failures)
        split_by: str = "cohort" if test is not None else split

        def run(method: Method, by: str, once: bool) -> MethodRun:
            fitter = Fitter(
                method, loaded.cohort, loaded.column_maps[method.name], seed, by == "epoch"
            )
            return MethodRun(fitter, assignments[by], once and "select" in method.settings)

        assignments = {split_by: assign_folds(loaded, split_by, folds, seed)}
        runs = [run(method, split_by, select_once) for method in chosen]
        if also_shuffled:
            assignments["epoch"] = assign_folds(
                loaded, "epoch", None if folds == "loso" else folds, seed
            )
            runs += [run(method, "epoch", True) for method in chosen]
        leaks = find_leaks(loaded, split_by, runs[: len(chosen)])
        pooled = list(map(results.PooledFolds.pool, runs, cross_validate(runs, cache, workers)))
        names = [method.name for method in chosen]
        tested = dict(zip(names, pooled, strict=False))
        shuffled = dict(zip(names, pooled[len(names) :], strict=False))

        protocol = {
            "inputs": [path.as_posix() for path in groups[0].named],
            "test": [path.as_posix() for path in groups[1].named] if test is not None else None,
            "split": split_by,
            "select_once": select_once,
            "also_shuffled": also_shuffled,
            "optimistic": bool(leaks),
            "leaks": leaks,
            "folds": runs[0].n_folds,
            "seed": seed,
            "classes": list(class_names(classes)),
            "channels": list(reading.channel_names),
            "coding": coding,
            "stage_column": stage_column,
            "epoch_length": loaded.column_maps[names[0]].settings["epoch_length"],
            "trim_wake": stored_trim(loaded.sources) if trim_wake is None else trim_wake,
            "unknown_subjects": loaded.unknown_subjects,
            "methods": {method.name: method.settings for method in chosen},
            "versions": package_versions(),
        }
        metrics = {"format_version": FORMAT_VERSIONS["metrics"], "protocol": protocol}
        text = as_json(metrics | results.comparison(loaded, tested, shuffled, seed))
        result = Evaluation(json.loads(text), results.predictions(loaded, tested), loaded.failures)
        if out is not None:
            write_predictions(outputs[0], result.predictions)
            write_text(outputs[1], text)
            write_comparison(folder, result.metrics, result.predictions)
    return result


def _refuse_clashes(groups: Sequence[InputFiles], out: str | Path | None) -> None:
    if out is not None and Path(out).resolve() in (
        p.resolve() for g in groups if g.tables for p in g.named
    ):
        raise FeaturelabError(
            f"{out}: holds the features, and predictions would spoil it. Choose another output."
        )
    sides = [{entry.recording.resolve() for entry in found.entries} for found in groups]
    if len(sides) == 2 and (both := sorted(sides[0] & sides[1])):
        raise FeaturelabError(f"{both[0]}: is in both cohorts. Take it out of one.")
