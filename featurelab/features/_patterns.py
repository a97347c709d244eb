"""One-dimensional local patterns, and their histograms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.features._family import Family, require_choices

PATTERNS = ("lbp", "lndp", "lgp", "lngp")
REACH = 4


def local_pattern(signal: ArrayLike, kind: str = "lbp") -> NDArray[np.uint8]:
    """Replace each sample by an 8-bit code of the nine samples around it (Zan and Yildiz 2023).

    Parameters
    ----------
    signal : array of shape (..., n_samples)
        The transform runs along the last axis, and repeats the samples at both ends.
    kind : str
        A bit is set by "lbp" where a neighbour is at least the centre, and by "lndp" where a sample
        is at least the next one. "lgp" and "lngp" use each sample's distance from the centre:
        "lgp" compares it with the mean distance, and "lngp" with the next sample's.

    Returns
    -------
    ndarray of uint8
        The codes, in the shape of `signal`.

    Examples
    --------
    >>> from featurelab.features import local_pattern
    >>> int(local_pattern([3, 1, 4, 1, 5, 9, 2, 6, 5], "lbp")[4])
    208
    """
    if kind not in PATTERNS:
        raise unknown_choice("local pattern", kind, PATTERNS)
    x = np.asarray(signal, np.float64)
    if x.ndim == 0 or x.shape[-1] == 0 or not np.isfinite(x).all():
        raise FeaturelabError("a local pattern needs a signal with samples, all of them finite.")
    return inner_codes(np.pad(x, [(0, 0)] * (x.ndim - 1) + [(REACH, REACH)], "edge"), kind)


def inner_codes(x: Floats, kind: str) -> NDArray[np.uint8]:
    """The codes of the samples that have a whole window: (..., n) -> (..., n - 8)."""
    n = x.shape[-1] - 2 * REACH
    window = [x[..., i : i + n] for i in range(2 * REACH + 1)]
    if kind in ("lgp", "lngp"):
        window = [np.abs(sample - window[REACH]) for sample in window]
    if kind in ("lndp", "lngp"):
        bits = [window[i] >= window[i + 1] for i in range(8)]
    else:
        neighbours = window[:REACH] + window[REACH + 1 :]
        threshold = window[REACH] if kind == "lbp" else sum(neighbours) / 8
        bits = [neighbour >= threshold for neighbour in neighbours]
    codes = np.zeros(window[0].shape, np.uint8)
    for position, bit in enumerate(bits):
        codes |= bit.view(np.uint8) << position
    return codes


@dataclass(frozen=True)
class PatternFamily(Family):
    margin: ClassVar[int] = REACH
    kinds: Sequence[str] = PATTERNS

    def __post_init__(self) -> None:
        require_choices("local pattern", self.kinds, PATTERNS)

    def names(self) -> list[str]:
        return [f"{kind}_{code:03d}" for kind in self.kinds for code in range(256)]

    def compute(self, epochs: Floats, sampling_frequency: float) -> Floats:
        histograms = [
            [np.bincount(codes, minlength=256) / len(codes) for codes in inner_codes(epochs, kind)]
            for kind in self.kinds
        ]
        return np.hstack(histograms)
