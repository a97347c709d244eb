"""`summarize`: the numbers of nights that are already scored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab.cohort import inputs
from featurelab.cohort.attributes import as_variables, warn_of_stray_text
from featurelab.cohort.lights import LightsOptions, LightsTime
from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.io.csv_files import write_csv
from featurelab.report import NightSummary, write_cohort_summary
from featurelab.runtime.folders import (
    Failures,
    drop_stale,
    nothing_done,
    record_failures,
    set_aside,
)
from featurelab.runtime.night_folder import REPORT, SUMMARY
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names
from featurelab.summarizing import folder as files
from featurelab.summarizing.bands import BandsLike, parse_bands
from featurelab.summarizing.folder import SummaryFolder
from featurelab.summarizing.jobs import plan_job, run_jobs
from featurelab.summarizing.night import Settings, SummaryJob
from featurelab.summarizing.sources import NightSources, find_nights

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Summary:
    """What `summarize` found.

    Attributes
    ----------
    summary : dict
        Each night's row of summary.csv, by the name of its recording.
    failures : dict
        The cause for each night that could not be summarized, by its file.

    Examples
    --------
    >>> import featurelab
    >>> result = featurelab.summarize("demo/recordings/sim01.edf", n_jobs=1)
    >>> result.summary["sim01"]["time_in_bed_min"]
    30.0
    >>> result.band_power()["band"].unique().tolist()
    ['delta', 'theta', 'alpha', 'sigma', 'beta']
    """

    summary: dict[str, dict[str, Any]]
    failures: dict[str, str]
    _band_rows: list[list[Any]] = field(repr=False)
    _medians: bytes | Path | None = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """The sleep statistics and the manifest's columns, a row for each night."""
        import pandas as pd

        return pd.DataFrame(list(self.summary.values()))

    def band_power(self) -> "pd.DataFrame":
        """The rows of band_power.csv. It has none unless recordings were given."""
        import pandas as pd

        return pd.DataFrame(self._band_rows, columns=list(files.BAND_COLUMNS))

    def feature_medians(self) -> "pd.DataFrame":
        """Each feature's median in each stage, with the manifest's columns: a row a night."""
        from featurelab.summarizing.medians import read_medians

        if self._medians is None:
            raise FeaturelabError("there are no medians without features. Summarize their tables.")
        return read_medians(self._medians)


def summarize(
    source: Any,
    out: str | Path | None = None,
    *,
    hypnogram: Any = None,
    lights_off: LightsTime | None = None,
    lights_on: LightsTime | None = None,
    bands: BandsLike | None = None,
    by: str | None = None,
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    sampling_frequency: float | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Summary:
    """Give the sleep statistics, band power and features by stage of nights that are scored.

    Parameters
    ----------
    source : path, object in memory, or a list of them
        Hypnograms, recordings with hypnograms, manifests, features tables, folders of these, or
        the output folder of `stage` or `review`. Recordings add band power, and tables add each
        feature's median by stage. A Hypnogram, an MNE `Raw` or an array in microvolts also serves.
    out : path, optional
        The folder for the tables and pages. Nights that are up to date in it are kept. Without
        it, the result stays in memory.
    hypnogram : path, Hypnogram or sequence of stages, optional
        The stages of a single recording.
    lights_off, lights_on : float, str or datetime.time, optional
        Seconds from the start, or a clock time such as `23:15`. By default they come from the
        manifest's columns of these names, or else from markers in the hypnogram or the recording.
    bands : mapping or list of str, optional
        The edges in Hz by name, as in `{"spindle": (11, 16)}` or `["spindle=11-16"]`. By default
        delta, theta, alpha, sigma and beta.
    by : str, optional
        The manifest's column that splits the cohort's page. By default the first that has two to
        six groups.
    classes : int, default 5
        The number of stages to tell apart, from 2 to 6. With 5, N4 counts as N3.
    channels : str or list of str, optional
        The channels for band power. By default every EEG channel.
    sampling_frequency : float, optional
        The rate of an array, in Hz.
    coding : str, optional
        What integer stages mean: `aasm`, `rk`, `ucddb`, `dreams`, or a map such as `0=W,1=N1`.
    stage_column, time_column : str, optional
        The columns that hold the stages and their times, where a hypnogram table has several.
    epoch_length : float, default 30
        The seconds in an epoch of the hypnograms. Staged nights and tables state their own.
    n_jobs : int, default -1
        The number of cores to use, or -1 for all.
    scheduler : str, optional
        The address of a Dask scheduler to run on.

    Returns
    -------
    Summary
        The statistics, band power and medians, and the cause of any night's failure.

    Examples
    --------
    >>> import featurelab
    >>> result = featurelab.summarize("demo/recordings", "summary", lights_off=300, n_jobs=1)
    >>> result.to_frame()["time_in_bed_min"].tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    reading = inputs.ReadingOptions(
        channels, coding, stage_column, epoch_length, time_column=time_column
    )
    lights, workers = LightsOptions(lights_off, lights_on), Workers(n_jobs, scheduler)
    settings = Settings(float(epoch_length), len(class_names(classes)), lights, parse_bands(bands))
    failures: Failures = {}
    nights, given = find_nights(source, reading, hypnogram, sampling_frequency, failures)
    by = _known_column(by, nights)
    warn_of_stray_text([night.attributes for night in nights])
    if not any(night.entry and night.entry.has_recording for night in nights):
        for option in (name for name, value in (("band", bands), ("channel", channels)) if value):
            warn(f"--{option} has no effect here: band power needs the recordings. Give them too.")
    if out is not None:
        tables = [stored.table.path for night in nights for stored in night.tables]
        SummaryFolder(Path(out)).refuse_if_anothers(tables)
    workers.check()
    with SummaryFolder.held(out) as folder:
        names = folder.claim_names([n.label for n in nights], [n.identity for n in nights], given)
        jobs = [
            plan_job(name, night, settings, folder, remote=scheduler is not None)
            for name, night in zip(names, nights, strict=True)
        ]
        failures |= run_jobs(jobs, workers)
        return _gather(folder, jobs, failures, by, keep=out is not None)


def _known_column(by: str | None, nights: Sequence[NightSources]) -> str | None:
    columns = dict.fromkeys(name for night in nights for name in night.attributes)
    if by is None or (name := " ".join(by.lower().split())) in columns:
        return by and name
    if not columns:
        raise FeaturelabError(f"--by is {by}, but no manifest has further columns. Give one too.")
    raise unknown_choice("column of the manifest", by, columns, where="--by")


def _gather(
    folder: SummaryFolder,
    jobs: Sequence[SummaryJob],
    failures: Failures,
    by: str | None,
    *,
    keep: bool,
) -> Summary:
    """Of this run's nights only, so that a night taken off the manifest leaves the cohort."""
    shared, records = [folder.path / name for name in folder.SHARED], folder.records()
    record_failures(folder.path, failures)
    set_aside(shared)
    nights: dict[str, NightSummary] = {
        job.name: records.pop(job.name)["summary"] for job in jobs if job.name in records
    }
    if not nights:
        raise nothing_done(failures)
    if records:
        warn(
            f"{folder.path}: has the pages of {len(records)} more nights, such as {min(records)}, "
            f"which were not given this time and are left out of {SUMMARY}."
        )
    done = list(nights.values())
    rows, band_rows = files.summary_rows(done), list(files.band_rows(done))
    folder.write_summary(rows)
    if any(night["channels"] for night in done):
        write_csv(folder.path / files.BAND_POWER, files.BAND_COLUMNS, band_rows)
    medians = _write_medians(folder, [j for j in jobs if j.name in nights and j.sources.tables])
    if keep:
        write_cohort_summary(folder.path / REPORT, done, by, failures)
    drop_stale(shared)
    kept = medians if keep or medians is None else medians.read_bytes()
    return Summary(dict(zip(nights, rows, strict=True)), failures, band_rows, kept)


def _write_medians(folder: SummaryFolder, jobs: Sequence[SummaryJob]) -> Path | None:
    if not jobs:
        return None
    from featurelab.summarizing.medians import write_medians

    leading: dict[str, Any] = {
        "recording": [job.name for job in jobs],
        "subject": [job.sources.subject for job in jobs],
    }
    leading |= as_variables([job.sources.attributes for job in jobs], leading)
    path = folder.path / files.MEDIANS
    write_medians(path, leading, [folder.medians_of(job.name) for job in jobs])
    return path
