"""How far two groups of people differ in a measure, and how far two scorings of it agree."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Floats

Interval = tuple[float, float]

AGREEMENT_DEVIATIONS = 1.96
_FEWEST_FOR_CORRELATION = 4
_ROUNDING = 1e-9


class EffectSize(NamedTuple):
    hedges_g: float
    interval: Interval


class BlandAltman(NamedTuple):
    """Of the differences. `slope` and `intercept` regress them on the mean of both values."""

    bias: float
    limits: Interval | None = None
    bias_interval: Interval | None = None
    slope: float | None = None
    intercept: float | None = None
    slope_interval: Interval | None = None


def effect_size(group: Mapping[str, float], reference: Mapping[str, float]) -> EffectSize | None:
    """From a value for each person. Those in both groups, as in a crossover, count as pairs."""
    ours, theirs = np.array([*group.values()]), np.array([*reference.values()])
    n, m = len(ours), len(theirs)
    if min(n, m) < 2 or not (_varies(ours) or _varies(theirs)):
        return None
    pairs = np.array([(value, reference[who]) for who, value in group.items() if who in reference])
    correlation, n_pairs = 0.0, len(pairs)
    if n_pairs >= _FEWEST_FOR_CORRELATION and all(map(_varies, pairs.T)):
        correlation = float(np.corrcoef(pairs.T)[0, 1])
    deviation = math.sqrt((n * ours.var() + m * theirs.var()) / (n + m - 2))
    freedom = (n + m - 2) / (1 + correlation**2 * 2 * n_pairs / (n + m))
    g = float(ours.mean() - theirs.mean()) / deviation * (1 - 3 / (4 * freedom - 1))
    variance = 1 / n + 1 / m - 2 * correlation * n_pairs / (n * m) + g**2 / (2 * freedom)
    people = n + m - n_pairs
    return EffectSize(g, _around(g, math.sqrt(max(variance, 0)), max(people - 2, 1)))


def bland_altman(values: Floats, reference: Floats, people: Sequence[str]) -> BlandAltman:
    """Of nights. The intervals come from leaving out one person at a time."""
    means, differences = (values + reference) / 2, values - reference
    bias = float(differences.mean())
    if len(values) < 2:
        return BlandAltman(bias)
    reach = AGREEMENT_DEVIATIONS * float(differences.std(ddof=1))
    x, y = means - means.mean(), differences - bias
    person = np.unique(people, return_inverse=True)[1]
    sums = np.array([np.bincount(person, term) for term in (np.ones(len(x)), x, y, x * x, x * y)])
    n, sum_x, sum_y, sum_xx, sum_xy = sums.sum(axis=1, keepdims=True) - sums
    found = BlandAltman(bias, (bias - reach, bias + reach))
    if len(n) > 1:
        found = found._replace(bias_interval=_jackknife(bias, sum_y / n, len(n) - 1))
    if len(n) > 2 and _varies(means):
        slope = float(x @ y / (x @ x))
        found = found._replace(slope=slope, intercept=bias - slope * float(means.mean()))
        if ((spread := sum_xx - sum_x**2 / n) > _ROUNDING * (x @ x)).all():
            slopes = (sum_xy - sum_x * sum_y / n) / spread
            found = found._replace(slope_interval=_jackknife(slope, slopes, len(n) - 2))
    return found


@lru_cache
def student_quantile(freedom: int) -> float:
    """The 97.5th percentile of t. Importing SciPy for it would slow a summary by a quarter."""
    # With t = sqrt(freedom) tan(angle), the density is a power of the angle's cosine.
    edges = np.linspace(0, min(math.pi / 2, 8 / math.sqrt(freedom)), 4001)
    area = np.cumsum(np.cos((edges[1:] + edges[:-1]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * area[-1], area, edges[1:]))


def _jackknife(value: float, left_out: Floats, freedom: int) -> Interval:
    return _around(value, math.sqrt((len(left_out) - 1) * left_out.var()), freedom)


def _around(value: float, error: float, freedom: int) -> Interval:
    reach = student_quantile(freedom) * error
    return value - reach, value + reach


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())
