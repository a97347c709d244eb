"""Power spectra and entropies that several families share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Floats


def hann(length: int) -> Floats:
    """The periodic window, as spectral analysis uses it."""
    return np.hanning(length + 1)[:-1]


def mean_frame_power(x: Floats, length: int) -> Floats:
    """|FFT|^2 of half-overlapping Hann frames, averaged: (..., n_samples) -> (..., n_bins)."""
    window = hann(length)
    frames = sliding_window_view(x, length, axis=-1)[..., :: length - length // 2, :]
    spectra = np.fft.rfft(frames * (window / window.sum()))
    return (spectra.real**2 + spectra.imag**2).mean(axis=-2)


def in_band(length: int, sampling_frequency: float, low: float, high: float) -> slice:
    """The bins of a `length`-sample FFT from `low` to `high` Hz, both included."""
    per_hz = length / sampling_frequency
    return slice(int(np.ceil(low * per_hz - 1e-9)), int(high * per_hz + 1e-9) + 1)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Zero where the denominator is."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(numerator, denominator, out=np.zeros(shape), where=denominator != 0)


def entropy(weights: Floats) -> Floats:
    """-sum q ln q along the last axis, with q the weights over their sum."""
    shares = ratio(weights, weights.sum(axis=-1, keepdims=True))
    return -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=-1)
