"""Bringing a wide table's columns to a scale on which distances mean something."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import groupby

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab._threads import blocks
from featurelab.errors import FeaturelabError

_FEWEST_BINS = 8
_SKEWED = 2
_MOST_DEVIATIONS = 5
_COLUMNS_AT_A_TIME = 128


@dataclass(frozen=True)
class RootHistograms:
    """Each histogram becomes the square roots of its shares, in which all bins are equally noisy.

    Any other column is logged if it is skewed, and standardised. All are centred. NaN becomes 0.
    """

    histograms: Integers  # (n_histograms, 2), the first column of each and the one after its last
    others: Integers
    floors: Floats  # (n_others,) the least value logged; NaN for a column that is not
    means: Floats  # (n_bins + n_others,)
    deviations: Floats  # (n_others,)
    weight: float = 1  # Of the others, which together vary as much as the histograms do.

    def __call__(self, X: Floats) -> Floats:
        """(n_rows, n_columns) -> float32 (n_rows, n_bins + n_others)."""
        values = self.uncentred(X)
        values -= self.means
        values[np.isnan(values)] = 0
        others = values[:, values.shape[1] - len(self.others) :]
        others[:] = self.weight * np.clip(
            others / self.deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS
        )
        return values

    def uncentred(self, X: Floats) -> Floats:
        out, done = np.empty((len(X), len(self.means)), np.float32, order="F"), 0
        with np.errstate(invalid="ignore", divide="ignore"):
            for start, stop in self.histograms:
                counts, roots = X[:, start:stop], out[:, done : done + stop - start]
                np.sqrt(counts / counts.sum(axis=1, keepdims=True), out=roots)
                done += stop - start
        others = X[:, self.others]
        logs = np.log(np.maximum(others, self.floors))
        out[:, done:] = np.where(np.isnan(self.floors), others, logs)
        return out


def learn_root_histograms(
    sample: Floats, names: Sequence[str], leave_out: Sequence[str]
) -> RootHistograms:
    used = np.array([not any(fnmatchcase(name, p) for p in leave_out) for name in names])
    if not used.any():
        raise FeaturelabError(f"leave_out = {list(leave_out)} leaves no column. Narrow it.")
    histograms = [span for span in _histograms(sample, names) if used[slice(*span)].all()]
    for start, stop in histograms:
        used[start:stop] = False
    others, n_bins = np.flatnonzero(used), sum(stop - start for start, stop in histograms)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Columns of NaN.
        unscaled = RootHistograms(
            np.array(histograms, int).reshape(-1, 2),
            others,
            _floors(sample[:, others].astype(float)),
            np.zeros(n_bins + len(others)),
            np.ones(len(others)),
        )
        means, variances = _moments(unscaled.uncentred(sample))
    of_bins, of_others = np.split(variances, [n_bins])
    return replace(
        unscaled,
        means=means.astype(np.float32),
        deviations=np.where(of_others > 0, np.sqrt(of_others), np.inf),
        weight=float(np.sqrt(of_bins.sum() / max(len(others), 1))) or 1,
    )


def _histograms(sample: Floats, names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Runs of numbered columns that are never negative, and have the same sum in most rows."""
    start = 0
    for _, run in groupby(re.sub(r"(\d+|other)$", "", name) for name in names):
        stop = start + len(list(run))
        counts = sample[:, start:stop]
        if stop - start >= _FEWEST_BINS and not (counts < 0).any():
            sums = counts.sum(axis=1)
            sums = sums[sums > 0]
            if len(sums) > 1 and np.isclose(sums[1:], sums[:-1], rtol=1e-4, atol=0).mean() > 0.5:
                yield start, stop
        start = stop


def _moments(X: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and variance, a few at a time so that the copies stay in the cache."""
    means, variances = np.empty((2, X.shape[1]))
    for some in blocks(X.shape[1], _COLUMNS_AT_A_TIME):
        values = X[:, some].astype(float)
        means[some], variances[some] = np.nanmean(values, axis=0), np.nanvar(values, axis=0)
    return means, np.nan_to_num(variances)


def _floors(X: Floats) -> Floats:
    deviations, medians = X - np.nanmean(X, axis=0), np.nanmedian(X, axis=0)
    skewed = np.nanmean(deviations**3, axis=0) > _SKEWED * np.nanstd(X, axis=0) ** 3
    return np.where(skewed & (medians > 0) & ~(X < 0).any(axis=0), 1e-4 * medians, np.nan)
