"""Multilevel L-tetrolet patterns with statistical moments."""

from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Array, Floats
from featurelab._jit import kernel
from featurelab.features._family import Family, require_length
from featurelab.features._moments import MOMENTS, moments

_LEVELS = 5
_WINDOW = 16
_SIGNALS = ("raw", "mean", "absmean", "absmax")
_DESCRIPTION = (
    *(f"pattern{pattern}_{code:03d}" for pattern in (1, 2) for code in range(256)),
    *(f"signal_{moment}" for moment in MOMENTS),
    *(f"counts_{moment}" for moment in MOMENTS),
)
_WIDTH = len(_DESCRIPTION)

# The samples compared for bits 0 to 7, numbered from 1 as in the paper.
_PATTERN_1 = ((1, 16), (5, 12), (9, 8), (10, 7), (4, 13), (3, 14), (2, 15), (6, 11))
_PATTERN_2 = ((1, 9), (5, 13), (6, 14), (7, 15), (8, 16), (4, 12), (3, 11), (2, 10))


@dataclass(frozen=True)
class TetroletFamily(Family):
    def names(self) -> list[str]:
        return [
            f"level{level}_{signal}_{value}"
            for level in range(1, _LEVELS + 1)
            for signal in _SIGNALS
            for value in _DESCRIPTION
        ]

    def compute(self, epochs: Floats, sampling_frequency: float) -> Floats:
        require_length(epochs, _WINDOW << _LEVELS, "five levels of L-tetrolet patterns")
        out = np.empty((len(epochs), _LEVELS, len(_SIGNALS), _WIDTH))
        _describe_epochs(np.require(epochs, np.float64, ["C", "W"]), out)
        return out.reshape(len(epochs), -1)


@kernel
def _describe_epochs(epochs: Floats, out: Floats) -> None:
    half = epochs.shape[1] // 2
    pooled = np.empty((3, half))
    next_level = np.empty((2, half))
    codes = np.empty(epochs.shape[1], np.uint16)
    for epoch in range(len(epochs)):
        x = epochs[epoch]
        for level in range(_LEVELS):
            n = len(x) // 2
            following = next_level[level % 2, :n]
            _pool(x, pooled[0], pooled[1], pooled[2], following)
            _describe(x, codes, out[epoch, level, 0])
            for signal in range(3):
                _describe(pooled[signal, :n], codes, out[epoch, level, signal + 1])
            x = following


@kernel
def _pool(x: Floats, mean: Floats, abs_mean: Floats, abs_max: Floats, maximum: Floats) -> None:
    for i in range(len(maximum)):
        a, b = x[2 * i], x[2 * i + 1]
        mean[i] = (a + b) / 2
        abs_mean[i] = (abs(a) + abs(b)) / 2
        abs_max[i] = max(abs(a), abs(b))
        maximum[i] = max(a, b)


@kernel
def _describe(x: Floats, codes: Array, out: Floats) -> None:
    n_windows = len(x) - _WINDOW + 1
    for i in range(n_windows):
        code = 0
        for bit in range(8):
            first, second = _PATTERN_1[bit]
            code |= (x[i + first - 1] >= x[i + second - 1]) << bit
        for bit in range(8):
            first, second = _PATTERN_2[bit]
            code |= (x[i + first - 1] >= x[i + second - 1]) << (8 + bit)
        codes[i] = code
    counts = np.zeros(512, np.int32)
    for i in range(n_windows):
        counts[codes[i] & 255] += 1
        counts[256 + (codes[i] >> 8)] += 1
    for i in range(512):
        out[i] = counts[i]
    moments(x, out[512:530])
    moments(out[:512], out[530:])
