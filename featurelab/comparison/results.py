"""The contents of metrics.json and predictions.parquet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from featurelab._arrays import Floats, Integers
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.cross_validation import FoldResult, MethodRun
from featurelab.evaluation.agreement import brief_scores, confusion_matrix, full_scores
from featurelab.evaluation.uncertainty import resample
from featurelab.stages import class_names

_MOST_LEVELS = 12


@dataclass(frozen=True)
class PooledFolds:
    """A run's test rows in order, and their probabilities."""

    run: MethodRun
    folds: list[FoldResult]
    rows: Integers
    probabilities: Floats

    @classmethod
    def pool(cls, run: MethodRun, folds: list[FoldResult]) -> "PooledFolds":
        rows = np.flatnonzero(run.folds >= 0)
        probabilities = np.empty((len(rows), run.fitter.cohort.n_classes))
        for number, fold in enumerate(folds):
            probabilities[run.folds[rows] == number] = fold.probabilities
        return cls(run, folds, rows, probabilities)

    def confusions(self, group_of_row: Integers) -> dict[int, Integers]:
        cohort, groups = self.run.fitter.cohort, group_of_row[self.rows]
        order = np.argsort(groups, kind="stable")
        labels, starts = np.unique(groups[order], return_index=True)
        scored, predicted = cohort.classes[self.rows], self.probabilities.argmax(axis=1)
        return {
            label: confusion_matrix(scored[part], predicted[part], cohort.n_classes)
            for label, part in zip(labels.tolist(), np.split(order, starts[1:]), strict=True)
        }


def comparison(
    loaded: LoadedCohort,
    tested: Mapping[str, PooledFolds],
    shuffled: Mapping[str, PooledFolds],
    seed: int,
) -> dict[str, Any]:
    """The keys `data`, `methods` and `differences`."""
    cohort, names = loaded.cohort, class_names(loaded.cohort.n_classes)
    by_subject = {name: own.confusions(cohort.subject_of_row) for name, own in tested.items()}
    stacks = {name: np.array(list(own.values())) for name, own in by_subject.items()}
    intervals, differences = resample(stacks, seed)
    methods = {}
    for name, own in tested.items():
        methods[name] = full_scores(stacks[name].sum(axis=0), names) | {
            "intervals": intervals[name],
            "per_subject": {
                cohort.subjects[s]: brief_scores(c) for s, c in by_subject[name].items()
            },
            "by": _breakdowns(loaded, own),
            **_description(own),
        }
        if name in shuffled:
            pooled = np.sum(list(shuffled[name].confusions(cohort.subject_of_row).values()), axis=0)
            methods[name]["shuffled"] = brief_scores(pooled)
    rows = next(iter(tested.values())).rows
    counts = np.bincount(cohort.classes[rows], minlength=len(names)).tolist()
    data = {
        "subjects": len(np.unique(cohort.subject_of_row[rows])),
        "recordings": len(np.unique(cohort.night_of_row[rows])),
        "epochs": len(rows),
        "counts": dict(zip(names, counts, strict=True)),
        "simulated": loaded.simulated,
        "failures": loaded.failures,
    }
    return {"data": data, "methods": methods, "differences": differences}


def predictions(loaded: LoadedCohort, tested: Mapping[str, PooledFolds]) -> pd.DataFrame:
    cohort, names = loaded.cohort, np.array(class_names(loaded.cohort.n_classes), object)
    recordings = np.array([night.recording for night in cohort.nights], object)
    onsets = np.concatenate([night.onsets for night in cohort.nights])
    frames = [
        pd.DataFrame(
            {
                "method": name,
                "subject": np.array(cohort.subjects, object)[cohort.subject_of_row[own.rows]],
                "recording": recordings[cohort.night_of_row[own.rows]],
                "epoch": cohort.epochs[own.rows].astype(np.int32),
                "onset_s": onsets[own.rows],
                "fold": own.run.folds[own.rows].astype(np.int32),
                "stage": names[cohort.classes[own.rows]],
                "predicted": names[own.probabilities.argmax(axis=1)],
                **dict(zip(names, own.probabilities.T.astype(np.float32), strict=True)),
            }
        )
        for name, own in tested.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _description(tested: PooledFolds) -> dict[str, Any]:
    fitter, records = tested.run.fitter, [fold.record for fold in tested.folds]
    by_fold = tested.confusions(tested.run.folds)
    return {
        "kind": "deep" if fitter.method.is_network else "shallow",
        "features": {
            "families": list(fitter.column_map.settings["families"]),
            "channels": [channel for channel in fitter.column_map.channels if channel],
            "count": 0 if fitter.method.is_network else len(fitter.column_map.columns),
            "sampling_frequency": fitter.column_map.settings["sampling_frequency"],
        },
        "cost": {
            "extraction_s": fitter.column_map.seconds,
            "training_s": round(float(np.mean([record["training_s"] for record in records])), 3),
            "prediction_s": round(sum(record["prediction_s"] for record in records), 3),
            "model_bytes": records[0]["model_bytes"],
        },
        "folds": [
            brief_scores(by_fold[number])
            | {"training_epochs": record["training_epochs"], **record["learned"]}
            for number, record in enumerate(records)
        ],
    }


def _breakdowns(loaded: LoadedCohort, tested: PooledFolds) -> dict[str, dict[str, Any]]:
    cohort, breakdowns = loaded.cohort, {}
    for column in dict.fromkeys(key for attributes in loaded.attributes for key in attributes):
        levels, level_of_night = _levels([own.get(column, "") for own in loaded.attributes])
        group_of_row = level_of_night[cohort.night_of_row]
        confusions = tested.confusions(group_of_row)
        if 1 < len(confusions) <= _MOST_LEVELS:
            subjects, groups = cohort.subject_of_row[tested.rows], group_of_row[tested.rows]
            breakdowns[column] = {
                levels[level]: brief_scores(confusion)
                | {"subjects": len(np.unique(subjects[groups == level]))}
                for level, confusion in confusions.items()
            }
    return breakdowns


def _levels(values: Sequence[str]) -> tuple[list[str], Integers]:
    """Numbers with many values, such as ages, are cut into quarters."""
    texts = pd.Series(values, dtype=object)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    numeric = numbers[texts != ""].notna().all()
    if numeric and numbers.nunique() > _MOST_LEVELS // 2:
        quarters = numbers.groupby(pd.qcut(numbers, 4, labels=False, duplicates="drop"))
        bounds = zip(quarters.transform("min"), quarters.transform("max"), strict=True)
        texts = pd.Series([f"{low:g} to {high:g}" for low, high in bounds]).where(texts != "", "")
    order = (numbers if numeric else texts).sort_values(kind="stable").index
    levels = list(dict.fromkeys(texts[order]))
    codes = texts.map({level: index for index, level in enumerate(levels)}).to_numpy(int)
    return [level or "(blank)" for level in levels], codes
