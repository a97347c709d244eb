"""What is computed from a recording, and computing it for a block of epochs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab._threads import blocks
from featurelab.errors import FeaturelabError, note, warn
from featurelab.features import FAMILIES, Family, make_family
from featurelab.io.signals.epochs import Epochs, Trials, read_epochs
from featurelab.io.signals.filters import NO_FILTER, Filter
from featurelab.io.signals.recording import Signal
from featurelab.methods.user_families import (
    CODE,
    LearningFamily,
    UserFamily,
    at_rate,
    user_family,
)
from featurelab.methods.user_results import EpochError

DEFAULT_RATE = 100.0
_SLOWEST_RATE = 50
_TYPICAL_MICROVOLTS = 20
_EPOCHS_PER_BLOCK = 64


@dataclass(frozen=True)
class Extraction:
    """With no families, the result is the resampled signal itself."""

    families: Mapping[str, Mapping[str, Any]]
    sampling_frequency: float | None  # None keeps each recording's own.
    epoch_length: float
    conditioned: bool = False  # Without gain, slow drift and mains hum, for a portable model.
    filter: Filter = NO_FILTER
    # None for epochs that follow one another, and empty for all of those that came already cut.
    events: tuple[str, ...] | None = None
    event_offset: float = 0.0
    # For each of a user's families, once it has been seen to compute them.
    feature_names: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker imports a user's code for itself."""
        return type(self), tuple(getattr(self, own.name) for own in fields(self))

    @cached_property
    def built(self) -> dict[str, Family]:
        """The families that are computed from a recording, before any fitting."""
        families = {name: self._known.get(name) or make_family(name, {}) for name in self.families}
        return {n: family for n, family in families.items() if type(family) is not LearningFamily}

    @property
    def learning(self) -> dict[str, Any]:
        """The unfitted transformer of each family that is fitted inside the training fold."""
        return {
            name: at_rate(family.code, self.sampling_frequency or DEFAULT_RATE)
            for name, family in self._known.items()
            if isinstance(family, LearningFamily)
        }

    @property
    def user_families(self) -> dict[str, UserFamily]:
        """Those whose code is at hand, and needs no fitting."""
        own = {n: family for n, family in self._known.items() if isinstance(family, UserFamily)}
        return {n: family for n, family in own.items() if type(family) is not LearningFamily}

    @cached_property
    def _known(self) -> dict[str, Family]:
        """All but the families that only tables hold."""
        rate = self.sampling_frequency or DEFAULT_RATE
        n_samples = round(self.epoch_length * rate)
        known: dict[str, Family] = {}
        for name, given in self.families.items():
            if name in FAMILIES:
                known[name] = make_family(name, {**self._lowered(name), **given})
            elif given:
                names = tuple(self.feature_names.get(name, ())) or None
                known[name] = replace(user_family(name, given, n_samples, rate), known_names=names)
        return known

    def _lowered(self, name: str) -> dict[str, Any]:
        if name not in FAMILIES or not self.sampling_frequency:
            return {}
        n_samples = round(self.epoch_length * self.sampling_frequency)
        defaults = make_family(name, {}).defaults_for(n_samples)
        return {key: value for key, value in defaults.items() if key not in self.families[name]}

    @property
    def imports(self) -> dict[str, str | None]:
        """For each family that is not ours and is not fitted, where its code is, if anywhere."""
        stored = {name: own["parameters"] for name, own in self.settings()["families"].items()}
        return {
            name: parameters.get(CODE)
            for name, parameters in stored.items()
            if name not in FAMILIES and "learns" not in parameters
        }

    def signal_only(self) -> "Extraction":
        return replace(self, families={})

    def settings(self) -> dict[str, Any]:
        """All that decides the values, with defaults filled in, as it reads back from JSON."""
        of_a_table: dict[str, Any] = {"version": None, "parameters": {}}
        settings = {
            "families": {
                name: self._known[name].settings if name in self._known else of_a_table
                for name in self.families
            },
            "sampling_frequency": self.sampling_frequency,
            "epoch_length": self.epoch_length,
            **({"conditioned": True} if self.conditioned else {}),
            **{key: list(hertz) for key, hertz in asdict(self.filter).items() if hertz},
        }
        if self.events is not None:
            settings |= {"events": list(self.events), "event_offset": self.event_offset}
        return settings

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Extraction":
        """Imports nothing until it is asked to compute, or for its settings."""
        return cls(
            {name: stored["parameters"] for name, stored in settings["families"].items()},
            settings["sampling_frequency"],
            settings["epoch_length"],
            "conditioned" in settings,
            Filter(tuple(settings.get("band_pass", ())), tuple(settings.get("notch", ()))),
            tuple(settings["events"]) if "events" in settings else None,
            settings.get("event_offset", 0.0),
            settings.get("feature_names", {}),
        )

    def columns(self, channels: Sequence[str]) -> list[str]:
        names = [f"{name}/{n}" for name, family in self.built.items() for n in family.names()]
        return [f"{channel}/{name}" for channel in channels for name in names]

    def named(self, epochs: Epochs, rate: float) -> "Extraction":
        """With the names that users' families give their features on the first of `epochs`."""
        names, first = dict(self.feature_names), np.array([epochs.missing.argmin()])
        for name, family in self.user_families.items():
            if name not in names:
                with _naming_the_epoch(name, epochs, first):
                    names[name] = family.measure(epochs.with_margin()[first], rate)[0]
        return replace(self, feature_names=names)

    def announce(self) -> None:
        for name in self.built:
            for key, value in self._lowered(name).items():
                note(f"{name}: using {key} = {value}, as epochs last only {self.epoch_length:g} s.")

    def rate_for(self, signals: Sequence[Signal], where: object) -> float:
        rate = self.sampling_frequency or signals[0].sampling_frequency
        for name, family in self.built.items():
            if family.highest_frequency() > rate / 2:
                warn(f"at {rate:g} Hz, the {name} features' bands above {rate / 2:g} Hz are empty.")
        slowest = min(_SLOWEST_RATE, self.sampling_frequency or _SLOWEST_RATE)
        for signal in signals:
            found = f"{where}: {signal.label} is sampled at {signal.sampling_frequency:g} Hz"
            if signal.sampling_frequency < slowest:
                wanted = " and ".join(self.families) + " features" if self.families else "a network"
                raise FeaturelabError(
                    f"{found}, too slowly for {wanted}. Choose a --channel of {_SLOWEST_RATE} Hz "
                    "or more, or lower features.sampling_frequency."
                )
            if signal.sampling_frequency < 0.9 * rate:
                warn(f"{found}. It is brought to {rate:g} Hz, but its upper bands are empty.")
            _check_filter(self.filter, signal.sampling_frequency, where)
        return rate


def _check_filter(wanted: Filter, rate: float, where: object) -> None:
    found = f"{where}: a signal at {rate:g} Hz has nothing from {rate / 2:g} Hz up"
    if wanted.band_pass and wanted.band_pass[0] >= rate / 2:
        raise FeaturelabError(f"{found}, which is all that band_pass keeps. Lower its edges.")
    for hertz in wanted.beyond(rate):
        warn(f"{found}, so it is not filtered at {hertz:g} Hz.")


def split_column(column: str) -> tuple[str, str, str]:
    """Channel, family and name. The first two are empty where a column names no family."""
    channel, family, name = ("", "", *column.rsplit("/", 2))[-3:]
    return (channel, family, name) if channel or family in FAMILIES else ("", "", column)


def compute(extraction: Extraction, epochs: Sequence[Epochs], rate: float) -> Floats:
    """From each channel's epochs. An epoch that touches a gap in any of them is all NaN."""
    n_epochs = len(epochs[0].missing)
    if extraction.families:
        parts: list[Floats] = [np.empty((len(epochs), n_epochs, 0))]
        for name, family in extraction.built.items():
            if isinstance(family, UserFamily):
                parts.append(np.array([_of_user(name, family, own, rate) for own in epochs]))
            else:
                rows = np.concatenate([own.with_margin(family.margin) for own in epochs])
                parts.append(family.compute(rows, rate).reshape(len(epochs), n_epochs, -1))
        with np.errstate(over="ignore"):
            values = np.hstack([*np.concatenate(parts, axis=2, dtype=np.float32)])
    else:
        values = np.stack([channel.with_margin() for channel in epochs], axis=1, dtype=np.float32)
    values[np.any([channel.missing for channel in epochs], axis=0)] = np.nan
    return values


def _of_user(name: str, family: UserFamily, epochs: Epochs, rate: float) -> Floats:
    """A user's code is given a copy, and never sees what a gap was filled with."""
    values = np.full((len(epochs.missing), len(family.names())), np.nan)
    if (rows := np.flatnonzero(~epochs.missing)).size:
        with _naming_the_epoch(name, epochs, rows):
            values[rows] = family.compute(epochs.with_margin()[rows], rate)
    return values


@contextmanager
def _naming_the_epoch(name: str, epochs: Epochs, rows: Integers) -> Iterator[None]:
    try:
        yield
    except EpochError as error:
        where = f"epoch {epochs.first + rows[error.row]} of {epochs.channel}"
        raise FeaturelabError(f"on {where}, {name} {error}.") from error


def block_reader(
    extraction: Extraction, signals: Sequence[Signal], rate: float, trials: Trials | None = None
) -> Callable[[slice], list[Epochs]]:
    """A function from a block of epoch numbers to each signal's epochs."""
    length, conditioned = extraction.epoch_length, extraction.conditioned
    margin = max((family.margin for family in extraction.built.values()), default=0)
    gains = [_gain(signal, length) if conditioned else 1 for signal in signals]

    def read(signal: Signal, gain: float, block: slice) -> Epochs:
        epochs = read_epochs(
            signal,
            block,
            length,
            rate,
            margin=margin,
            remove_interference=conditioned,
            filter=extraction.filter,
            trials=trials,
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


def epoch_blocks(epochs: slice, at_least: int = 1) -> list[slice]:
    size = max(_EPOCHS_PER_BLOCK, at_least)
    return [
        slice(epochs.start + block.start, epochs.start + block.stop)
        for block in blocks(epochs.stop - epochs.start, size)
    ]
