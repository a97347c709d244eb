"""Getting what a model reads out of a features table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from featurelab._arrays import Floats, Mask
from featurelab.cohort.columns import table_channels
from featurelab.cohort.table_settings import FILTERS, StoredRecording, difference
from featurelab.errors import FeaturelabError, warn
from featurelab.io.signals.channels import channel_kind
from featurelab.io.tables.reading import read_values
from featurelab.methods.extraction import split_column
from featurelab.methods.model import Model, reads_signal
from featurelab.predicting.signal_input import sets_of


@dataclass(frozen=True)
class ChannelValues:
    """What a model reads from one channel, or from one set of channels where it takes several."""

    channels: Sequence[str]
    values: Floats  # (n_epochs, ...)
    flat: Mask  # (n_epochs, n_channels)
    absent: int = 0  # The columns that are NaN throughout, since the table lacks them.


def read_channels(
    model: Model, source: StoredRecording, asked: Sequence[str], event_offset: float | None = None
) -> list[ChannelValues]:
    table, trained, needed = source.table, model.info["channels"], model._predictor.columns
    if reads_signal(model.info) or model._predictor.families:
        reader = "a network" if reads_signal(model.info) else model._predictor.families[0].name
        raise FeaturelabError(
            f"{table.path}: is a features table, and {reader} needs the recording."
        )
    portable = bool(model.info["method"]["settings"]["classify"].get("portable"))
    _require_same_extraction(model, source, portable, event_offset)
    offered = [name for name in table_channels(table.columns, asked, table.path) if name]
    if "" in trained or not offered or (not asked and set(trained) <= set(offered)):
        sets = [trained]
    else:
        kinds = set(map(channel_kind, trained))
        alike = [name for name in offered if asked or channel_kind(name) in kinds]
        sets = sets_of(alike, trained, table.path) if alike else [trained]
    held, inputs = set(table.columns), []
    for channels in sets:
        own = dict(zip(trained, channels, strict=True))
        parts = ((split_column(name)[0], name) for name in needed)
        columns = [
            own.get(channel, channel) + name.removeprefix(channel) for channel, name in parts
        ]
        present = np.array([column in held for column in columns])
        lacking = list(compress(columns, ~present))
        if lacking and not model._predictor.can_do_without(list(compress(needed, ~present))):
            raise FeaturelabError(
                f"{table.path}: lacks {len(lacking)} of the model's {len(columns)} features, such "
                f"as {lacking[0]}. Extract those, or give the recording."
            )
        if channels != trained and not portable:
            warn(f"{table.path}: its {', '.join(channels)} stands in for {', '.join(trained)}.")
        values = np.full((len(source.night.rows), len(columns)), np.nan, np.float32)
        stored = read_values(table.path, list(compress(columns, present)))
        values[:, present] = stored[source.night.rows]
        listed = table.metadata.get("parameters", {}).get("channels", ())
        flat_epochs = dict(zip(listed, table.metadata.get("flat_epochs", ()), strict=False))
        flat = [np.isin(source.night.epochs, flat_epochs.get(name, ())) for name in channels]
        inputs.append(ChannelValues(channels, values, np.column_stack(flat), len(lacking)))
    return inputs


def _require_same_extraction(
    model: Model, source: StoredRecording, portable: bool, event_offset: float | None
) -> None:
    table, wanted = source.table, model.info["extraction"]
    made = {"epoch_length": source.epoch_length(wanted["epoch_length"])}
    if table.metadata:
        made["sampling_frequency"] = table.metadata["sampling_frequency"]
        made |= table.metadata["parameters"]["families"]
        if not portable:  # A portable one undoes the gain by itself.
            made["conditioned"] = "conditioned" in table.metadata["parameters"]
        stated = table.metadata["parameters"]
        made |= {key: stated.get(key, "off") for key in FILTERS}
        made |= {"event_offset": stated["event_offset"]} if "event_offset" in stated else {}
        if "events" in wanted and "events" not in stated:
            warn(f"{table.path}: its epochs were not cut at events, as the model's were.")
    flat = {"conditioned": False, **dict.fromkeys(FILTERS, "off"), **wanted, **wanted["families"]}
    if event_offset is not None:
        flat["event_offset"] = event_offset
    for key in sorted(made.keys() & flat.keys()):
        if made[key] != flat[key]:
            raise FeaturelabError(
                f"{table.path}: was made {difference({key: made[key]}, {key: flat[key]})} as the "
                "model needs. Give the recording instead."
            )
