"""The 18 statistical moments of Barua et al., written so that every loop vectorises."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from featurelab._arrays import Floats
from featurelab._jit import kernel

MOMENTS = (
    "mean",
    "std",
    "max",
    "min",
    "median",
    "variance",
    "mean_square",
    "mean_deviation",
    "range",
    "max_minus_median",
    "mean_abs",
    "log_energy_entropy",
    "range_abs",
    "min_abs",
    "std_abs",
    "shannon_entropy",
    "energy",
    "squared_entropy",
)
_TINY = 1e-300
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def moments(x: Floats, out: Floats) -> None:
    """Write the moments of x (n,) to out (18,)."""
    n = len(x)
    total = total_abs = energy = 0.0
    low = high = x[0]
    low_abs = abs(x[0])
    for i in range(n):
        total += x[i]
        total_abs += abs(x[i])
        energy += x[i] * x[i]
        low = _smaller(low, x[i])
        high = _larger(high, x[i])
        low_abs = _smaller(low_abs, abs(x[i]))
    mean, mean_abs = total / n, total_abs / n

    to_share = 1 / max(total_abs, _TINY)
    squares = squares_abs = deviation = log_sum = shannon = squared = 0.0
    for i in range(n):
        squares += (x[i] - mean) ** 2
        squares_abs += (abs(x[i]) - mean_abs) ** 2
        deviation += abs(x[i] - mean)
        share = abs(x[i]) * to_share
        log = _log(share if share > _TINY else 1.0)
        log_sum += log
        shannon += share * log
        squared += share * share * log
    median = _median(x, low, high, mean, deviation / n)

    out[0] = mean
    out[1] = math.sqrt(squares / (n - 1))
    out[2] = high
    out[3] = low
    out[4] = median
    out[5] = squares / n
    out[6] = energy / n
    out[7] = deviation / n
    out[8] = high - low
    out[9] = high - median
    out[10] = mean_abs
    out[11] = -2 * log_sum
    out[12] = max(high, -low) - low_abs
    out[13] = low_abs
    out[14] = math.sqrt(squares_abs / (n - 1))
    out[15] = -shannon
    out[16] = energy
    out[17] = -2 * squared


@kernel
def _median(x: Floats, low: float, high: float, mean: float, deviation: float) -> float:
    """The exact median, found by counting the values up to a moving threshold.

    A count is a vectorised pass without branches, and the few that are needed cost far less than
    the mispredicted branches of a quickselect.
    """
    n = len(x)
    rank = (n + 1) // 2
    largest = high
    count_below, count_to_high, next_above = 0, n, high
    threshold = mean
    passes = 0
    while low < high:  # The value of that rank lies in [low, high], and both ends occur in x.
        if not low <= threshold < high:
            threshold = low
        count, below, above = _split(x, threshold, low, largest)
        if count == rank:
            return below if n % 2 else (below + above) / 2
        if count > rank:
            high, count_to_high, next_above = below, count, above
        else:
            low, count_below = above, count
        passes += 1
        if count_below == 0 or count_to_high == n:
            # Still open on one side: step by the density that a bell curve would have.
            threshold += 3.5 * passes * deviation * (rank - count) / n
            if not low <= threshold < high:
                threshold = (low + high) / 2
        elif passes % 6:
            threshold = low + (high - low) * (rank - count_below) / (count_to_high - count_below)
        else:  # An occasional bisection bounds the passes on skewed data.
            threshold = (low + high) / 2
    return high if n % 2 or count_to_high > rank else (high + next_above) / 2


@kernel
def _split(x: Floats, threshold: float, low: float, high: float) -> tuple[int, float, float]:
    """How many values are <= threshold, the largest of them, and the smallest of the rest."""
    count, below, above = 0, low, high
    for i in range(len(x)):
        inside = x[i] <= threshold
        count += inside
        below = _larger(below, x[i] if inside else low)
        above = _smaller(above, high if inside else x[i])
    return count, below, above


@kernel
def _log(x: float) -> float:
    """The logarithm of a normal float to 1e-15. Unlike the C library's, it vectorises."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # In [sqrt(1/2), sqrt(2)).
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    series = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17)))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * series))))
    return np.int32(exponent) * math.log(2) + 2 * s * series


def _reduction(name: str) -> Any:
    """LLVM vectorises a running minimum or maximum only when it sees its own intrinsic."""

    @intrinsic
    def operation(context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            from llvmlite import ir

            double = ir.DoubleType()
            function_type = ir.FunctionType(double, [double, double])
            function = builder.module.declare_intrinsic(name, [double], function_type)
            return builder.call(function, values, fastmath=("fast",))

        return types.float64(types.float64, types.float64), generate

    return operation


_smaller = _reduction("llvm.minnum")
_larger = _reduction("llvm.maxnum")
