"""An epoch's features as they are around it. Nothing here looks across a gap.

At either end of a stretch a window simply holds fewer epochs. There is no marker for a missing
neighbour: in a night that was trimmed by its labels, that would tell the distance to sleep.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from featurelab._arrays import Floats, Integers

_SCALED_LIMIT = 3


def stretches(epochs: Integers) -> list[slice]:
    """The runs of consecutive epoch numbers."""
    edges = [0, *(np.flatnonzero(np.diff(epochs) != 1) + 1).tolist(), len(epochs)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def by_stretch(function: Callable[[Floats], Floats], X: Floats, epochs: Integers) -> Floats:
    return np.concatenate([function(X[rows]) for rows in stretches(epochs)])


def scale_by_night(X: Floats) -> Floats:
    """Centre on the night's median, in units of its range from the 5th to the 95th percentile."""
    low, median, high = np.percentile(X, [5, 50, 95], axis=0)
    scaled = (X - median) / np.where(high > low, high - low, 1)
    return np.clip(scaled, -_SCALED_LIMIT, _SCALED_LIMIT).astype(X.dtype)


def neighbour(X: Floats, offset: int) -> Floats:
    return X[np.clip(np.arange(len(X)) + offset, 0, len(X) - 1)]


def mean_before(X: Floats, half_life: float) -> Floats:
    """The mean of the epoch and those before it, with weights that halve every `half_life`."""
    sums, decay = X.copy(), 0.5 ** (1 / half_life)
    reach = 1
    while reach < min(len(X), 24 * half_life):
        sums[reach:] += decay**reach * sums[:-reach]
        reach *= 2
    weights = (1 - decay ** np.arange(1, len(X) + 1)) / (1 - decay)
    return sums / weights[:, None].astype(X.dtype)


def mean_after(X: Floats, half_life: float) -> Floats:
    return mean_before(X[::-1], half_life)[::-1]


def mean_around(X: Floats, half_life: float) -> Floats:
    return (mean_before(X, half_life) + mean_after(X, half_life)) / 2


def surroundings(
    X: Floats, epochs: Integers, neighbours: int, half_lives: Sequence[float]
) -> Floats:
    """X, its `neighbours` either side, and its means before and after, side by side."""

    def of_stretch(part: Floats) -> Floats:
        near = [neighbour(part, side * k) for k in range(1, neighbours + 1) for side in (-1, 1)]
        far = [mean(part, half) for half in half_lives for mean in (mean_before, mean_after)]
        return np.hstack([part, *near, *far])

    return by_stretch(of_stretch, X, epochs)
