"""The page of one staged night, and the index of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from featurelab._arrays import Floats, Integers


@dataclass(frozen=True)
class Night:
    name: str
    classes: Sequence[str]
    epoch_length: float
    start: datetime | None
    epochs: Integers  # Ascending, but a features table may skip some.
    onsets: Floats
    predicted: Integers  # Indices into `classes`, -1 where unscored.
    probabilities: Floats  # NaN where unscored.
    scored: Integers | None  # A scorer's stages, if there are any.
    power: Floats | None  # (n_epochs, n_bins) of the first channel, NaN where unusable.
    power_hz: tuple[float, float]  # Of the first and the last bin.
    summary: Mapping[str, Any]  # Its row of summary.csv.
    warnings: Sequence[str]
    model: Mapping[str, Any]


def write_night_page(path: Path, night: Night) -> None:
    pass


def write_night_index(
    path: Path, summaries: Sequence[Mapping[str, Any]], failures: Mapping[str, str]
) -> None:
    pass
