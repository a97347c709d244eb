"""Getting what a model reads out of a features table."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from featurelab.cohort.columns import table_channels
from featurelab.cohort.table_settings import StoredNight, difference
from featurelab.errors import FeaturelabError, warn
from featurelab.io.signals.channels import channel_kind
from featurelab.io.tables.reading import read_values
from featurelab.methods.extraction import split_column
from featurelab.methods.model import Model
from featurelab.staging.leads import sets_of
from featurelab.staging.stager import ModelInput

_MOSTLY_NULL = 0.25


def read_inputs(
    model: Model, source: StoredNight, asked: Sequence[str], *, portable: bool
) -> list[ModelInput]:
    table, trained, needed = source.table, model.info["channels"], model._predictor.columns
    _require_same_extraction(model, source, portable)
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
        columns = [own[c] + name.removeprefix(c) for name in needed for c in split_column(name)[:1]]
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
        usable = np.isnan(values[:, present]).mean(axis=1) < _MOSTLY_NULL
        stored_channels = table.metadata.get("parameters", {}).get("channels", ())
        for name, flat in zip(stored_channels, table.metadata.get("flat_epochs", ()), strict=False):
            usable &= ~np.isin(source.night.epochs, flat if name in channels else ())
        inputs.append(ModelInput(" + ".join(channels), values, usable))
    return inputs


def _require_same_extraction(model: Model, source: StoredNight, portable: bool) -> None:
    table, wanted = source.table, model.info["extraction"]
    made = {"epoch_length": source.epoch_length(wanted["epoch_length"])}
    if table.metadata:
        made["sampling_frequency"] = table.metadata["sampling_frequency"]
        made |= table.metadata["parameters"]["families"]
        if not portable:  # A portable one undoes the gain by itself.
            made["conditioned"] = "conditioned" in table.metadata["parameters"]
    flat = {"conditioned": False} | wanted | wanted["families"]
    for key in sorted(made.keys() & flat.keys()):
        if made[key] != flat[key]:
            raise FeaturelabError(
                f"{table.path}: was made {difference({key: made[key]}, {key: flat[key]})} as the "
                "model needs. Give the recording instead."
            )
