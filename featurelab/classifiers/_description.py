"""Turning a table's columns into values that can be averaged over time: logs and log ratios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

import numpy as np

from featurelab._arrays import Floats
from featurelab.classifiers._hum import HumRepair, learn_repairs
from featurelab.errors import FeaturelabError

_LEVELS = [f"wavelet_energy_{level}" for level in ("a5", "d5", "d4", "d3", "d2", "d1")]
_ENTROPIES = [name.replace("energy", "entropy") for name in _LEVELS]
_BANDS = [f"relative_power_{band}" for band in ("delta", "theta", "alpha", "beta", "gamma")]
_POWERS = [*_LEVELS, *_BANDS, "total_power"]
_LOG_POWERS = [f"log_power_{band}" for band in ("delta", "theta", "alpha", "sigma", "beta")]
_SHARES = [name.replace("log", "relative") for name in _LOG_POWERS]
_SKEWED = 2
_ROWS_FOR_REPAIRS = 20_000

_Term = tuple[str, dict[str, float]]


@dataclass(frozen=True)
class Description:
    """Each value is a weighted sum of the columns, after the skewed ones are logged."""

    names: list[str]
    fill: Floats  # (n_columns,) stands in for NaN; where it is NaN, the night's median does
    floors: Floats  # (n_columns,) the least value logged; NaN for a column that is not
    weights: Floats  # (n_columns, n_values)
    gain: Floats  # (n_values, n_values) maps a night's medians to the offsets due to its gain
    repairs: list[HumRepair] = field(default_factory=list)

    def __call__(self, night: Floats) -> Floats:
        values = np.where(np.isnan(night), self.fill, night)
        absent = np.isnan(values).all(axis=0)
        values[:, absent] = 0
        for column in np.flatnonzero(np.isnan(values).any(axis=0)):
            values[np.isnan(values[:, column]), column] = np.nanmedian(values[:, column])
        logged = ~np.isnan(self.floors)
        values[:, logged] = np.log(np.maximum(values[:, logged], self.floors[logged]))
        values = values @ self.weights
        values -= np.median(values, axis=0) @ self.gain
        out = values.astype(np.float32)
        for repair in self.repairs:
            repair.apply(values, out)
        out[:, self.weights[absent].any(axis=0)] = 0
        return out


def learn_description(X: Floats, columns: Sequence[str], portable: bool) -> Description:
    """The spectral and bands families are known by name; any other column is logged if skewed."""
    spectral = _prefixes(columns, _POWERS + _ENTROPIES)
    bands = _prefixes(columns, _LOG_POWERS)
    if portable and not spectral and not bands:
        raise FeaturelabError(
            "portable needs the spectral or bands features, by name. Add one of those families."
        )
    terms = [term for prefix in spectral for term in _under(prefix, _spectral_terms(portable))]
    terms += [term for prefix in bands for term in _under(prefix, _band_terms())]
    if not portable:
        used = {column for _, parts in terms for column in parts}
        used |= {prefix + name for prefix in bands for name in _SHARES}  # The ratios say as much.
        terms += [(column, {column: 1.0}) for column in columns if column not in used]
    names = [name for name, _ in terms]
    weights = np.array([[parts.get(column, 0) for _, parts in terms] for column in columns], float)

    # Theta and alpha change least between stages, and filters leave them alone. The bands always
    # lose their level, since tables made elsewhere often come from a standardised signal.
    gain = np.zeros((len(terms), len(terms)))
    levelled = [(prefix, _LOG_POWERS[1:3], _LOG_POWERS) for prefix in bands]
    if portable:
        levelled += [(p, _LEVELS[2:4], [name for name, _ in _absolute_terms()]) for p in spectral]
    for prefix, steady, absolute in levelled:
        sources = [names.index(prefix + name) for name in steady]
        targets = [names.index(prefix + name) for name in absolute]
        gain[np.ix_(sources, targets)] = 0.5

    powers = {prefix + name for prefix in spectral for name in _POWERS}
    logs = {prefix + name for prefix in bands for name in _LOG_POWERS}
    fill, floors = np.zeros(len(columns)), np.full(len(columns), np.nan)
    for index, column in enumerate(columns):
        known = X[:, index][~np.isnan(X[:, index])].astype(float)
        fill[index] = np.median(known) if known.size else 0
        if column in powers:
            floors[index] = 1e-20
        elif column in logs:
            fill[index] = np.nan
        elif fill[index] > 0 and known.min() >= 0 and _is_skewed(known):
            floors[index] = 1e-4 * fill[index]
    description = Description(names, fill, floors, weights, gain)
    if portable:  # Its features come from a signal whose hum was filtered out.
        return description
    sample = description(X[:: len(X) // _ROWS_FOR_REPAIRS + 1])
    return replace(description, repairs=learn_repairs(sample, names))


def _prefixes(columns: Sequence[str], names: Sequence[str]) -> list[str]:
    """What comes before the `names`, for each channel that has them all."""
    found = [column.removesuffix(names[0]) for column in columns if column.endswith(names[0])]
    return [prefix for prefix in found if all(prefix + name in columns for name in names)]


def _under(prefix: str, terms: Iterator[_Term]) -> Iterator[_Term]:
    for name, parts in terms:
        yield prefix + name, {prefix + column: weight for column, weight in parts.items()}


def _band_terms() -> Iterator[_Term]:
    yield from ((name, {name: 1.0}) for name in _LOG_POWERS)
    for above, below in combinations(_LOG_POWERS, 2):
        yield f"{_short(above)}_over_{_short(below)}", {above: 1, below: -1}


def _is_skewed(values: Floats) -> bool:
    return bool(((values - values.mean()) ** 3).mean() > _SKEWED * values.std() ** 3)


def _absolute_terms() -> list[_Term]:
    levels: list[_Term] = [(level, {level: 1}) for level in _LEVELS]
    return levels + [(_short(band) + "_power", {band: 1, "total_power": 1}) for band in _BANDS]


def _spectral_terms(portable: bool) -> Iterator[_Term]:
    absolute = _absolute_terms()
    yield from absolute
    yield from ((name, {name: 1.0}) for name in _ENTROPIES)
    if not portable:  # The total includes drift below 0.5 Hz, which differs between amplifiers.
        yield from ((name, {name: 1.0}) for name in [*_BANDS, "total_power"])
    _, d5, d4, d3, d2, _, delta, theta, alpha, beta, gamma = absolute
    # A wavelet level over the band that it overlaps tells where in the band the power lies:
    # d3 over alpha and d2 over beta are the nearest that these columns come to spindle power.
    pairs = [*pairwise(absolute[:6]), *pairwise(absolute[6:])]
    pairs += [(delta, beta), (theta, beta), (alpha, gamma)]
    pairs += [(d5, delta), (d4, theta), (d3, alpha), (d2, beta)]
    for (above, plus), (below, minus) in pairs:
        parts = {column: plus.get(column, 0) - minus.get(column, 0) for column in plus | minus}
        yield f"{_short(above)}_over_{_short(below)}", parts


def _short(name: str) -> str:
    return name.removesuffix("_power").rpartition("_")[2]
