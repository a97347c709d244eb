"""What is known of a summarized night. All but the figure is kept as JSON, to resume from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from featurelab._arrays import Floats, Integers, Mask
from featurelab.evaluation.time_in_bed import Lights
from featurelab.io.clock import Moment


class StagePower(TypedDict):
    epochs: int  # Without those that have artefacts.
    artefact_epochs: int
    density: list[float]  # µV²/Hz, in bins from 0 Hz. Empty without epochs.
    power_uv2: list[float | None]  # For each band.
    relative_power: list[float | None]


class ChannelPower(TypedDict):
    channel: str
    bin_hz: float
    stages: dict[str, StagePower]


class NightSummary(TypedDict):
    row: dict[str, Any]  # Of summary.csv.
    attributes: dict[str, str]  # The manifest's further columns.
    classes: Sequence[str]
    epoch_length: float
    bands: Mapping[str, Sequence[float]]
    total_hz: Sequence[float]  # What relative power is a share of.
    channels: list[ChannelPower]
    warnings: list[str]


@dataclass(frozen=True)
class NightFigure:
    hypnogram: Integers  # Of consecutive epochs from `first_onset`, also those out of bed.
    first_onset: float
    clock: Moment | None  # At the recording's start.
    lights: Lights
    density: Floats | None  # (n_epochs, n_bins) of the first channel, NaN where there is no signal.
    artefacts: Mask | None  # (n_epochs,) in that channel.
