"""Intervals from resampling subjects. Epochs of one person are not independent, but people are."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.evaluation.agreement import HEADLINE, headline_scores, number

FEWEST_SUBJECTS = 5
RESAMPLES = 2000

Interval = list[float] | None


def resample(
    confusions: Mapping[str, Integers], seed: int
) -> tuple[dict[str, dict[str, Interval]], list[dict[str, Any]]]:
    """95 % intervals of each method's pooled scores, and of the difference within each pair.

    Each method has (n_subjects, n_classes, n_classes). All see the same resamples, which is what
    pairs the differences. With too few subjects every interval is None.
    """
    n = len(next(iter(confusions.values())))
    draws = RESAMPLES if n >= FEWEST_SUBJECTS else 0
    counts = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), draws).astype(float)
    drawn = {name: headline_scores(np.tensordot(counts, c, 1)) for name, c in confusions.items()}
    pooled = {name: headline_scores(c.sum(axis=0)) for name, c in confusions.items()}
    intervals = {name: {s: _interval(drawn[name][s]) for s in HEADLINE} for name in confusions}
    ranking = sorted(confusions, key=lambda name: -np.nan_to_num(pooled[name]["kappa"], nan=-2))
    differences = [
        {"first": first, "second": second}
        | {
            score: {
                "difference": number(pooled[first][score] - pooled[second][score]),
                "interval": _interval(drawn[first][score] - drawn[second][score]),
            }
            for score in HEADLINE
        }
        for first, second in combinations(ranking, 2)
    ]
    return intervals, differences


def _interval(values: Floats) -> Interval:
    defined = values[np.isfinite(values)]
    return np.percentile(defined, [2.5, 97.5]).tolist() if defined.size else None
