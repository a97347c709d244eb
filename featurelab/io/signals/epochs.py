"""Cutting a signal into epochs at a common rate, a block at a time."""

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Floats, Mask
from featurelab.io.signals.recording import Signal

_RUN_IN_SECONDS = 4
_MAINS_HZ = (50, 60)
_NOTCH_HZ = 0.5
_HIGHEST_STAGING_HZ = 30
_DRIFT_HZ = 0.3  # The high-pass that the AASM recommends for EEG.
_FLAT_SHARE = 0.3


@dataclass(frozen=True)
class Epochs:
    padded: Floats  # (n_epochs, margin + n_samples + margin), all finite
    margin: int
    missing: Mask  # touches a gap
    flat: Mask  # constant or clipped for much of its length

    def with_margin(self, margin: int = 0) -> Floats:
        unwanted = self.margin - margin
        return self.padded[:, unwanted : self.padded.shape[1] - unwanted]


def count_epochs(duration: float, epoch_length: float) -> int:
    return int(duration / epoch_length + 1e-9)


def read_epochs(
    signal: Signal,
    epochs: slice,
    epoch_length: float,
    sampling_frequency: float,
    *,
    margin: int = 0,
    remove_interference: bool = False,
) -> Epochs:
    """The filters see a few seconds either side, so blocks join without a seam."""
    rate = signal.sampling_frequency
    edges = np.rint(np.arange(epochs.start, epochs.stop + 1) * epoch_length * rate).astype(int)
    run_in = round(_RUN_IN_SECONDS * rate)
    first, last = edges[0] - run_in, edges[-1] + run_in
    samples: Floats = signal.read(max(first, 0), last)
    before = max(-first, 0)
    samples = np.pad(samples, (before, last - first - before - len(samples)), "edge")

    stored = sliding_window_view(samples, int(np.diff(edges).min()))[edges[:-1] - first]
    missing = ~np.isfinite(stored).all(axis=1)
    flat = ~missing
    flat[~missing] = _is_flat(stored[~missing], rate)
    if not (known := np.isfinite(samples)).all():
        places = np.arange(len(samples))
        samples = np.interp(places, places[known], samples[known]) if known.any() else places * 0.0
    if rate != sampling_frequency:
        level = samples.mean()  # Without it, an offset would ring at both ends of the block.
        samples = soxr.resample(samples - level, rate, sampling_frequency, "VHQ") + level
    if remove_interference:
        samples = _without_hum_and_drift(samples, rate, sampling_frequency)

    starts = np.rint((edges[:-1] - first) * sampling_frequency / rate).astype(int) - margin
    length = round(epoch_length * sampling_frequency) + 2 * margin
    return Epochs(sliding_window_view(samples, length)[starts], margin, missing, flat)


def _is_flat(epochs: Floats, sampling_frequency: float) -> Mask:
    second = min(max(round(sampling_frequency), 2), epochs.shape[1])
    seconds = sliding_window_view(epochs, second, axis=1)[:, ::second]
    constant = (np.ptp(seconds, axis=2) == 0).mean(axis=1)
    low, high = epochs.min(axis=1, keepdims=True), epochs.max(axis=1, keepdims=True)
    at_a_rail = ((epochs == low) | (epochs == high)).mean(axis=1)
    return np.maximum(constant, at_a_rail) >= _FLAT_SHARE


def _without_hum_and_drift(
    samples: Floats, recorded_at: float, sampling_frequency: float
) -> Floats:
    spectrum = np.fft.rfft(samples)
    frequencies = np.fft.rfftfreq(len(samples), 1 / sampling_frequency)
    # A Gaussian edge, down 3 dB at the corner, dies away within the run-in.
    spectrum *= 1 - (1 - 0.5**0.5) ** ((frequencies / _DRIFT_HZ) ** 2)
    # Resampling has removed what lay above the new Nyquist frequency, but not its aliases.
    for mains in _MAINS_HZ:
        seen_at = abs(mains - recorded_at * round(mains / recorded_at))
        if seen_at > _HIGHEST_STAGING_HZ:
            spectrum *= np.clip(2 * np.abs(frequencies - seen_at) / _NOTCH_HZ - 1, 0, 1)
    return np.fft.irfft(spectrum, len(samples))
