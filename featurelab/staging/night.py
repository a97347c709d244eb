"""Staging one night, and writing its files."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from featurelab._arrays import Floats
from featurelab.cohort.inputs import epochs_in, scored_stages
from featurelab.errors import FeaturelabError, warn
from featurelab.evaluation.agreement import brief_scores, confusion_matrix
from featurelab.evaluation.sleep_statistics import on_full_grid, sleep_statistics, transition_counts
from featurelab.io.discovery.manifest import Entry
from featurelab.io.edf.writing import write_annotations
from featurelab.io.hypnograms.writing import write_night_table
from featurelab.io.signals.recording import Recording, read_recording
from featurelab.methods.model import Model, load_model
from featurelab.report import NightPage, write_night_page
from featurelab.runtime.workers import recorded_warnings
from featurelab.stages import UNSCORED, Codes, to_classes, to_names
from featurelab.staging import model_inputs
from featurelab.staging.folder import StagedFolder
from featurelab.staging.prediction import NightPrediction, predict_night

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight


@dataclass(frozen=True)
class ModelFile:
    """Workers get a path, and open the model once each."""

    path: Path
    trust: tuple[str, ...]
    digest: str

    def open(self) -> Model:
        if self.digest not in _opened:
            _opened.clear()
            _opened[self.digest] = load_model(self.path, trust=self.trust)
        return _opened[self.digest]


_opened: dict[str, Model] = {}


@dataclass(frozen=True)
class NightJob:
    name: str
    entry: Entry
    table: "StoredNight | None"
    model: ModelFile
    folder: StagedFolder
    provenance: dict[str, Any]
    needs_hypnogram: bool
    pages: bool


def stage_night(job: NightJob, threads: int, recording: Recording | None = None) -> None:
    model = job.model.open()
    classes, length = model.info["classes"], model.info["extraction"]["epoch_length"]
    start, power = None, None
    with recorded_warnings() as messages:
        if job.table is None:
            recording = recording or read_recording(job.entry.recording)
            result, power = _score_recording(model, recording, job.entry, threads)
            stages, start = _reference(job, recording, length), _start(recording)
        else:
            night, stages = job.table.night, job.table.night.stages
            found = model_inputs.from_table(model, job.table, job.entry.channels)
            result = predict_night(
                model, found, night.epochs, night.onsets, f"{job.table.table.path}"
            )
    for message in messages:
        warn(message)

    reference = None
    if stages is not None and (stages != UNSCORED).any():
        reference = to_classes(stages, len(classes))
    hypnogram = on_full_grid(result.classes, result.epochs)
    usable = result.classes != UNSCORED
    summary = {
        "recording": job.name,
        "subject": job.entry.subject,
        "channels": ", ".join(result.channels),
        "model": model.info["method"]["name"],
        **sleep_statistics(hypnogram, classes, length),
        "mean_confidence": result.probabilities[usable].max(axis=1).mean()
        if usable.any()
        else None,
        **dict.fromkeys(("accuracy", "macro_f1", "kappa")),
        **{
            f"{classes[before]}_to_{classes[after]}": int(count)
            for (before, after), count in np.ndenumerate(transition_counts(hypnogram, len(classes)))
        },
        "warnings": " ".join(_without_folders(message, job) for message in messages),
    }
    if reference is not None:
        agreement = brief_scores(confusion_matrix(reference, result.classes, len(classes)))
        summary |= {key: agreement[key] for key in agreement.keys() & summary.keys()}

    table, annotations, page = job.folder.outputs(job.name)
    names = to_names(result.classes, tuple(classes))
    write_night_table(table, result.epochs, result.onsets, names, result.probabilities, classes)
    if job.pages:
        write_annotations(annotations, result.onsets, names, length, start)
        shown = NightPage(
            name=job.name,
            classes=classes,
            epoch_length=length,
            start=start,
            epochs=result.epochs,
            onsets=result.onsets,
            predicted=result.classes,
            probabilities=result.probabilities,
            scored=reference,
            power=power,
            power_hz=model_inputs.SPECTROGRAM_HZ,
            summary=summary,
            warnings=[_without_folders(message, job) for message in messages],
            model=model.info,
        )
        write_night_page(page, shown)
    record = {"summary": summary, "warnings": messages, **job.provenance}
    job.folder.complete(job.name, record)


def _score_recording(
    model: Model, recording: Recording, entry: Entry, threads: int
) -> tuple[NightPrediction, Floats]:
    length = model.info["extraction"]["epoch_length"]
    epochs = np.arange(epochs_in(recording, length))
    read = [
        model_inputs.from_signals(model, signals, len(epochs), threads, recording)
        for signals in model_inputs.choose_signals(model, recording, entry.channels)
    ]
    return predict_night(
        model, [found for found, _ in read], epochs, epochs * length, recording
    ), read[0][1]


def _reference(job: NightJob, recording: Recording, epoch_length: float) -> Codes | None:
    """A hypnogram that merely lies beside the recording must not keep it from being staged."""
    try:
        return scored_stages(job.entry, recording, epoch_length)
    except FeaturelabError as error:
        if job.needs_hypnogram:
            raise
        warn(f"{error} Until then, no agreement is shown.")
        return None


def _start(recording: Recording) -> datetime | None:
    """EDF cannot hold a year outside this range."""
    return recording.start if recording.start and 1985 <= recording.start.year <= 2084 else None


def _without_folders(message: str, job: NightJob) -> str:
    """Pages get passed on, and a path can name a patient or a user."""
    for path in filter(None, (job.entry.recording, job.entry.hypnogram)):
        message = message.replace(str(path), path.name)
    return message
