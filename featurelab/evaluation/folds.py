"""Which epochs are tested, and in which fold."""

from collections.abc import Sequence

import numpy as np

from featurelab._arrays import Integers
from featurelab.errors import FeaturelabError, warn

DEFAULT_FOLDS = 10


def by_subject(subjects: Sequence[str], folds: int | str | None, seed: int) -> Integers:
    """Subjects are assigned at random, since their numbering often follows age or diagnosis."""
    if len(subjects) < 2:
        raise FeaturelabError(
            f"folds by subject need two subjects with scored epochs, and have only {subjects[0]}. "
            "Add subjects, give a --test cohort, or accept the optimistic --split epoch."
        )
    count = len(subjects) if folds == "loso" else int(folds or DEFAULT_FOLDS)
    if folds and count > len(subjects):
        warn(
            f"{count} folds need as many subjects. Using one fold for each of the {len(subjects)}."
        )
    return np.random.default_rng(seed).permutation(len(subjects)) % count


def by_epoch(classes: Integers, folds: int | str | None, seed: int) -> Integers:
    """Shuffled, with each class spread evenly over the folds."""
    if folds == "loso":
        raise FeaturelabError("--folds loso goes by subject. With --split epoch, give a number.")
    order = np.lexsort((np.random.default_rng(seed).random(len(classes)), classes))
    return np.argsort(order) % int(folds or DEFAULT_FOLDS)


def balanced(classes: Integers, seed: int) -> Integers:
    """The ascending places of as many epochs of each class as the rarest one has."""
    order = np.random.default_rng(seed).permutation(len(classes))
    present, counts = np.unique(classes, return_counts=True)
    return np.sort(np.concatenate([order[classes[order] == c][: counts.min()] for c in present]))
