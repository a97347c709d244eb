"""Turning a table's columns into values that can be averaged over time: logs and log ratios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError

_LEVELS = [f"wavelet_energy_{level}" for level in ("a5", "d5", "d4", "d3", "d2", "d1")]
_ENTROPIES = [name.replace("energy", "entropy") for name in _LEVELS]
_BANDS = [f"relative_power_{band}" for band in ("delta", "theta", "alpha", "beta", "gamma")]
_POWERS = [*_LEVELS, *_BANDS, "total_power"]
_SKEWED = 2

_Term = tuple[str, dict[str, float]]


@dataclass(frozen=True)
class Description:
    """Each value is a weighted sum of the columns, after the skewed ones are logged."""

    names: list[str]
    fill: Floats  # (n_columns,) stands in for NaN
    floors: Floats  # (n_columns,) the least value logged; NaN for a column that is not
    weights: Floats  # (n_columns, n_values)
    gain: Floats  # (n_values, n_values) maps a night's medians to the offsets due to its gain

    def __call__(self, night: Floats) -> Floats:
        values = np.where(np.isnan(night), self.fill, night)
        logged = ~np.isnan(self.floors)
        values[:, logged] = np.log(np.maximum(values[:, logged], self.floors[logged]))
        values = values @ self.weights
        return (values - np.median(values, axis=0) @ self.gain).astype(np.float32)


def learn_description(X: Floats, columns: Sequence[str], portable: bool) -> Description:
    """Columns of the spectral family are known by name; any other is logged if it is skewed."""
    prefixes = [name.removesuffix("total_power") for name in columns]
    channels = [p for p in prefixes if all(p + name in columns for name in _POWERS + _ENTROPIES)]
    if portable and not channels:
        raise FeaturelabError("portable needs the spectral features, by name. Add that family.")
    terms = [
        (prefix + name, {prefix + column: weight for column, weight in parts.items()})
        for prefix in channels
        for name, parts in _spectral_terms(portable)
    ]
    if not portable:
        used = {column for _, parts in terms for column in parts}
        terms += [(column, {column: 1.0}) for column in columns if column not in used]
    names = [name for name, _ in terms]
    weights = np.array([[parts.get(column, 0) for _, parts in terms] for column in columns], float)

    gain = np.zeros((len(terms), len(terms)))
    for prefix in channels if portable else []:
        absolute = [names.index(prefix + name) for name, _ in _absolute_terms()]
        # Theta and alpha change least between stages, and filters leave them alone.
        gain[np.ix_([names.index(prefix + name) for name in _LEVELS[2:4]], absolute)] = 0.5

    powers = {prefix + name for prefix in channels for name in _POWERS}
    fill, floors = np.zeros(len(columns)), np.full(len(columns), np.nan)
    for index, column in enumerate(columns):
        known = X[:, index][~np.isnan(X[:, index])].astype(float)
        fill[index] = np.median(known) if known.size else 0
        if column in powers:
            floors[index] = 1e-20
        elif fill[index] > 0 and known.min() >= 0 and _is_skewed(known):
            floors[index] = 1e-4 * fill[index]
    return Description(names, fill, floors, weights, gain)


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
