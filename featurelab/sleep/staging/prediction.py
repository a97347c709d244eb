"""Applying models to one night: each to every lead that can be believed, then their mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.io.signals.recording import Recording
from featurelab.sleep.staging.lead_trust import FAULTY, SOUND, LeadJudge
from featurelab.sleep.staging.stager import ModelInput, Stager
from featurelab.stages import UNSCORED, Codes

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredRecording

_UNUSUAL_VALUES = 3
_SPECTRUM_EDGES = (0, 4, 8, 14, 22, 30, 38, 46, 54, 62, 78, 98)  # Quarters of a hertz above 0.5.


@dataclass(frozen=True)
class Prediction:
    """Every array has a row for each epoch, which is NaN where no channel is usable."""

    probabilities: Floats
    features: Floats  # Values on scales such as the logarithm of power, by which epochs are alike.
    power: Floats | None  # The spectrum of the lead that was used most.
    channels: list[str]  # Those that were used.
    usable: dict[str, Mask]  # For each that was read.
    unusual: dict[str, list[str]]  # For each that is unlike the training data, in what.


def predict_recording(
    stagers: Sequence[Stager],
    recording: Recording,
    asked: Sequence[str],
    in_bed: Mask,
    threads: int,
    *,
    every_lead: bool,
) -> Prediction:
    """`in_bed` has a value for each epoch. With `every_lead`, a bad one is named but still used."""
    judge, each = LeadJudge(recording, len(in_bed), stagers[0].epoch_length), []
    for stager in stagers:
        sets = stager.signal_sets(recording, asked)
        may_change = stager.takes_any_lead and not asked and not every_lead
        if may_change and (others := judge.substitutes([lead for lead, *_ in sets])):
            sets += stager.signal_sets(recording, others)
        ranks = judge.ranks([lead for lead, *_ in sets], advise_only=every_lead)
        inputs = [stager.read_signals(signals, in_bed, threads, recording) for signals in sets]
        each.append(_predict(stager, inputs, ranks, np.arange(len(in_bed)), in_bed))
    return _combined(each)


def predict_table(
    stagers: Sequence[Stager],
    source: "StoredRecording",
    asked: Sequence[str],
    in_bed: Mask,
) -> Prediction:
    each = []
    for stager in stagers:
        inputs = stager.read_table(source, asked)
        ranks = np.full((len(inputs), len(in_bed)), SOUND)
        each.append(_predict(stager, inputs, ranks, source.night.epochs, in_bed))
    return _combined(each)


def _predict(
    stager: Stager,
    inputs: Sequence[ModelInput],
    ranks: Integers,
    epochs: Integers,
    in_bed: Mask,
) -> Prediction:
    usable = np.array([own.usable for own in inputs])
    standing = np.where(usable, ranks, np.inf)
    counted = usable & (standing == standing.min(axis=0))
    used = [index for index in range(len(inputs)) if counted[index].any()]
    probabilities = [np.full((len(epochs), len(stager.classes)), np.nan)]
    features, unusual = [], {}
    for index in used:
        own, wanted = inputs[index], counted[index]
        seen = wanted | (own.usable & (ranks[index] < FAULTY))
        probabilities.append(_within_lights(stager, own.values, epochs, seen, wanted, in_bed))
        if (described := stager.features(own.values[seen])) is not None:
            features.append(_on_rows(wanted, (described - np.median(described, 0))[wanted[seen]]))
        odd = stager.unusual_values(own.values[seen & in_bed]) if (seen & in_bed).any() else []
        if len(odd) >= _UNUSUAL_VALUES:
            unusual[own.name] = odd
    power = inputs[counted.sum(axis=1).argmax()].power
    alike = [own for own in features if own.shape == features[0].shape]
    return Prediction(
        _mean(probabilities),
        _mean(alike) if alike else np.empty((len(epochs), 0)),
        power,
        [inputs[index].name for index in used or range(len(inputs))],
        {own.name: own.usable for own in inputs},
        unusual,
    )


def _within_lights(
    stager: Stager, values: Floats, epochs: Integers, seen: Mask, wanted: Mask, in_bed: Mask
) -> Floats:
    """The epochs in bed are staged as if they were all there is: a day of wake would skew them."""
    out = np.full((len(epochs), len(stager.classes)), np.nan)
    for context, own in ((seen & in_bed, wanted & in_bed), (seen, wanted & ~in_bed)):
        if own.any():
            out[own] = stager.probabilities(values[context], epochs[context])[own[context]]
    return out


def _combined(each: Sequence[Prediction]) -> Prediction:
    features, power = max((own.features for own in each), key=np.size), each[0].power
    if not features.size and power is not None:
        edges = [edge for edge in _SPECTRUM_EDGES if edge < power.shape[1]]
        features = np.log(np.maximum(np.add.reduceat(power, edges, axis=1), 1e-30))
    return Prediction(
        _mean([own.probabilities for own in each]),
        features,
        power,
        list(dict.fromkeys(name for own in each for name in own.channels)),
        {name: usable for own in each for name, usable in own.usable.items()},
        {name: values for own in each for name, values in own.unusual.items()},
    )


def _mean(arrays: Sequence[Floats]) -> Floats:
    """Over those that are not NaN."""
    count = np.sum(~np.isnan(arrays), axis=0)
    return np.nansum(arrays, axis=0) / np.where(count, count, np.nan)


def _on_rows(rows: Mask, values: Floats) -> Floats:
    out = np.full((len(rows), values.shape[1]), np.nan)
    out[rows] = values
    return out


def most_probable(probabilities: Floats) -> Codes:
    unscored = np.isnan(probabilities[:, 0])
    return np.where(unscored, UNSCORED, probabilities.argmax(axis=1)).astype(np.int8)
