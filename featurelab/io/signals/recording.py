"""Recordings, and their signals in microvolts."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from featurelab.errors import FeaturelabError, warn
from featurelab.io.clock import Moment
from featurelab.io.edf.records import (
    Annotation,
)
from featurelab.io.signals.channels import channel_kinds
from featurelab.io.signals.montage import Channel, Choice, Montage
from featurelab.io.signals.other_formats import format_of
from featurelab.io.signals.signal import (
    Samples,
    Signal,
    WindowReader,
    is_flat_throughout,
)
from featurelab.io.signals.value_checks import warn_of_impossible_values

__all__ = ["Recording", "Signal", "read_recording", "recording_from_array"]

# Keys are case-folded, which turns the micro sign into the Greek letter.
_MICROVOLTS_PER_UNIT = {
    **dict.fromkeys(("nv", "nanovolt"), 1e-3),
    **dict.fromkeys(("uv", "\N{GREEK SMALL LETTER MU}v", "uvolt", "microv", "microvol"), 1.0),
    **dict.fromkeys(("mv", "mvolt", "milliv", "millivol"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
}


@dataclass(frozen=True, eq=False)
class Recording:
    """The channels of one recording, on a timeline that begins at its first sample.

    `read_recording` returns one. No sample is read until a signal's `read` or `data` asks for it,
    but for a few seconds that show whether a channel is flat or has a wrong unit.

    Attributes
    ----------
    path : Path or None
        The file, if the recording has one.
    format : str
        Such as ``"EDF+C"``, ``"BDF"`` or ``"BrainVision"``.
    start : datetime or None
        The local time of the first sample. None where the header's date or time is invalid.
    clock : Moment or None
        The time of day of the first sample, which may be known even where `start` is not.
    duration : float
        In seconds, with the gaps.
    gaps : tuple of (float, float)
        The start and the end, in seconds, of each stretch that was not recorded.
    channels : tuple of Channel
        The `label`, `unit`, `sampling_frequency`, `n_samples` and `kind` of each stored channel.

    Examples
    --------
    >>> import featurelab
    >>> recording = featurelab.read_recording("demo/recordings/sim01.edf")
    >>> recording.duration, recording.signal().kind
    (1800.0, 'EEG')
    """

    path: Path | None
    format: str
    start: datetime | None
    clock: Moment | None
    duration: float
    gaps: tuple[tuple[float, float], ...]
    channels: tuple[Channel, ...]
    read_window: WindowReader = field(repr=False)
    read_annotations: Callable[[], Iterable[Annotation]] = field(default=tuple, repr=False)
    # The seconds that were cut off before and after. Its hypnogram may still count them.
    cropped: tuple[float, float] = field(default=(0.0, 0.0), repr=False)
    name: str | None = field(default=None, repr=False)
    # The seconds in each epoch, where it is made of epochs that were cut elsewhere.
    trial_length: float | None = field(default=None, repr=False)
    # What its format means by stages that are numbers.
    coding: str | None = field(default=None, repr=False)
    _doubted_units: set[int] = field(default_factory=set, init=False, repr=False)
    _measured: set[str] = field(default_factory=set, init=False, repr=False)

    def signal(self, name: str | None = None) -> Signal:
        """A channel by any spelling of its name, derived from two others if need be.

        Parameters
        ----------
        name : str, optional
            A label or a derivation such as ``"C4-M1"``. ``"EEG"`` (the default), ``"EOG"`` and
            ``"EMG"`` take the best of that kind. The second of two equal labels is ``"label#2"``.

        Returns
        -------
        Signal
            With its `name`, `sampling_frequency`, and microvolts in `data` or from
            ``read(start, stop)``.
        """
        return self._signals([self.montage.choose(name)])[0]

    def signals(self, names: Sequence[str | None]) -> list[Signal]:
        """Several channels at once, with one warning for a fault that they share.

        Parameters
        ----------
        names : sequence of str
            Each as for `signal`.

        Returns
        -------
        list of Signal
            In the order of `names`.
        """
        return self._signals([self.montage.choose(name) for name in names])

    def eeg_signals(self) -> list[Signal]:
        """Every usable EEG signal.

        Returns
        -------
        list of Signal
            The best for staging comes first, and any that are flat throughout come last.
        """
        return self._signals(self.montage.ranked("EEG"))

    @cached_property
    def montage(self) -> Montage:
        """The names of the channels, and the means to choose among them."""
        return Montage(self.channels, str(self), self._is_flat)

    def __str__(self) -> str:
        return str(self.path or self.name or f"the {self.format}")

    def _signals(self, choices: list[Choice]) -> list[Signal]:
        used = {index for choice in choices for index, _ in choice.terms}
        doubted = {index for index in used if self._microvolts(index) is None}
        if fresh := sorted(doubted - self._doubted_units):
            self._doubted_units.update(fresh)
            units = ", ".join(
                f"{self.channels[index].label} ({self.channels[index].unit or 'blank'})"
                for index in fresh
            )
            warn(f"{self}: no known voltage unit for {units}. Using the values as they are.")
        signals = [self._signal(choice) for choice in choices]
        unchecked = [signal for signal in signals if signal.name not in self._measured]
        self._measured.update(signal.name for signal in unchecked)
        warn_of_impossible_values(unchecked, self, self.format)
        return signals

    def _signal(self, choice: Choice) -> Signal:
        label = "".join(
            f" {'+' if sign > 0 else '-'} {self.channels[index].label}"
            for index, sign in choice.terms
        )
        rate = self.channels[choice.terms[0][0]].sampling_frequency
        weights = tuple((i, sign * (self._microvolts(i) or 1.0)) for i, sign in choice.terms)
        return Signal(
            label=label.removeprefix(" + ").strip(),
            name=choice.name,
            kind=choice.kind,
            sampling_frequency=rate,
            n_samples=round(self.duration * rate),
            _read_window=self.read_window,
            _weights=weights,
            step=max(abs(weight) * self.channels[index].step for index, weight in weights),
            unit_known=all(self._microvolts(index) for index, _ in choice.terms),
        )

    def _is_flat(self, index: int) -> bool:
        return is_flat_throughout(self._signal(Choice("", "", ((index, 1),))))

    def _microvolts(self, index: int) -> float | None:
        return _MICROVOLTS_PER_UNIT.get(self.channels[index].unit.casefold().strip("[]() "))


def read_recording(path: str | Path) -> Recording:
    """Open a recording. Samples stay on disk until a signal is read.

    Parameters
    ----------
    path : str or Path
        An EDF, EDF+ or BDF file with any extension, or an ``.npz`` night. With the extra `mne`,
        also BrainVision (``.vhdr``), EEGLAB (``.set``) or FIF, and with the extra `wfdb`, a
        ``.hea``. Faults that can be repaired give a warning.

    Returns
    -------
    Recording
        Its `signal` method gives a channel in microvolts.

    Examples
    --------
    >>> import featurelab
    >>> signal = featurelab.read_recording("demo/recordings/sim01.edf").signal("EEG")
    >>> signal.read(0, 3000).shape
    (3000,)
    """
    from featurelab.io.signals import cut_epochs, edf_recording, mne_raw, wfdb_records

    path = Path(path)
    if (format := format_of(path)) is None:
        return edf_recording.read_edf(path)
    if format == "npz":
        return cut_epochs.read_npz(path)
    return wfdb_records.read_wfdb(path) if format == "WFDB" else mne_raw.read_with_mne(path, format)


def recording_from_array(
    data: ArrayLike, sampling_frequency: float, labels: Sequence[str] | None = None
) -> Recording:
    """Wrap microvolts of shape (n_samples,) or (n_channels, n_samples). Unlabelled rows are EEG."""
    try:
        rows = np.atleast_2d(data)
    except ValueError as error:
        raise FeaturelabError(
            "the array has rows of different lengths. Cut them to one."
        ) from error
    if rows.ndim == 3:
        raise FeaturelabError(
            f"the array has shape {rows.shape}. If those are epochs, give it as "
            "featurelab.Epochs(array, sampling_frequency, labels=..., subjects=...)."
        )
    if rows.dtype.kind not in "fiu" or rows.ndim != 2 or not 0 < len(rows) < rows.shape[1]:
        raise FeaturelabError(
            f"the array holds {rows.dtype} in shape {np.shape(data)}. "
            "Pass real numbers in shape (n_samples,) or (n_channels, n_samples)."
        )
    if labels is None:
        labels = ["EEG"] if len(rows) == 1 else [f"EEG{row + 1}" for row in range(len(rows))]
    labels = [labels] if isinstance(labels, str) else list(labels)
    if len(labels) != len(rows):
        raise FeaturelabError(
            f"the array has {len(rows)} channels and {len(labels)} labels. Give one label for each."
        )
    rate = checked_rate(sampling_frequency)
    channels = [
        Channel(label, "uV", rate, rows.shape[1], kind)
        for label, kind in zip(labels, channel_kinds(labels), strict=True)
    ]
    return recording_in_memory("array", channels, partial(_read_rows, rows), start=None)


def checked_rate(sampling_frequency: float) -> float:
    if not isinstance(sampling_frequency, int | float | np.number) or not (
        0 < sampling_frequency < math.inf
    ):
        raise FeaturelabError(
            f"the sampling frequency is {sampling_frequency!r}. Give a positive number of hertz."
        )
    return float(sampling_frequency)


def recording_in_memory(
    format: str, channels: list[Channel], reader: WindowReader, *, start: datetime | None
) -> Recording:
    clock = Moment.of(start) if start else None
    duration = channels[0].n_samples / channels[0].sampling_frequency
    return Recording(None, format, start, clock, duration, (), tuple(channels), reader)


def _read_rows(rows: NDArray[Any], channel: int, start: int, stop: int) -> Samples:
    return rows[channel, start:stop].astype(np.float64)
