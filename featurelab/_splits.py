"""Folds inside a training set, for estimators that validate their own choices."""

import warnings
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, check_cv

from featurelab._arrays import Array, Integers
from featurelab.errors import FeaturelabError

Split = tuple[Integers, Integers]


def inner_splits(cv: Any, y: Integers, groups: Array | None) -> list[Split]:
    """By subject for several groups, in blocks of time for one, and stratified for none."""
    largest_class = int(np.bincount(y).max())
    if not isinstance(cv, int | float | str | np.number):
        splitter = check_cv(cv)
    elif not isinstance(cv, int | np.integer) or cv < 2:
        raise FeaturelabError(f"cv must be a number of folds, 2 or more; got {cv!r}.")
    elif groups is not None and (n_groups := len(np.unique(groups))) > 1:
        splitter = GroupKFold(min(cv, n_groups))
    elif groups is not None or largest_class < 2:
        splitter = KFold(min(cv, len(y)))
    else:
        splitter = StratifiedKFold(min(cv, largest_class))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class|The groups parameter")
        return list(splitter.split(y, y, groups))
