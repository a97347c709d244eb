"""`evaluate`: comparing methods on the same folds."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from featurelab._arrays import Integers
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.evaluation.folds import by_epoch, by_subject
from featurelab.io.atomic import atomic_path, refuse_overwriting, write_text
from featurelab.io.tables.layout import METADATA_KEY
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.definition import DEFAULT_METHOD, Method
from featurelab.methods.fitting import Fitter
from featurelab.methods.overrides import Overrides
from featurelab.report._comparison import write_comparison
from featurelab.stages import class_names
from featurelab.workflows import results
from featurelab.workflows.cross_validation import ONLY_TRAINING, UNUSED, Run, cross_validate
from featurelab.workflows.folders import CACHE, record_failures, working_in
from featurelab.workflows.inputs import Found, Inputs, Reading, find
from featurelab.workflows.leaks import find_leaks
from featurelab.workflows.loading import Loaded, load, refuse_tables_for_networks
from featurelab.workflows.study import checked_methods, package_versions
from featurelab.workflows.table_settings import stored_trim
from featurelab.workflows.workers import Workers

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
    _check_protocol(folds, split, test is not None, also_shuffled)
    reading = Reading(channels, coding, stage_column, epoch_length, trim_wake)
    groups = [find(paths, reading) for paths in (inputs, test) if paths is not None]
    _refuse_clashes(groups, out)
    chosen = checked_methods(methods, overrides, classes, seed, device)
    refuse_tables_for_networks(groups, chosen)
    workers = Workers(n_jobs, scheduler)
    workers.check()
    with working_in(out) as folder, working_in(folder / CACHE) as cache:
        outputs = [folder / name for name in _OUTPUTS]
        refuse_overwriting(outputs, (path for found in groups for path in found.files()))
        loaded = load(groups, chosen, reading, classes, cache, workers)
        record_failures(folder, loaded.failures)
        split_by: str = "cohort" if test is not None else split

        def run(method: Method, by: str, once: bool) -> Run:
            fitter = Fitter(method, loaded.cohort, loaded.views[method.name], seed, by == "epoch")
            return Run(fitter, assignments[by], once and "select" in method.settings)

        assignments = {split_by: _assign(loaded, split_by, folds, seed)}
        runs = [run(method, split_by, select_once) for method in chosen]
        if also_shuffled:
            assignments["epoch"] = _assign(
                loaded, "epoch", None if folds == "loso" else folds, seed
            )
            runs += [run(method, "epoch", True) for method in chosen]
        leaks = find_leaks(loaded, split_by, runs[: len(chosen)])
        pooled = list(map(results.Tested.pool, runs, cross_validate(runs, cache, workers)))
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
            "epoch_length": loaded.views[names[0]].settings["epoch_length"],
            "trim_wake": stored_trim(loaded.sources) if trim_wake is None else trim_wake,
            "unknown_subjects": loaded.unknown_subjects,
            "methods": {method.name: method.settings for method in chosen},
            "versions": package_versions(),
        }
        metrics = {"format_version": FORMAT_VERSIONS["metrics"], "protocol": protocol}
        text = _as_json(metrics | results.comparison(loaded, tested, shuffled, seed))
        result = Evaluation(json.loads(text), results.predictions(loaded, tested), loaded.failures)
        if out is not None:
            _write_predictions(outputs[0], result.predictions)
            write_text(outputs[1], text)
            write_comparison(folder, result.metrics, result.predictions)
    return result


def _check_protocol(folds: object, split: str, has_test: bool, also_shuffled: bool) -> None:
    if split not in ("subject", "epoch"):
        raise unknown_choice("split", split, ["subject", "epoch"])
    if folds not in (None, "loso") and (not isinstance(folds, int) or folds < 2):
        raise FeaturelabError(f"--folds is {folds!r}. Give a number, 2 or more, or loso.")
    if has_test and (folds or split == "epoch" or also_shuffled):
        raise FeaturelabError(
            "--test has no folds. Leave out --folds, --split and --also-shuffled."
        )
    if also_shuffled and split == "epoch":
        raise FeaturelabError("--also-shuffled goes beside folds by subject. Leave out --split.")


def _refuse_clashes(groups: Sequence[Found], out: str | Path | None) -> None:
    if out is not None and Path(out).resolve() in (
        p.resolve() for g in groups if g.tables for p in g.named
    ):
        raise FeaturelabError(
            f"{out}: holds the features, and predictions would spoil it. Choose another output."
        )
    sides = [{entry.recording.resolve() for entry in found.entries} for found in groups]
    if len(sides) == 2 and (both := sorted(sides[0] & sides[1])):
        raise FeaturelabError(f"{both[0]}: is in both cohorts. Take it out of one.")


def _assign(loaded: Loaded, split: str, folds: int | str | None, seed: int) -> Integers:
    cohort, rows = loaded.cohort, loaded.scored_rows
    assigned = np.full(len(cohort.classes), UNUSED)
    if split == "cohort":
        assigned[rows] = np.where(
            np.array(loaded.groups)[cohort.night_of_row[rows]], 0, ONLY_TRAINING
        )
    elif split == "epoch":
        assigned[rows] = by_epoch(cohort.classes[rows], folds, seed)
    else:
        assigned[rows] = by_subject(cohort.subjects, folds, seed)[cohort.subject_of_row[rows]]
    return assigned


def _as_json(metrics: dict[str, Any]) -> str:
    """Indented, except that a list of numbers or names stays on one line."""

    def lines(value: Any, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
            items = [f"{inner}{json.dumps(k)}: {lines(v, inner)}" for k, v in value.items()]
            return "{\n" + ",\n".join(items) + f"\n{indent}}}"
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            return "[\n" + ",\n".join(inner + lines(v, inner) for v in value) + f"\n{indent}]"
        return json.dumps(value, default=str)

    return lines(metrics, "") + "\n"


def _write_predictions(path: Path, predictions: pd.DataFrame) -> None:
    metadata = {METADATA_KEY: json.dumps({"format_version": FORMAT_VERSIONS["predictions"]})}
    table = pa.Table.from_pandas(predictions, preserve_index=False)
    with atomic_path(path) as partial:
        pq.write_table(table.replace_schema_metadata(metadata), partial, compression="zstd")
