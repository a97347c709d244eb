"""Getting what a model reads out of a recording, or out of a features table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from featurelab._arrays import Floats
from featurelab._threads import thread_map
from featurelab.cohort.channels import line_up
from featurelab.errors import FeaturelabError, warn
from featurelab.features import in_band, mean_frame_power
from featurelab.io.signals.channels import channel_kind
from featurelab.io.signals.recording import Recording, Signal
from featurelab.methods.definition import NETWORKS
from featurelab.methods.extraction import (
    Extraction,
    block_reader,
    compute,
    epoch_blocks,
    split_column,
)
from featurelab.methods.model import Model
from featurelab.staging.prediction import ModelInput, is_portable

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight

SPECTROGRAM_HZ = (0.5, 30.0)
_MOST_CHANNELS = 4
_DISCONNECTED = 0.04  # Of the night's upper quartile of amplitude. Real EEG stays above 0.1.
_MOSTLY_NULL = 0.25


def model_extraction(model: Model) -> Extraction:
    stored = model.info["extraction"]
    extraction = Extraction.from_settings(stored)
    extraction = replace(extraction, conditioned=extraction.conditioned or is_portable(model))
    for name, current in extraction.settings()["families"].items():
        if current["version"] != stored["families"][name]["version"]:
            raise FeaturelabError(
                f"the model was trained on version {stored['families'][name]['version']} of the "
                f"{name} features, and this featurelab computes version {current['version']}. "
                "Upgrade featurelab, or train the model again."
            )
    return extraction


def choose_signals(model: Model, recording: Recording, asked: Sequence[str]) -> list[list[Signal]]:
    """The sets of signals to apply the model to, one after another."""
    trained = model.info["channels"]
    if "" in trained:
        return [[recording.signal()]]
    if asked:
        signals = {signal.name: signal for signal in map(recording.signal, asked)}
        return [
            [signals[name] for name in names] for names in _sets(list(signals), trained, recording)
        ]
    if is_portable(model) and len(trained) == 1:
        return [[recording.signal(name)] for name in _front_and_centre(recording)]
    return [[recording.signal(name) for name in _nearest_channels(recording, trained)]]


def from_signals(
    model: Model, signals: Sequence[Signal], n_epochs: int, threads: int, where: object
) -> tuple[ModelInput, Floats]:
    """The inputs, and the first signal's power spectrum in each epoch."""
    extraction = model_extraction(model)
    rate, length = extraction.rate_for(signals, where), extraction.epoch_length
    index = {name: i for i, name in enumerate(extraction.columns(model.info["channels"]))}
    needed = [] if _is_network(model) else model._predictor.columns
    if foreign := [name for name in needed if name not in index]:
        raise FeaturelabError(
            f"{where}: the model was trained on columns that featurelab cannot compute, such as "
            f"{foreign[0]}. Give it features tables with those columns."
        )
    columns = [index[name] for name in needed] or slice(None)
    frame, read_block = round(min(4, length) * rate), block_reader(extraction, signals, rate)

    def of_block(block: slice) -> tuple[Floats, ...]:
        read = read_block(block)
        centred = [own.padded - own.padded.mean(axis=1, keepdims=True) for own in read]
        spoilt = np.any([own.missing | own.flat for own in read], axis=0)
        power = mean_frame_power(centred[0], frame)[:, in_band(frame, rate, *SPECTROGRAM_HZ)]
        amplitude = np.where(spoilt, 0, np.std(centred, axis=2)).T
        return compute(extraction, read, rate)[:, columns], amplitude, power.astype(np.float32)

    parts = thread_map(
        of_block, epoch_blocks(slice(0, n_epochs)), threads if n_epochs > 3000 else 1
    )
    values, amplitude, power = map(np.concatenate, zip(*parts, strict=True))
    usable = amplitude.min(axis=1) > 0
    if usable.any():
        usual = np.percentile(amplitude[usable], 75, axis=0)
        usable = (amplitude / usual).min(axis=1) > _DISCONNECTED
    power[~usable] = np.nan
    return ModelInput(" + ".join(signal.name for signal in signals), values, usable), power


def from_table(model: Model, source: "StoredNight", asked: Sequence[str]) -> list[ModelInput]:
    from featurelab.cohort.columns import table_channels
    from featurelab.io.tables.reading import read_values

    table, trained, needed = source.table, model.info["channels"], model._predictor.columns
    _require_same_extraction(model, source)
    offered = [name for name in table_channels(table.columns, asked, table.path) if name]
    if "" in trained or not offered or (not asked and set(trained) <= set(offered)):
        sets = [trained]
    else:
        kinds = set(map(channel_kind, trained))
        alike = [name for name in offered if asked or channel_kind(name) in kinds]
        sets = _sets(alike, trained, table.path) if alike else [trained]
    held, inputs = set(table.columns), []
    for channels in sets:
        own = dict(zip(trained, channels, strict=True))
        columns = [own[c] + name.removeprefix(c) for name in needed for c in split_column(name)[:1]]
        if lacking := [column for column in columns if column not in held]:
            raise FeaturelabError(
                f"{table.path}: lacks {len(lacking)} of the model's {len(columns)} features, such "
                f"as {lacking[0]}. Extract those, or give the recording."
            )
        if channels != trained and not is_portable(model):
            warn(f"{table.path}: its {', '.join(channels)} stands in for {', '.join(trained)}.")
        values = read_values(table.path, columns)[source.night.rows]
        usable = np.isnan(values).mean(axis=1) < _MOSTLY_NULL
        stored_channels = table.metadata.get("parameters", {}).get("channels", ())
        for name, flat in zip(stored_channels, table.metadata.get("flat_epochs", ()), strict=False):
            usable &= ~np.isin(source.night.epochs, flat if name in channels else ())
        inputs.append(ModelInput(" + ".join(channels), values, usable))
    return inputs


def _require_same_extraction(model: Model, source: "StoredNight") -> None:
    from featurelab.cohort.table_settings import difference

    table, wanted = source.table, model.info["extraction"]
    if _is_network(model):
        raise FeaturelabError(
            f"{table.path}: is a features table, and a network needs the recording."
        )
    made = {"epoch_length": source.epoch_length(wanted["epoch_length"])}
    if table.metadata:
        made["sampling_frequency"] = table.metadata["sampling_frequency"]
        made |= table.metadata["parameters"]["families"]
        if not is_portable(model):  # A portable one undoes the gain by itself.
            made["conditioned"] = "conditioned" in table.metadata["parameters"]
    flat = {"conditioned": False} | wanted | wanted["families"]
    for key in sorted(made.keys() & flat.keys()):
        if made[key] != flat[key]:
            raise FeaturelabError(
                f"{table.path}: was made {difference({key: made[key]}, {key: flat[key]})} as the "
                "model needs. Give the recording instead."
            )


def _is_network(model: Model) -> bool:
    return model.info["method"]["settings"]["classify"]["name"] in NETWORKS


def _sets(names: Sequence[str], trained: Sequence[str], where: object) -> list[list[str]]:
    """A model of one channel takes each in turn, and one of several takes them together."""
    if len(trained) == 1:
        return [line_up([name], trained, where) for name in names]
    if len(names) != len(trained):
        raise FeaturelabError(
            f"{where}: the model takes the channels {', '.join(trained)}. "
            f"Choose {len(trained)} like them with --channel."
        )
    return [line_up(names, trained, where)]


def _front_and_centre(recording: Recording) -> Sequence[str | None]:
    """Those nearest to the Fpz-Cz of the training data, and failing them the best there is."""
    rates = {i: channel.sampling_frequency for i, channel in enumerate(recording.channels)}
    names = [
        choice.name
        for choice in recording.montage.ranked("EEG")
        if choice.name.startswith(("C", "F")) and rates[choice.terms[0][0]] >= 90
    ]
    referenced = [name for name in names if "-" in name]
    return (referenced or names)[:_MOST_CHANNELS] or [None]


def _nearest_channels(recording: Recording, trained: Sequence[str]) -> list[str]:
    """The channels that the model knows, or else the best others of their kinds."""
    montage, found = recording.montage, {}
    for name in trained:
        try:
            found[name] = montage.choose(name).name
        except FeaturelabError:
            if channel_kind(name) == "other":
                raise
    for name in (name for name in trained if name not in found):
        free = [c.name for c in montage.ranked(channel_kind(name)) if c.name not in found.values()]
        found[name] = free[0] if free else montage.choose(name).name
        warn(f"{recording}: has no {name}, on which the model was trained. Using {found[name]}.")
    return [found[name] for name in trained]
