"""`stage`: scoring nights with trained models."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.io.csv_files import read_by_recording
from featurelab.runtime.folders import nothing_done
from featurelab.runtime.jobs import run_jobs
from featurelab.runtime.workers import Workers
from featurelab.sleep.lights import LightsOptions, LightsTime
from featurelab.sleep.staging.corrections.copies import mention_copies
from featurelab.sleep.staging.folder import StagedFolder
from featurelab.sleep.staging.models import ModelsLike
from featurelab.sleep.staging.request import StagingRequest

if TYPE_CHECKING:
    import pandas as pd

    from featurelab.cohort.in_memory import HypnogramLike


@dataclass(frozen=True)
class Staging:
    """What `stage` made.

    Attributes
    ----------
    summary : dict
        Each night's row of summary.csv, by the name of its recording.
    failures : dict
        The cause for each recording that could not be staged.
    """

    summary: dict[str, dict[str, Any]]
    failures: dict[str, str]
    _tables: Mapping[str, Path | bytes] = field(repr=False)

    def to_frame(self, recording: str | None = None) -> "pd.DataFrame":
        """Stage, confidence and probabilities for each epoch of one recording, or of all."""
        return read_by_recording(self._tables, recording, ["stage"])


def stage(
    source: Inputs,
    out: str | Path | None = None,
    *,
    model: ModelsLike = None,
    sampling_frequency: float | None = None,
    hypnogram: "HypnogramLike" = None,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    lights_off: LightsTime | None = None,
    lights_on: LightsTime | None = None,
    trust: Collection[str] = (),
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Staging:
    """Score nights, and write their stages, statistics and pages.

    Parameters
    ----------
    source : path, Raw, array, data frame, or a list of those
        Recordings, folders, manifests or features tables. An MNE `Raw`, a pyedflib `EdfReader`,
        an array in microvolts and a data frame of features are taken too.
    out : path, optional
        The output folder. Nights that are up to date in it are kept, and so are the answers of a
        review. A night keeps its subject, columns, hypnogram, channels, lights and model there
        until others are named. Without it, nothing is left on disk.
    model : str, path, Model, or a list of those, optional
        "default", "default-1", "yasa", or a model from `train`. The probabilities of several are
        averaged.
    sampling_frequency : float, optional
        The rate of an array, in Hz.
    hypnogram : path, Hypnogram or sequence of stages, optional
        A scorer's stages to compare with. One in the manifest or beside the recording is found.
    channels : str or list of str, optional
        The channels to stage from, or the names of an array's rows. By default the model chooses.
    coding : str, optional
        What a hypnogram's integers mean: "aasm", "rk", "ucddb", "dreams", or a map like "0=W,1=N1".
    stage_column, time_column : str, optional
        The columns of a hypnogram table, where their names do not tell.
    lights_off, lights_on : str, float or datetime.time, optional
        A clock time such as "23:15", or seconds from the start. They bound the time in bed, and
        take precedence over the manifest's columns and over markers.
    trust : list of str
        The code that a model file may run, as in `load_model`.
    n_jobs : int
        The number of cores to use, or -1 for all.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Staging
        The summary of each night, the failures, and through `to_frame` every epoch's stage.

    Examples
    --------
    >>> import featurelab
    >>> staged = featurelab.stage("demo/recordings/sim01.edf", "out", lights_off="23:05")
    >>> staged.summary["sim01"]["time_in_bed_min"]
    25.0
    >>> list(staged.to_frame().columns[:5])
    ['recording', 'epoch', 'onset_s', 'stage', 'confidence']
    """
    reading = ReadingOptions(channels, coding, stage_column, time_column=time_column)
    lights, workers = LightsOptions(lights_off, lights_on), Workers(n_jobs, scheduler)
    request = StagingRequest.of(
        source,
        reading,
        lights,
        hypnogram=hypnogram,
        sampling_frequency=sampling_frequency,
        model=model,
        trust=trust,
    )
    workers.check()
    with StagedFolder.held(out) as folder:
        jobs = request.plan(folder, pages=out is not None)
        failures = request.failures | run_jobs(jobs, workers, "Staging")
        if out is not None:
            request.conclude(folder, failures)
            mention_copies(folder, [job.name for job in jobs], request.found.files())
        records = folder.records()
        if not (done := [job.name for job in jobs if job.name in records]):
            raise nothing_done(failures)
        paths = {name: folder.outputs(name)[0] for name in done}
        tables = {name: path.read_bytes() if out is None else path for name, path in paths.items()}
    return Staging({name: records[name]["summary"] for name in done}, failures, tables)
