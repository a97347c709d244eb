"""Summarizing one night, and writing its page and its record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Floats, Mask
from featurelab._threads import thread_map
from featurelab.cohort.inputs import epochs_in
from featurelab.cohort.lights import LightsOptions
from featurelab.errors import warn
from featurelab.evaluation.sleep_statistics import summary_columns
from featurelab.io.signals.recording import Recording, Signal
from featurelab.report import ChannelPower, NightFigure, NightSummary, write_night_summary
from featurelab.runtime.workers import recorded_warnings
from featurelab.summarizing import spectra
from featurelab.summarizing.bands import Bands
from featurelab.summarizing.folder import SummaryFolder
from featurelab.summarizing.scored_night import ScoredNight, read_night
from featurelab.summarizing.sources import NightSources

_REFERENCES = ("M1", "M2")


@dataclass(frozen=True)
class Settings:
    epoch_length: float
    n_classes: int
    lights: LightsOptions
    bands: Bands


@dataclass(frozen=True)
class SummaryJob:
    name: str
    sources: NightSources
    settings: Settings
    folder: SummaryFolder
    state: str | None


class _Measured(NamedTuple):
    power: ChannelPower
    artefacts: Mask  # (n_epochs,) of the recording
    density: Floats | None  # (n_epochs, n_bins), for the channel that is drawn


def summarize_night(job: SummaryJob, threads: int) -> None:
    sources, settings, entry = job.sources, job.settings, job.sources.entry
    with recorded_warnings() as messages:
        recording = entry.open() if entry and entry.has_recording else None
        night = read_night(
            sources, recording, settings.epoch_length, settings.n_classes, settings.lights
        )
        measured = []
        if entry and recording:
            measured = _measure(recording, entry.channels, night, settings.bands, threads)
        if sources.tables:
            from featurelab.summarizing.medians import store_medians

            store_medians(job.folder.medians_of(job.name), sources.tables, night)
    for message in messages:
        warn(message)

    shown = [_without_folders(message, sources) for message in messages]
    artefacts = np.any([own.artefacts for own in measured], axis=0)
    summary: NightSummary = {
        "row": {
            "recording": job.name,
            "subject": sources.subject,
            "channels": ", ".join(own.power["channel"] for own in measured) or None,
            "model": sources.staged.summary.get("model") if sources.staged else None,
            "stages_from": night.stages_from,
            **summary_columns(
                night.hypnogram, night.classes, night.epoch_length, night.lights, night.first_onset
            ),
            "artefact_epochs": int(artefacts.sum()) if measured else None,
            "warnings": " ".join(shown),
        },
        "attributes": dict(sources.attributes),
        "classes": night.classes,
        "epoch_length": night.epoch_length,
        "bands": settings.bands,
        "total_hz": spectra.total_range(settings.bands),
        "channels": [own.power for own in measured],
        "warnings": shown,
    }
    write_night_summary(job.folder.outputs(job.name)[0], summary, _figure(night, measured))
    job.folder.complete(
        job.name,
        {
            "identity": sources.identity,
            "state": job.state,
            "warnings": messages,
            "summary": summary,
        },
    )


def _measure(
    recording: Recording, asked: Sequence[str], night: ScoredNight, bands: Bands, threads: int
) -> list[_Measured]:
    length, top = night.epoch_length, spectra.total_range(bands)[1]
    classes = night.classes_at(length * np.arange(epochs_in(recording, length)))
    signals = _signals(recording, asked)

    def of_signal(signal: Signal) -> _Measured:
        found = spectra.epoch_spectra(signal, len(classes), length, top)
        artefacts = spectra.find_artefacts(found, classes)
        power = spectra.power_by_stage(signal.name, found, classes, artefacts, night.classes, bands)
        drawn = np.where(found.spoilt[:, None], np.nan, found.density)
        return _Measured(power, artefacts, drawn if signal is signals[0] else None)

    measured = list(thread_map(of_signal, signals, threads))
    for signal, own in zip(signals, measured, strict=True):
        if signal.sampling_frequency < 2 * top:
            warn(
                f"{recording}: {signal.name} is sampled at {signal.sampling_frequency:g} Hz, so it "
                f"has no power above {signal.sampling_frequency / 2:g} Hz, and no relative power."
            )
        if (count := own.artefacts.sum()) > (scored := (classes >= 0).sum()) / 4:
            warn(
                f"{recording}: {signal.name} has artefacts in {count} of {scored} scored epochs, "
                "which are left out of its band power."
            )
    return measured


def _signals(recording: Recording, asked: Sequence[str]) -> list[Signal]:
    if asked:
        return list({signal.name: signal for signal in map(recording.signal, asked)}.values())
    signals = [signal for signal in recording.eeg_signals() if signal.name not in _REFERENCES]
    if not signals:
        warn(f"{recording}: has no EEG channel for band power. Name one with --channel.")
    return signals


def _figure(night: ScoredNight, measured: Sequence[_Measured]) -> NightFigure:
    density = artefacts = None
    if measured and measured[0].density is not None:
        first = round(night.first_onset / night.epoch_length)
        shown = slice(first, first + len(night.hypnogram))
        density, artefacts = measured[0].density[shown], measured[0].artefacts[shown]
    return NightFigure(
        night.hypnogram, night.first_onset, night.clock, night.lights, density, artefacts
    )


def _without_folders(message: str, sources: NightSources) -> str:
    """Pages get passed on, and a path can name a patient or a user."""
    for path in sources.files():
        message = message.replace(str(path), path.name)
    return message
