"""Which protocols can be asked for, and the fold of each epoch under them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Integers
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.cross_validation import ONLY_TRAINING, UNUSED, MethodRun
from featurelab.comparison.metrics import Split
from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.methods.definition import Method
from featurelab.methods.fitting import Fitter
from featurelab.methods.rows import Cohort
from featurelab.scores.folds import balanced, by_epoch, by_subject, in_time_blocks

BALANCED_TEST = (
    "The test set was balanced: its epochs were chosen by their labels, so that every class is "
    "equally common, as in no real recording."
)


@dataclass(frozen=True)
class Design:
    """How the user asked for methods to be trained and tested."""

    folds: int | str | None
    split: str
    has_test: bool
    select_once: bool
    also_shuffled: bool
    balanced_test: bool
    seed: int

    def __post_init__(self) -> None:
        if self.split not in ("subject", "epoch"):
            raise unknown_choice("split", self.split, ["subject", "epoch"])
        if self.folds not in (None, "loso") and (not isinstance(self.folds, int) or self.folds < 2):
            raise FeaturelabError(f"--folds is {self.folds!r}. Give a number, 2 or more, or loso.")
        if self.has_test and (self.folds or self.split == "epoch" or self.also_shuffled):
            raise FeaturelabError(
                "--test has no folds. Leave out --folds, --split and --also-shuffled."
            )
        if self.also_shuffled and self.split == "epoch":
            raise FeaturelabError(
                "--also-shuffled goes beside folds by subject. Leave out --split."
            )

    def split_for(self, methods: Sequence[Method], cohort: Cohort) -> Split:
        if not methods:
            return "none"
        if self.has_test or self.split == "epoch":
            return "cohort" if self.has_test else "epoch"
        if len(cohort.subjects) > 1 or cohort.labels.are_stages:
            return "subject"
        holders = np.count_nonzero(_counts(cohort, cohort.night_of_row), axis=0)
        return "recording" if cohort.labels.unit == "recording" and holders.min() > 1 else "time"

    def warn_of_idle_options(self, methods: Sequence[Method], others: dict[str, object]) -> None:
        """`others` are further options that only a trained method has any use for."""
        given = others | {
            "--folds": self.folds,
            "--split": self.split == "epoch",
            "--select-once": self.select_once,
            "--also-shuffled": self.also_shuffled,
        }
        for option in (option for option, value in given.items() if value and not methods):
            warn(f"{option} has no effect, since nothing is trained. Add a --method.")
        if self.select_once and methods and not any(map(_selects, methods)):
            warn("--select-once has no effect, since no method has a selector.")

    def assign_folds(self, loaded: LoadedCohort, split: Split) -> Integers:
        cohort, rows = loaded.cohort, loaded.scored_rows
        assigned = np.full(len(cohort.classes), UNUSED)
        if split == "epoch":
            count = None if self.also_shuffled and self.folds == "loso" else self.folds
            assigned[rows] = by_epoch(cohort.classes[rows], count, self.seed)
        elif split == "subject":
            # Everybody has most of the stages, so there is nothing to stratify.
            counts = None if cohort.labels.are_stages else _counts(cohort, cohort.subject_of_row)
            of_subject = by_subject(cohort.subjects, self.folds, self.seed, counts)
            assigned[rows] = of_subject[cohort.subject_of_row[rows]]
        elif split == "recording" or split == "time":
            assigned[rows] = self._within_one_person(cohort, rows, split)
        else:
            tested_group = 1 if self.has_test else 0
            tested = np.array(loaded.groups) == tested_group
            assigned[rows] = np.where(tested[cohort.night_of_row[rows]], 0, ONLY_TRAINING)
        return assigned

    def _within_one_person(self, cohort: Cohort, rows: Integers, split: Split) -> Integers:
        if isinstance(self.folds, str):
            raise FeaturelabError(
                f"--folds loso needs several subjects, and there is only {cohort.subjects[0]}. "
                "Give a number."
            )
        if split == "recording":
            names, nights = [night.recording for night in cohort.nights], cohort.night_of_row
            return by_subject(names, self.folds, self.seed, _counts(cohort, nights))[nights[rows]]
        if cohort.labels.unit == "epoch":
            return in_time_blocks(len(rows), self.folds)
        # Whole recordings would each take a class out of training.
        return np.concatenate(
            [in_time_blocks(len(own), self.folds) for _, own in cohort.by_night(rows)]
        )

    def test_rows(self, loaded: LoadedCohort, folds: Integers) -> Integers:
        rows = np.flatnonzero(folds >= 0)
        return (
            rows[balanced(loaded.cohort.classes[rows], self.seed)] if self.balanced_test else rows
        )

    def runs(
        self, loaded: LoadedCohort, methods: Sequence[Method], folds: Integers, split: Split
    ) -> list[MethodRun]:
        """One for each method; then, if asked for, one more for each under the papers' protocol."""

        def run(method: Method, folds: Integers, shuffled: bool, once: bool) -> MethodRun:
            fitter = Fitter.of(method, loaded.cohort, loaded.column_maps, self.seed, shuffled)
            apart = loaded.epoch_length if split == "time" and not shuffled else 0
            return MethodRun(fitter, folds, once and _selects(method), apart)

        runs = [run(method, folds, self.split == "epoch", self.select_once) for method in methods]
        if self.also_shuffled and methods:
            shuffled = self.assign_folds(loaded, "epoch")
            runs += [run(method, shuffled, True, True) for method in methods]
        return runs


def _selects(method: Method) -> bool:
    return any(own.selector for own in method.candidates or [method])


def _counts(cohort: Cohort, groups: Integers) -> Integers:
    """Each group's epochs, in each class that occurs."""
    counts, known = np.zeros((groups.max() + 1, len(cohort.labels)), int), cohort.classes >= 0
    np.add.at(counts, (groups[known], cohort.classes[known]), 1)
    return counts[:, counts.any(axis=0)]
