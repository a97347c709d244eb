"""Which protocols can be asked for, and the fold of each epoch under them."""

import numpy as np

from featurelab._arrays import Integers
from featurelab.cohort.loading import LoadedCohort
from featurelab.comparison.cross_validation import ONLY_TRAINING, UNUSED
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.evaluation.folds import by_epoch, by_subject


def check_protocol(folds: object, split: str, has_test: bool, also_shuffled: bool) -> None:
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


def assign_folds(loaded: LoadedCohort, split: str, folds: int | str | None, seed: int) -> Integers:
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
