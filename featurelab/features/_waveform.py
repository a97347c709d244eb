"""The shape and complexity of the waveform, for EEG, EOG and EMG alike."""

import math
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.features._family import Family, require_length
from featurelab.features._power import entropy, in_band, mean_frame_power, ratio

_BANDS = {"slow_wave": (0.5, 2.0), "spindle": (11.0, 16.0)}
_FRAME_SECONDS = 4
_HIGUCHI_STEPS = 10


@dataclass(frozen=True)
class WaveformFamily(Family):
    def names(self) -> list[str]:
        return [
            "std",
            "interquartile_range",
            "skewness",
            "kurtosis",
            "zero_crossings",
            "hjorth_mobility",
            "hjorth_complexity",
            "higuchi_dimension",
            "petrosian_dimension",
            "permutation_entropy",
            *(f"{band}_power" for band in _BANDS),
            *(f"{band}_share" for band in _BANDS),
        ]

    def compute(self, epochs: Floats, sampling_frequency: float) -> Floats:
        require_length(epochs, 2 * _HIGUCHI_STEPS, "the waveform features")
        # Taking off a sample first makes a flat epoch exactly zero, whatever its offset.
        x = epochs - epochs[:, :1]
        x -= x.mean(axis=1, keepdims=True)
        slope = np.diff(x)
        std, slope_std = x.std(axis=1), slope.std(axis=1)
        mobility = ratio(slope_std, std)
        z = ratio(x, std[:, None])
        z_squared = z * z
        lower, upper = np.percentile(x, [25, 75], axis=1)

        frame = min(max(round(_FRAME_SECONDS * sampling_frequency), 2), x.shape[1])
        power = mean_frame_power(x, frame) * 4 / 3  # One-sided, and Hann's noise bandwidth of 1.5.
        bands = [
            power[:, in_band(frame, sampling_frequency, *band)].sum(axis=1)
            for band in _BANDS.values()
        ]
        return np.column_stack(
            [
                std,
                upper - lower,
                (z_squared * z).mean(axis=1),
                np.where(std > 0, (z_squared * z_squared).mean(axis=1) - 3, 0),
                _sign_changes(x),
                mobility,
                ratio(ratio(np.diff(slope).std(axis=1), slope_std), mobility),
                _higuchi_dimension(x),
                _petrosian_dimension(slope),
                _permutation_entropy(x),
                *bands,
                *(ratio(band, power.sum(axis=1)) for band in bands),
            ]
        )


def _sign_changes(x: Floats) -> Integers:
    return np.count_nonzero(np.diff(x < 0), axis=1)


def _petrosian_dimension(slope: Floats) -> Floats:
    n = slope.shape[1] + 1
    return math.log10(n) / (math.log10(n) + np.log10(n / (n + 0.4 * _sign_changes(slope))))


def _higuchi_dimension(x: Floats) -> Floats:
    """Minus the slope of log curve length against log step; 1 for a flat line."""
    n = x.shape[1]
    steps = np.arange(1, _HIGUCHI_STEPS + 1)
    lengths = np.empty((len(x), len(steps)))
    for k in steps:
        distance = np.abs(x[:, k:] - x[:, :-k])
        mean_step = np.mean([distance[:, start::k].mean(axis=1) for start in range(k)], axis=0)
        lengths[:, k - 1] = mean_step * (n - 1) / k**2
    log_steps = np.log(steps) - np.log(steps).mean()
    slope = (np.log(np.maximum(lengths, 1e-300)) * log_steps).sum(axis=1) / (log_steps**2).sum()
    return np.where(lengths.min(axis=1) > 0, -slope, 1)


def _permutation_entropy(x: Floats) -> Floats:
    """Over three consecutive samples, scaled to [0, 1]."""
    a, b, c = x[:, :-2], x[:, 1:-1], x[:, 2:]
    ordering = (a > b).view(np.uint8) + 2 * (b > c).view(np.uint8) + 4 * (a > c).view(np.uint8)
    counts = np.stack([np.bincount(row, minlength=8) for row in ordering])
    return entropy(counts.astype(float)) / math.log(6)
