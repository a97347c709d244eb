"""`predict`: applying a trained model of any labels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab._fingerprint import fingerprint
from featurelab._version import __version__
from featurelab.cohort.gathering import gather
from featurelab.cohort.inputs import Inputs, ReadingOptions, find_inputs
from featurelab.cohort.memory import Asked, Placed, place
from featurelab.cohort.source import Source
from featurelab.io.csv_files import read_by_recording
from featurelab.io.events import events_file
from featurelab.methods.model import extraction_of, labels_of
from featurelab.predicting.folder import PredictedFolder
from featurelab.predicting.jobs import PredictionJob
from featurelab.predicting.labelling import Cutting, LabelledEpochs, label_epochs
from featurelab.predicting.models import ChosenModel, ModelLike
from featurelab.runtime.failures import update_failures
from featurelab.runtime.folders import digest, nothing_done
from featurelab.runtime.identity import file_state
from featurelab.runtime.jobs import run_jobs
from featurelab.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Predictions:
    """What `predict` made.

    Attributes
    ----------
    summary : dict
        Each recording's row of summary.csv, by its name. Where the label belongs to a whole
        recording or person, its `label` is the one decision for the recording.
    failures : dict
        The cause for each recording that could not be used.
    """

    summary: dict[str, dict[str, Any]]
    failures: dict[str, str]
    _tables: Mapping[str, Path | bytes] = field(repr=False)

    def to_frame(self, recording: str | None = None) -> "pd.DataFrame":
        """Label, confidence and probabilities for each epoch of one recording, or of all."""
        return read_by_recording(self._tables, recording, ["label", "event"])


def predict(
    source: Inputs,
    out: str | Path | None = None,
    *,
    model: ModelLike,
    events: Sequence[str] | str | None = None,
    event_offset: float | None = None,
    channels: Sequence[str] | str | None = None,
    sampling_frequency: float | None = None,
    trust: Collection[str] = (),
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Predictions:
    """Give each epoch of new recordings a label, with a model that was trained on any labels.

    Parameters
    ----------
    source : path, Raw, Epochs, array, data frame, or a list of those
        Recordings, folders, manifests or features tables, or any of these in memory.
    out : path, optional
        The output folder. Recordings that are up to date in it are kept. Without it, nothing is
        left on disk.
    model : str, path or Model
        A model from `train`, or the name of a bundled one.
    events : str or list of str, optional
        Cut one epoch at each annotation with one of these texts. By default, epochs are cut as
        they were in training.
    event_offset : float, optional
        The seconds from an event to the start of its epoch. By default as in training.
    channels : str or list of str, optional
        The channels to read, or the names of an array's rows. By default those of the model.
    sampling_frequency : float, optional
        The rate of an array, in Hz.
    trust : list of str
        The code that a model file may run, as in `load_model`.
    n_jobs : int
        The number of cores to use, or -1 for all.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Predictions
        The summary of each recording, the failures, and through `to_frame` every epoch's label.

    Examples
    --------
    >>> import featurelab
    >>> result = featurelab.predict("demo/recordings/sim01.edf", model="default")
    >>> list(result.to_frame().columns[:5])
    ['recording', 'epoch', 'onset_s', 'label', 'confidence']
    """
    chosen, workers = ChosenModel.of(model, trust), Workers(n_jobs, scheduler)
    labels = labels_of(chosen.load().info)
    label = None if labels.are_stages else labels.column
    reading = ReadingOptions(channels, label=label, events=events, event_offset=event_offset or 0.0)
    if [name.lower() for name in reading.channel_names] == ["all"]:
        reading = replace(reading, channels=None)  # All that the model knows.
    found = find_inputs(source, reading, sampling_frequency=sampling_frequency)
    sources, failures = gather(found, reading.channel_names, texts=["label"])
    named = list(reading.event_names) if events else None
    options = {"model": chosen.name, "events": named, "event_offset": event_offset}
    asked = Asked(options, channels=bool(reading.channel_names))
    workers.check()
    with PredictedFolder.held(out) as folder:
        jobs = [_job(own, chosen, folder) for own in place(sources, folder, asked, found.files())]
        failures |= run_jobs(jobs, workers, "Predicting")
        update_failures(folder.path, failures, sources, found.named)
        rows = folder.summarise()
        if not (done := [job.name for job in jobs if job.name in rows]):
            raise nothing_done(failures)
        paths = {name: folder.outputs(name)[0] for name in done}
        tables = {name: path.read_bytes() if out is None else path for name, path in paths.items()}
    return Predictions({name: rows[name] for name in done}, failures, tables)


def _job(placed: Placed, chosen: ChosenModel, folder: PredictedFolder) -> PredictionJob:
    source, settings, model = placed.source, placed.settings, chosen.load()
    labels = labels_of(model.info)
    cutting = Cutting(tuple(settings.get("events", ())) or None, settings.get("event_offset"))
    labeller = _stage if labels.are_stages and cutting == Cutting() else label_epochs
    state = None
    if not source.in_memory:
        cues = source.entry and file_state(events_file(source.entry.recording, source.entry.events))
        code = extraction_of(model).settings() if source.has_recording else None
        own = [fingerprint(model._predictor)] if chosen.trust else []
        own += [family["version"] for family in code["families"].values()] if code else []
        if None not in own:
            state = digest(
                source.state(), cues, chosen.name, chosen.checksum, code, own, cutting, __version__
            )
    return PredictionJob(source, chosen, labels.unit, cutting, labeller, folder, placed.name, state)


def _stage(source: Source, chosen: ChosenModel, cutting: Cutting, threads: int) -> LabelledEpochs:
    """A model of sleep gives the stages here that it gives in `stage`."""
    from featurelab.sleep.staging.models import ModelChoice
    from featurelab.sleep.staging.night import StagingOptions, predict_night

    options = StagingOptions((ModelChoice(**vars(chosen)),))
    night = predict_night(source, options, threads)
    found = night.prediction
    return LabelledEpochs(
        night.classes, night.epochs, night.onsets, found.probabilities, found.channels
    )
