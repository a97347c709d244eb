"""What is computed from a recording, and computing it a block at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Mask
from featurelab._threads import blocks, thread_map
from featurelab.errors import FeaturelabError, warn
from featurelab.features import FAMILIES, Family, make_family
from featurelab.io.signals.epochs import Epochs, read_epochs
from featurelab.io.signals.recording import Signal

DEFAULT_RATE = 100.0
_SLOWEST_RATE = 50
_RATE_FOR_ALL_BANDS = 90
_TYPICAL_MICROVOLTS = 20
_EPOCHS_PER_BLOCK = 64
_VALUES_PER_CHUNK = 24_000_000
_MOST_BLOCKS_PER_CHUNK = 32


@dataclass(frozen=True)
class Extraction:
    """With no families, the result is the resampled signal itself, for the networks."""

    families: Mapping[str, Mapping[str, Any]]
    sampling_frequency: float | None  # None keeps each recording's own.
    epoch_length: float
    conditioned: bool = False  # Without gain, slow drift and mains hum, for a portable model.

    @cached_property
    def built(self) -> dict[str, Family]:
        return {name: make_family(name, given) for name, given in self.families.items()}

    def settings(self) -> dict[str, Any]:
        """All that decides the values, with defaults filled in, as it reads back from JSON."""
        return {
            "families": {name: family_settings(family) for name, family in self.built.items()},
            "sampling_frequency": self.sampling_frequency,
            "epoch_length": self.epoch_length,
            **({"conditioned": True} if self.conditioned else {}),
        }

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Extraction":
        families = {name: stored["parameters"] for name, stored in settings["families"].items()}
        return cls(
            families,
            settings["sampling_frequency"],
            settings["epoch_length"],
            "conditioned" in settings,
        )

    def columns(self, channels: Sequence[str]) -> list[str]:
        names = [f"{name}/{n}" for name, family in self.built.items() for n in family.names()]
        return [f"{channel}/{name}" for channel in channels for name in names]

    def rate_for(self, signals: Sequence[Signal], where: object) -> float:
        rate = self.sampling_frequency or signals[0].sampling_frequency
        if rate < _RATE_FOR_ALL_BANDS and "spectral" in self.families:
            warn(f"at {rate:g} Hz, the spectral features' bands above {rate / 2:g} Hz are empty.")
        slowest = min(_SLOWEST_RATE, self.sampling_frequency or _SLOWEST_RATE)
        for signal in signals:
            found = f"{where}: {signal.label} is sampled at {signal.sampling_frequency:g} Hz"
            if signal.sampling_frequency < slowest:
                wanted = " and ".join(self.families) + " features" if self.families else "a network"
                raise FeaturelabError(
                    f"{found}, too slowly for {wanted}. Choose a --channel of "
                    f"{_SLOWEST_RATE} Hz or more."
                )
            if signal.sampling_frequency < 0.9 * rate:
                warn(f"{found}. It is brought to {rate:g} Hz, but its upper bands are empty.")
        return rate


@dataclass(frozen=True)
class Chunk:
    values: Floats  # float32 (n_epochs, n_columns), or (n_epochs, n_channels, n_samples)
    flat: Mask  # (n_epochs, n_channels)
    missing: Mask  # (n_epochs,)


def family_settings(family: Family) -> dict[str, Any]:
    parameters = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(family).items()}
    return {"version": family.version, "parameters": parameters}


def split_column(column: str) -> tuple[str, str, str]:
    """Channel, family and name. The first two are empty where a column names no family."""
    channel, family, name = ("", "", *column.rsplit("/", 2))[-3:]
    return (channel, family, name) if family in FAMILIES else ("", "", column)


def compute(extraction: Extraction, epochs: Sequence[Epochs], rate: float) -> Floats:
    """From each channel's epochs. An epoch that touches a gap in any of them is all NaN."""
    if extraction.families:
        parts = [
            family.compute(channel.with_margin(family.margin), rate)
            for channel in epochs
            for family in extraction.built.values()
        ]
        values = np.hstack(parts, dtype=np.float32)
    else:
        values = np.stack([channel.with_margin() for channel in epochs], axis=1, dtype=np.float32)
    values[np.any([channel.missing for channel in epochs], axis=0)] = np.nan
    return values


def block_reader(
    extraction: Extraction, signals: Sequence[Signal], rate: float
) -> Callable[[slice], list[Epochs]]:
    """A function from a block of epoch numbers to each signal's epochs."""
    length, conditioned = extraction.epoch_length, extraction.conditioned
    margin = max((family.margin for family in extraction.built.values()), default=0)
    gains = [_gain(signal, length) if conditioned else 1 for signal in signals]

    def read(signal: Signal, gain: float, block: slice) -> Epochs:
        epochs = read_epochs(
            signal, block, length, rate, margin=margin, remove_interference=conditioned
        )
        if not conditioned:
            return epochs
        centred = epochs.padded - epochs.padded.mean(axis=1, keepdims=True)
        return replace(epochs, padded=gain * centred)

    return lambda block: [read(*pair, block) for pair in zip(signals, gains, strict=True)]


def _gain(signal: Signal, epoch_length: float) -> float:
    """Brings the signal to a usual size, since the wavelet entropies are null below a fixed one."""
    size = round(epoch_length * signal.sampling_frequency)
    starts = np.unique(np.linspace(0, max(signal.n_samples // size - 1, 0), 64).astype(int)) * size
    samples = (signal.read(start, start + size) for start in starts)
    deviations = np.array([np.where(np.isfinite(part), part, 0).std() for part in samples])
    varying = deviations[deviations > 1e-9 * deviations.max()]
    return _TYPICAL_MICROVOLTS / float(np.percentile(varying, 75)) if varying.size else 1


def epoch_blocks(epochs: slice) -> list[slice]:
    size = _EPOCHS_PER_BLOCK
    return [
        slice(epochs.start + block.start, epochs.start + block.stop)
        for block in blocks(epochs.stop - epochs.start, size)
    ]


def chunks(
    extraction: Extraction, signals: Sequence[Signal], rate: float, epochs: slice, threads: int
) -> Iterator[Chunk]:
    """The result in pieces of bounded size, each computed on all the threads."""
    length, read_block = extraction.epoch_length, block_reader(extraction, signals, rate)

    def of_block(block: slice) -> Chunk:
        read = read_block(block)
        flat = np.column_stack([channel.flat for channel in read])
        missing = np.any([channel.missing for channel in read], axis=0)
        return Chunk(compute(extraction, read, rate), flat, missing)

    width = len(signals) * (len(extraction.columns([""])) or round(length * rate))
    count = np.clip(_VALUES_PER_CHUNK // (width * _EPOCHS_PER_BLOCK), 1, _MOST_BLOCKS_PER_CHUNK)
    every_block = epoch_blocks(epochs)
    for group in blocks(len(every_block), int(count)):
        parts = list(thread_map(of_block, every_block[group], threads))
        shape = (sum(len(part.values) for part in parts), *parts[0].values.shape[1:])
        values = np.empty(shape, np.float32, order="F" if extraction.families else "C")
        np.concatenate([part.values for part in parts], out=values)
        flat = np.concatenate([part.flat for part in parts])
        missing = np.concatenate([part.missing for part in parts])
        del parts
        yield Chunk(values, flat, missing)
