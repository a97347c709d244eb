"""A model's probabilities for each epoch of one recording or table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.cohort.extracting import RecordingFeatures, TablePlan
from featurelab.cohort.joining import one_table
from featurelab.cohort.source import Source
from featurelab.cohort.table_settings import StoredRecording
from featurelab.errors import FeaturelabError, warn
from featurelab.io.discovery.manifest import Entry
from featurelab.io.events import texts_meant
from featurelab.io.signals.recording import Recording
from featurelab.io.tables.layout import RecordingRows
from featurelab.methods.extraction import Extraction
from featurelab.methods.model import Model, extraction_of, labels_of
from featurelab.methods.predictor import has_values
from featurelab.predicting.models import ChosenModel
from featurelab.predicting.signal_input import InputPicker, probabilities, signal_sets
from featurelab.predicting.table_input import ChannelValues, read_channels


@dataclass(frozen=True)
class Cutting:
    """Where epochs begin. None leaves it as it was in training."""

    events: tuple[str, ...] | None = None
    offset: float | None = None

    def applied_to(self, extraction: Extraction, recording: Recording) -> Extraction:
        if recording.trial_length:
            if self.offset:
                raise FeaturelabError(f"{recording}: is already cut. Leave out --event-offset.")
            return replace(extraction, events=self.events or (), event_offset=0.0)
        if not (events := self.events or extraction.events):
            if self.offset:
                raise FeaturelabError("--event-offset goes with --events. Name the events too.")
            if events is not None:
                warn(
                    f"{recording}: is cut into epochs that follow one another, while the model "
                    "learned from trials. To cut trials, give --events."
                )
        offset = extraction.event_offset if self.offset is None else self.offset
        return replace(extraction, events=events or None, event_offset=offset)


@dataclass(frozen=True)
class LabelledEpochs:
    classes: Sequence[str]
    epochs: Integers
    onsets: Floats
    probabilities: Floats  # (n_epochs, n_classes), NaN where there is no signal.
    channels: Sequence[str]
    events: Sequence[str] | None = None  # The text at which each trial was cut.


def label_epochs(
    source: Source, chosen: ChosenModel, cutting: Cutting, threads: int
) -> LabelledEpochs:
    """A model of one channel that is given several takes the mean of their probabilities."""
    model = chosen.load()
    if source.entry and not source.table:
        rows, inputs = _of_recording(model, source.entry, cutting, threads)
    else:
        with one_table(source.tables) as stored:
            stored = _at_events(stored, cutting.events)
            rows, inputs = (
                stored.night,
                read_channels(model, stored, source.channels, cutting.offset),
            )
    names = labels_of(model.info).names
    total, count = np.zeros((len(rows.epochs), len(names))), np.zeros(len(rows.epochs))
    for own in inputs:
        if (usable := _usable(own, source)).any():
            found = probabilities(model, chosen.name, own.values[usable], rows.epochs[usable])
            total[usable] += found
            count += usable
    if not count.any():
        raise FeaturelabError(f"{source}: is flat or missing throughout. Choose another --channel.")
    if unlabelled := (count == 0).sum():
        warn(
            f"{source}: {unlabelled} of {len(count)} epochs are flat or missing, and get no label."
        )
    mean = total / np.where(count, count, np.nan)[:, None]
    channels = [" + ".join(own.channels) for own in inputs]
    return LabelledEpochs(names, rows.epochs, rows.onsets, mean, channels, rows.labels)


def _of_recording(
    model: Model, entry: Entry, cutting: Cutting, threads: int
) -> tuple[RecordingRows, list[ChannelValues]]:
    recording, inputs = entry.open(), []
    extraction = cutting.applied_to(extraction_of(model), recording)
    for signals in signal_sets(model, recording, entry.channels):
        names = [signal.name for signal in signals]
        own = replace(entry, channels=tuple(names), hypnogram=None, scoring=None)
        plan = TablePlan(extraction, model.info["channels"], None, reads_stages=False)
        reader = RecordingFeatures(recording, own, plan, recording.name or entry.recording.stem)
        pick = InputPicker(model, reader.extraction, recording)
        raw: Iterator[Floats | None] = repeat(None)
        if pick.needs_signal:
            plan = replace(plan, extraction=extraction.signal_only())
            parts = RecordingFeatures(recording, own, plan, reader.night.recording).values(threads)
            raw = (epoch for _, part in parts for epoch in part)
        picked = []
        for _, values in reader.values(threads):
            signal = np.array([next(raw) for _ in values]) if pick.needs_signal else None
            picked.append(pick(values, signal))
        flat = np.column_stack([np.isin(reader.night.epochs, epochs) for epochs in reader.flat])
        inputs.append(ChannelValues(names, np.concatenate(picked), flat))
    return reader.night, inputs


def _at_events(stored: StoredRecording, events: tuple[str, ...] | None) -> StoredRecording:
    if not events:
        return stored
    labels, path = stored.night.labels or [], stored.table.path
    meant = {name: texts_meant(labels, name, path) for name in events}
    if absent := [name for name in events if not meant[name]]:
        found = f"{path}: has no epoch that was cut at {' or '.join(absent)}."
        if not any(meant.values()):
            raise FeaturelabError(f"{found} Give the recording, or leave out --events.")
        warn(found)
    kept = np.isin(labels, [text for texts in meant.values() for text in texts])
    return StoredRecording(stored.table, stored.night.part(kept))


def _usable(own: ChannelValues, source: Source) -> Mask:
    """One flat channel among several leaves the epoch usable, as it does in training."""
    usable = has_values(own.values) & ~own.flat.all(axis=1)
    if (counts := own.flat[usable].sum(axis=0)).any():
        warn(
            f"{source}: {own.channels[counts.argmax()]} is flat in {counts.max()} of "
            f"{usable.sum()} epochs, which may mislead the model."
        )
    return np.asarray(usable)
