"""Staging with YASA's pre-trained classifier (Vallat and Walker 2021), through its public API."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.errors import FeaturelabError, first_line, warn
from featurelab.features import in_band
from featurelab.io.signals.recording import Recording, Signal
from featurelab.io.signals.signal import is_flat_throughout
from featurelab.methods.extraction import Extraction
from featurelab.runtime.processes import call_with
from featurelab.sleep.staging.leads import front_and_centre
from featurelab.sleep.staging.signal_input import read_input
from featurelab.sleep.staging.stager import ModelInput
from featurelab.stages import class_names

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredRecording

_RATE, _EPOCH_LENGTH = 100, 30
_KINDS = ("EEG", "EOG", "EMG")
_MOST_LEADS = 2
_SLOWEST_HZ = 50
# YASA filters to this band first, so hum and drift say nothing about the size that it will see.
_BAND_HZ, _FRAME = (0.4, 30), 4 * _RATE
_EPOCHS_MEASURED = 100
# Microvolts, as `_amplitude` measures them.
_USUAL = {"EEG": 18.0, "EOG": 18.0, "EMG": 2.5}
_CREDIBLE = {"EEG": (3, 150), "EOG": (2, 300), "EMG": (0.1, 200)}
_INSTALL = 'Run: pip install "yasa>=0.8"'


def yasa_version(needed_by: str = "--model yasa") -> str:
    try:
        if find_spec("yasa"):
            return version("yasa")
    except (PackageNotFoundError, ImportError, ValueError):
        pass
    raise FeaturelabError(
        f"{needed_by} needs YASA, which is not installed. {_INSTALL} "
        '(or, in the checkout, pip install ".[yasa]").'
    )


class YasaStager:
    """Its input is the signal itself: (n_epochs, 3, n_samples), with NaN for a kind that lacks."""

    classes = class_names(5)
    epoch_length = _EPOCH_LENGTH
    simulated = False
    takes_any_lead = True
    compares_with_the_night = False

    @property
    def name(self) -> str:
        return f"yasa-{yasa_version()}"

    @property
    def description(self) -> str:
        return (
            f"{self.name} is YASA's pre-trained stager (Vallat and Walker, eLife 10:e70092, 2021), "
            "which learned from nights of the National Sleep Research Resource."
        )

    def signal_sets(self, recording: Recording, asked: Sequence[str]) -> list[list[Signal]]:
        """Each EEG lead, with the EOG and the chin EMG that were asked for or else are there."""
        given = [recording.signal(name) for name in asked]
        leads = [signal for signal in given if signal.kind not in _KINDS[1:]]
        leads = leads or [recording.signal(n) for n in front_and_centre(recording)[:_MOST_LEADS]]
        beside = (_companion(recording, kind, given) for kind in _KINDS[1:])
        companions = [signal for signal in beside if signal]
        return [[lead, *companions] for lead in leads]

    def read_signals(
        self, signals: Sequence[Signal], in_bed: Mask, threads: int, where: object
    ) -> ModelInput:
        extraction = Extraction({}, _RATE, _EPOCH_LENGTH)
        read = [read_input(extraction, [signal], in_bed, threads, where) for signal in signals]
        values = np.full((len(in_bed), len(_KINDS), _RATE * _EPOCH_LENGTH), np.nan, np.float32)
        kinds = ["EEG", *(signal.kind for signal in signals[1:])]
        gains = _gains(signals, kinds, list(map(_amplitude, read)), where)
        for kind, own, gain in zip(kinds, read, gains, strict=True):
            values[:, _KINDS.index(kind)] = gain * np.nan_to_num(own.values[:, 0])
        return replace(read[0], name=" + ".join(own.name for own in read), values=values)

    def read_table(self, source: "StoredRecording", asked: Sequence[str]) -> list[ModelInput]:
        raise FeaturelabError(
            f"{source.table.path}: is a features table, and YASA reads the signal. "
            "Give the recording, or leave out --model yasa."
        )

    def probabilities(self, values: Floats, epochs: Integers) -> Floats:
        held = [index for index in range(len(_KINDS)) if not np.isnan(values[0, index, 0])]
        names = [_KINDS[index] for index in held]
        volts = 1e-6 * values[:, held].swapaxes(0, 1).reshape(len(held), -1).astype(float)
        return call_with("lightgbm", _predict, volts, names)

    def features(self, values: Floats) -> None:
        return None

    def unusual_values(self, values: Floats) -> list[str]:
        return []


def _predict(volts: Floats, kinds: Sequence[str]) -> Floats:
    with quietly():
        import mne
        import yasa

        info = mne.create_info(kinds, _RATE, [kind.lower() for kind in kinds])
        raw = mne.io.RawArray(volts, info, verbose="error")
        channels = {f"{kind.lower()}_name": kind for kind in kinds}
        chances = yasa.SleepStaging(raw, **channels).predict().proba
    return chances[["WAKE", *YasaStager.classes[1:]]].to_numpy(float)


def _companion(recording: Recording, kind: str, given: Sequence[Signal]) -> Signal | None:
    if signal := next((signal for signal in given if signal.kind == kind), None):
        return signal
    try:
        signal = recording.signal(kind)
    except FeaturelabError:
        return None
    if signal.sampling_frequency < _SLOWEST_HZ or is_flat_throughout(signal):
        warn(f"{recording}: {signal.name} is flat or sampled too slowly, so YASA goes without it.")
        return None
    return signal


def _amplitude(read: ModelInput) -> float:
    """The standard deviation within YASA's band, in the median of some usable epochs."""
    usable = np.flatnonzero(read.usable)
    if not usable.size:
        return 0.0
    epochs = read.values[usable[:: -(-usable.size // _EPOCHS_MEASURED)], 0].astype(float)
    frames = epochs[:, : epochs.shape[1] // _FRAME * _FRAME].reshape(-1, _FRAME)
    window = np.hanning(_FRAME)
    spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
    power = np.square(np.abs(spectra[:, in_band(_FRAME, _RATE, *_BAND_HZ)])).sum(axis=1)
    return float(np.sqrt(np.median(power) * 2 / (_FRAME * np.sum(window**2))))


def _gains(
    signals: Sequence[Signal], kinds: Sequence[str], amplitudes: Sequence[float], where: object
) -> list[float]:
    """To microvolts. A signal of no credible size takes the EEG's factor, or else its own."""
    gains: list[float] = []
    for signal, kind, amplitude in zip(signals, kinds, amplitudes, strict=True):
        low, high = _CREDIBLE[kind]
        tried = [1.0, *gains[:1]] if signal.unit_known else [*gains[:1], 1.0]
        credible = (gain for gain in tried if not amplitude or low <= gain * amplitude <= high)
        gains.append(next(credible, None) or float(f"{_USUAL[kind] / amplitude:.2g}"))
        if gains[-1] != 1:
            cause = "cannot be right" if signal.unit_known else "is unknown"
            warn(
                f"{where}: YASA needs microvolts, and the unit of {signal.name} {cause}. Its "
                f"values are multiplied by {gains[-1]:g}, which gives them a usual size."
            )
        elif not signal.unit_known:
            warn(f"{where}: YASA needs microvolts. Going by their size, {signal.name} is in them.")
    return gains


@contextmanager
def quietly() -> Iterator[None]:
    """YASA sets up logging when it is imported, and warns of its classifier's age."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError as error:
        raise FeaturelabError(
            f"YASA cannot be imported ({first_line(error)}). {_INSTALL}"
        ) from error
    finally:
        root.handlers[:] = handlers
        root.setLevel(level)
