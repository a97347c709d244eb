"""What a model reads from a recording: which channels, and which of their values."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.cohort.channels import line_up
from featurelab.cohort.gathering import some_of
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.signals.channels import channel_kind
from featurelab.io.signals.recording import Recording, Signal
from featurelab.methods.extraction import Extraction
from featurelab.methods.model import Model, labels_of, reads_signal

_UNNAMED = re.compile(r"EEG ?\d*$")  # As the rows of an array are called.


def signal_sets(model: Model, recording: Recording, asked: Sequence[str]) -> list[list[Signal]]:
    """The sets of signals to apply it to, one after another."""
    trained = model.info["channels"]
    if "" in trained:
        return [[recording.signal()]]
    if asked:
        signals = {signal.name: signal for signal in map(recording.signal, asked)}
        sets = sets_of(list(signals), trained, recording)
        return [[signals[name] for name in names] for names in sets]
    return [[recording.signal(name) for name in _nearest_channels(model, recording)]]


def _nearest_channels(model: Model, recording: Recording) -> list[str]:
    """Those that it knows. Sleep shows all over the head, so there the best of a kind will do."""
    montage, trained, found = recording.montage, model.info["channels"], {}
    for name in trained:
        with suppress(FeaturelabError):
            found[name] = montage.choose(name).name
    lacking = [name for name in trained if name not in found]
    if lacking and not labels_of(model.info).are_stages:
        labels = [channel.label for channel in recording.channels]
        if not recording.path and len(labels) == len(trained) and all(map(_UNNAMED.match, labels)):
            note(f"{recording}: names no channels, so they are taken for {some_of(trained)}.")
            return labels
        raise FeaturelabError(
            f"{recording}: has no {some_of(lacking)}, on which the model was trained. To read "
            f"other channels instead, name {len(trained)} with --channel."
        )
    for name in lacking:
        others = [] if channel_kind(name) == "other" else montage.ranked(channel_kind(name))
        free = [choice.name for choice in others if choice.name not in found.values()]
        found[name] = free[0] if free else montage.choose(name).name
        warn(f"{recording}: has no {name}, on which the model was trained. Using {found[name]}.")
    return [found[name] for name in trained]


def sets_of(names: Sequence[str], trained: Sequence[str], where: object) -> list[list[str]]:
    """A model of one channel takes each in turn, and one of several takes them together."""
    if len(trained) == 1:
        return [line_up([name], trained, where) for name in names]
    if len(names) != len(trained):
        raise FeaturelabError(
            f"{where}: the model takes the channels {', '.join(trained)}. "
            f"Choose {len(trained)} like them with --channel."
        )
    return [line_up(names, trained, where)]


class InputPicker:
    """From all that an extraction computes to what the model's classifier takes."""

    def __init__(self, model: Model, extraction: Extraction, where: object) -> None:
        self._predictor = model._predictor
        self.needs_signal = bool(self._predictor.families)
        self._columns: list[int] | slice = slice(None)
        if not reads_signal(model.info):
            index = {name: i for i, name in enumerate(extraction.columns(model.info["channels"]))}
            if foreign := [name for name in self._predictor.columns if name not in index]:
                raise FeaturelabError(
                    f"{where}: the model was trained on columns that featurelab cannot compute, "
                    f"such as {foreign[0]}. Give it features tables with those columns."
                )
            self._columns = [index[name] for name in self._predictor.columns]

    def __call__(self, values: Floats, signal: Floats | None) -> Floats:
        """Families that have learned are applied here, so that no whole signal is held."""
        values = values[:, self._columns]
        if signal is None:
            return values
        learned = (family(signal) for family in self._predictor.families)
        return np.hstack([values, *learned])[:, self._predictor.kept]


def probabilities(model: Model, name: str, values: Floats, epochs: Integers) -> Floats:
    """(n_epochs, n_classes), for what an `InputPicker` or a table gave."""
    try:
        return replace(model._predictor, families=[]).probabilities(values, epochs)
    except (IndexError, ValueError, AttributeError) as error:
        raise FeaturelabError(f"the model {name} cannot be applied ({error}).") from error
