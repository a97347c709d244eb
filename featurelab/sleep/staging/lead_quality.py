"""Telling, epoch by epoch, which of a recording's EEG leads can be believed.

A lead is judged first alone, by whether it behaves like EEG, and then beside the others: noise
only ever adds power, so a lead with far more than another in some band is the one at fault.
"""

from collections.abc import Sequence
from enum import IntEnum
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Floats, Integers, Mask
from featurelab.features import in_band, mean_frame_power
from featurelab.io.signals.epochs import read_epochs
from featurelab.io.signals.recording import Signal
from featurelab.methods.extraction import epoch_blocks

_BANDS_HZ = np.array([(0.5, 4), (4, 8), (8, 16), (16, 30), (30, 45)])
_SLOW, _MIDDLE, _FAST = slice(0, 2), slice(1, 3), 3
_FRAME_SECONDS = 4
# Natural logs of power. Sound leads on one head seldom differ by as much for minutes on end.
_MOST_EXCESS = np.array([2.0, 1.6, 1.6, 1.2, 1.5])
_LEAST_FALL = 0.4  # From the slow bands to beta.
_LEAST_UNREST = 1.35  # Of the change from epoch to epoch, as a multiple of steady noise's.


class Fault(IntEnum):
    NONE = 0
    FLAT = 1
    UNLIKE_EEG = 2
    NOISY = 3
    FAINT = 4

    def __str__(self) -> str:
        return ("sound", "flat or clipped", "unlike EEG", "noisy", "too faint")[self]


def band_levels(signal: Signal, n_epochs: int, epoch_length: float) -> Floats:
    """Log power density (n_epochs, 5). NaN where flat or missing, or above what was sampled."""
    rate = signal.sampling_frequency
    frame = max(round(min(_FRAME_SECONDS, epoch_length) * rate), 2)
    highest_hz = max(rate / 2, 30) if rate > 32 else 0  # Part of beta will do, but some is needed.
    levels = np.full((n_epochs, len(_BANDS_HZ)), np.nan)
    for block in epoch_blocks(slice(0, n_epochs)):
        epochs = read_epochs(signal, block, epoch_length, rate)
        power = mean_frame_power(epochs.padded - epochs.padded.mean(axis=1, keepdims=True), frame)
        for band in np.flatnonzero(_BANDS_HZ[:, 1] <= highest_hz):
            mean = power[:, in_band(frame, rate, *_BANDS_HZ[band])].mean(axis=1)
            levels[block, band] = np.log(np.maximum(mean, 1e-300))
        levels[block][epochs.flat | epochs.missing] = np.nan
    return levels


def own_faults(levels: Floats, epoch_length: float) -> Integers:
    """A `Fault` for each epoch, from one lead alone."""
    faults = np.full(len(levels), Fault.FLAT)
    if not (present := ~np.isnan(levels[:, 0])).any():
        return faults
    own = levels[present]
    fall = _running_median(own[:, _SLOW].mean(axis=1) - own[:, _FAST], 11)
    unlike = fall < _LEAST_FALL
    if len(own) > 10:
        # The log power of steady noise has a variance of one over its time-bandwidth product.
        by_chance = np.sqrt(4 / np.pi / (epoch_length * np.diff(_BANDS_HZ).ravel()))
        unrest = np.nanmean(np.abs(np.diff(own, axis=0)) / by_chance, axis=1)
        unlike |= _running_mean(np.minimum(np.append(unrest, unrest[-1]), 4), 21) < _LEAST_UNREST
    faults[present] = np.where(unlike, Fault.UNLIKE_EEG, Fault.NONE)
    return faults


def lead_faults(leads: Sequence[Floats], epoch_length: float) -> Integers:
    """A `Fault` for each lead and epoch, from the `band_levels` of each."""
    alone = np.array([own_faults(levels, epoch_length) for levels in leads])
    faults = alone.copy()
    for a, b in combinations(range(len(leads)), 2):
        if (both := (alone[a] == Fault.NONE) & (alone[b] == Fault.NONE)).any():
            for lead, found in zip((a, b), _compare(leads[a][both], leads[b][both]), strict=True):
                faults[lead, both] = np.maximum(faults[lead, both], found)
    return faults


def _compare(first: Floats, second: Floats) -> tuple[Integers, Integers]:
    bands = ~np.isnan(first[0] + second[0])
    excess = np.column_stack([_running_median(band, 5) for band in (first - second).T[bands]])
    # The leads are taken to share a gain, unless no band bears that out for a tenth of the night.
    low, high = np.percentile(excess, [10, 90], axis=0)
    excess -= np.clip(0, low.min(), high.max())
    louder, softer = ((side * excess > _MOST_EXCESS[bands]).any(axis=1) for side in (1, -1))
    agree = ~louder & ~softer
    second_fell, first_fell = (
        _fell(*pair, agree) & apart & (side * excess > 1).all(axis=1)
        for pair, apart, side in (((second, first), louder, 1), ((first, second), softer, -1))
    )
    return (
        np.select([first_fell, louder & ~second_fell], [Fault.FAINT, Fault.NOISY]),
        np.select([second_fell, softer & ~first_fell], [Fault.FAINT, Fault.NOISY]),
    )


def _fell(lead: Floats, other: Floats, agree: Mask) -> Mask:
    """Where the lead is further below its level while the two agreed than the other is above."""
    if not agree.any():
        return agree
    own, others = (levels[:, _MIDDLE].mean(axis=1) for levels in (lead, other))
    return _running_median(own + others, 5) < np.median((own + others)[agree])


def _running_median(values: Floats, width: int) -> Floats:
    return np.median(sliding_window_view(np.pad(values, width // 2, "symmetric"), width), axis=1)


def _running_mean(values: Floats, width: int) -> Floats:
    return sliding_window_view(np.pad(values, width // 2, "symmetric"), width).mean(axis=1)
