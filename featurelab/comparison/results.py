"""Scoring what is compared: the contents of metrics.json and predictions.parquet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from featurelab._arrays import Integers
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.entrants import Entrant
from featurelab.comparison.metrics import Data, Group, MethodResult, Pair
from featurelab.evaluation import uncertainty
from featurelab.evaluation.agreement import (
    BriefScores,
    brief_scores,
    confusion_matrix,
    confusions_by_group,
    full_scores,
)
from featurelab.evaluation.calibration import calibration
from featurelab.evaluation.trimming import wake_margin
from featurelab.stages import UNSCORED, class_names

_MOST_LEVELS = 12


@dataclass(frozen=True)
class Scoreboard:
    """Holds predictions for the ascending test `rows` of a cohort against the scorer's stages."""

    loaded: LoadedCohort
    rows: Integers

    def data(self, trim_wake: float | None) -> Data:
        cohort, names = self.loaded.cohort, class_names(self.loaded.cohort.n_classes)
        nights = [cohort.nights[night] for night in np.unique(cohort.night_of_row[self.rows])]
        margin = wake_margin((night.stages, night.epochs) for night in nights)
        if trim_wake is None and margin is not None:
            trim_wake = margin * self.loaded.epoch_length / 60
        counts = np.bincount(self._scored, minlength=len(names)).tolist()
        return {
            "subjects": len(np.unique(self._subjects)),
            "recordings": len(nights),
            "epochs": len(self.rows),
            "counts": dict(zip(names, counts, strict=True)),
            "simulated": self.loaded.simulated,
            "trimmed_wake_min": trim_wake,
            "failures": self.loaded.failures,
        }

    def result(self, entrant: Entrant, not_by: Sequence[str] = ()) -> MethodResult:
        """`not_by` names the manifest's columns that hold files rather than groups."""
        cohort, predicted = self.loaded.cohort, entrant.predicted
        by_subject, given, calibrated = self._by_subject(predicted), predicted != UNSCORED, None
        if entrant.probabilities is not None:
            confidence = entrant.probabilities[given].max(axis=1)
            calibrated = calibration(confidence, (predicted == self._scored)[given])
        columns = dict.fromkeys(key for own in self.loaded.attributes for key in own)
        groups = {key: self._groups(predicted, key) for key in columns if key not in not_by}
        return {
            **full_scores(by_subject.sum(axis=0), class_names(cohort.n_classes)),
            "intervals": uncertainty.intervals(by_subject),
            "calibration": calibrated,
            "per_subject": {
                subject: brief_scores(confusion)
                for subject, confusion in zip(cohort.subjects, by_subject, strict=True)
                if confusion.any()
            },
            "by": {key: own for key, own in groups.items() if 1 < len(own) <= _MOST_LEVELS},
            **entrant.description,
        }

    def scores(self, predicted: Integers) -> BriefScores:
        return brief_scores(confusion_matrix(self._scored, predicted, self.loaded.cohort.n_classes))

    def pairs(self, entrants: Mapping[str, Entrant]) -> list[Pair]:
        kappas = {name: self.scores(own.predicted)["kappa"] for name, own in entrants.items()}
        ranking = sorted(kappas, key=lambda name: (kappas[name] is None, -(kappas[name] or 0)))
        stacks = {name: self._by_subject(own.predicted) for name, own in entrants.items()}
        names, pairs = list(combinations(ranking, 2)), list[Pair]()
        for first, second in names:
            one, other = stacks[first], stacks[second]
            if min(one.sum(), other.sum()) < len(self.rows):
                both = np.array([entrants[first].predicted, entrants[second].predicted])
                one, other = map(self._by_subject, np.where(both.min(axis=0) < 0, UNSCORED, both))
            found = uncertainty.differences(one, other, len(names))
            pairs.append(
                {
                    "first": first,
                    "second": second,
                    "epochs": int(one.sum()),
                    "accuracy": found["accuracy"],
                    "macro_f1": found["macro_f1"],
                    "kappa": found["kappa"],
                }
            )
        return pairs

    def predictions(self, entrants: Mapping[str, Entrant], folds: Integers) -> pd.DataFrame:
        """A row for each method, and each test epoch to which it gave a stage."""
        cohort, rows = self.loaded.cohort, self.rows
        names = np.array(class_names(cohort.n_classes), object)
        recordings = np.array([night.recording for night in cohort.nights], object)
        epochs = {
            "subject": np.array(cohort.subjects, object)[self._subjects],
            "recording": recordings[cohort.night_of_row[rows]],
            "epoch": cohort.epochs[rows].astype(np.int32),
            "onset_s": np.concatenate([night.onsets for night in cohort.nights])[rows],
            "fold": folds[rows].astype(np.int32),
            "stage": names[self._scored],
        }
        frames = []
        for name, own in entrants.items():
            chances = np.full((len(rows), len(names)), np.nan, np.float32)
            if own.probabilities is not None:
                chances[:] = own.probabilities
            columns = {
                "predicted": names[own.predicted],
                **dict(zip(names, chances.T, strict=True)),
            }
            frame = pd.DataFrame({"method": name, **epochs, **columns})
            frames.append(frame[own.predicted != UNSCORED])
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def _scored(self) -> Integers:
        return self.loaded.cohort.classes[self.rows]

    @cached_property
    def _subjects(self) -> Integers:
        return self.loaded.cohort.subject_of_row[self.rows]

    def _by_subject(self, predicted: Integers) -> Integers:
        cohort = self.loaded.cohort
        return confusions_by_group(
            self._scored, predicted, cohort.n_classes, self._subjects, len(cohort.subjects)
        )

    def _groups(self, predicted: Integers, column: str) -> dict[str, Group]:
        cohort = self.loaded.cohort
        levels, level_of_night = _levels([own.get(column, "") for own in self.loaded.attributes])
        groups = np.where(predicted == UNSCORED, -1, level_of_night[cohort.night_of_row[self.rows]])
        stack = confusions_by_group(self._scored, predicted, cohort.n_classes, groups, len(levels))
        present = np.flatnonzero(stack.any(axis=(1, 2)))[: _MOST_LEVELS + 1]
        return {
            levels[level]: {
                **brief_scores(stack[level]),
                "subjects": len(np.unique(self._subjects[groups == level])),
            }
            for level in present
        }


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
