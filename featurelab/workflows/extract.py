"""`extract`: recordings to features tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab.cohort import inputs
from featurelab.cohort.channels import settle_channels
from featurelab.cohort.extracting import TablePlan
from featurelab.cohort.gathering import gather
from featurelab.cohort.labelling import settle_trials
from featurelab.cohort.table_store import update_tables
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.discovery.manifest import is_recording
from featurelab.io.tables.frames import read_frame
from featurelab.methods.definition import DEFAULT_METHOD, Method, read_method
from featurelab.methods.overrides import Overrides, override
from featurelab.runtime.failures import update_failures
from featurelab.runtime.folders import nothing_done, working_in
from featurelab.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 10


@dataclass(frozen=True)
class Features:
    """What `extract` made.

    Attributes
    ----------
    paths : list of Path
        The table of each recording. It is empty if `extract` was given no output folder.
    failures : dict
        The cause for each recording that was left out, by its path.

    Examples
    --------
    >>> import featurelab
    >>> features = featurelab.extract("demo/recordings/sim01.edf", features="spectral", n_jobs=1)
    >>> features.failures, len(features.to_frame())
    ({}, 60)
    """

    paths: list[Path]
    failures: dict[str, str]
    _kept: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)

    def to_frame(self) -> "pd.DataFrame":
        """All the tables as one data frame.

        Returns
        -------
        DataFrame
            A row for each epoch, with `subject`, `recording`, `epoch`, `onset_s`, `stage` and then
            the features.
        """
        return read_frame(self.paths) if self._kept is None else self._kept.copy()


def extract(
    source: Any,
    out: str | Path | None = None,
    *,
    features: Any = None,
    method: str | Path = DEFAULT_METHOD,
    sampling_frequency: float | None = None,
    hypnogram: str | Path | None = None,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
    events: Sequence[str] | str | None = None,
    event_offset: float = 0.0,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Features:
    """Compute features, and write one parquet file for each recording to the folder `out`.

    Parameters
    ----------
    source : path, Raw, EdfReader, Recording or array, or a list of them
        Paths are of recordings, folders or manifests. An array is in microvolts, with a row for
        each channel. A dictionary gives names to recordings that are in memory.
    out : str or Path, optional
        The folder for the tables, where those that are up to date are kept. Without it, the result
        stays in memory.
    features : str, function or transformer, or a list of them, optional
        The families to compute; by default those of `method`. Besides our names, a family is a
        function of one channel of one epoch, a scikit-learn transformer, or the import path of
        either. A dictionary gives them names.
    method : str or Path, default "context-boost"
        A built-in method or a TOML file, of which the section ``[features]`` is used.
    sampling_frequency : float, optional
        The rate of an array, in Hz.
    hypnogram : path, Hypnogram or sequence of stages, optional
        The scoring of a single recording, or a list with one for each recording. By default it is
        the manifest's, a file named like the recording, or the recording's own annotations.
    channels : str or list of str, optional
        In any spelling, or ``"EEG"``, ``"EOG"`` or ``"EMG"`` for the best of a kind. ``"all"`` is
        every EEG channel that the recordings share. By default the best EEG, or all for trials
        that are already cut. For an array, these name its rows.
    coding : str, optional
        What integer stages mean, as in `read_hypnogram`.
    stage_column : str, optional
        The column of a hypnogram table that holds the stages.
    time_column : str, optional
        The column of a hypnogram table that holds the times.
    epoch_length : float, default 30
        The seconds in an epoch.
    events : str or list of str, optional
        Cut one epoch at each annotation with one of these texts, which the column `label` gives.
    event_offset : float, default 0
        The seconds from an event to the start of its epoch; negative to begin before it.
    trim_wake : float, optional
        Keep only this many minutes of wake either side of the scored sleep.
    overrides : list of str or dict, optional
        Changes to the method's settings, such as ``"features.sampling_frequency=128"``,
        ``"features.band_pass=[1, 40]"`` or ``"features.notch=50"``.
    n_jobs : int, default -1
        The number of cores to use; -1 for all.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Features
        The `paths` of the tables, the `failures`, and `to_frame` for the values.

    Examples
    --------
    >>> import featurelab
    >>> made = featurelab.extract("demo/recordings", "tables", features="spectral", n_jobs=1)
    >>> [path.name for path in made.paths]
    ['sim01.parquet', 'sim02.parquet', 'sim03.parquet', 'sim04.parquet']
    """
    reading = inputs.ReadingOptions(
        channels,
        coding,
        stage_column,
        epoch_length,
        trim_wake,
        time_column,
        events=events,
        event_offset=event_offset,
    )
    chosen, workers = _method(method, features, overrides), Workers(n_jobs, scheduler)
    found = inputs.find_inputs(source, reading, hypnogram, sampling_frequency=sampling_frequency)
    if found.tables:
        raise FeaturelabError(f"{found.tables[0]}: is a features table already. Give recordings.")
    reading = settle_trials([found], reading)
    extraction = reading.extraction(chosen)
    if learning := list(extraction.learning):
        raise FeaturelabError(
            f"{learning[0]} learns from the data or combines channels, so it has to be fitted "
            "inside each training fold. Give it to evaluate or train, with the recordings."
        )
    if channels and chosen.features.get("channels") and sampling_frequency is None:
        warn(f"{chosen.source}: names its own channels, so --channel does not apply to it.")
    workers.check()
    sources, names = settle_channels(gather(found)[0], chosen, reading)
    with working_in(out) as folder:
        plan = TablePlan(extraction, names, reading.wake_epochs(reading.epoch_length))
        written, failures = update_tables(sources, plan, folder, workers, label="Extracting")
        update_failures(folder, failures, sources, found.named)
        if not written:
            raise nothing_done(failures)
        if out is None:
            return Features([], failures, read_frame(list(written.values())))
    paths = [Path(out) / path.name for path in written.values()]
    _name_other_tables(Path(out), paths, found)
    return Features(paths, failures)


def _method(name: str | Path, families: Any, overrides: Overrides) -> Method:
    method = read_method(name)
    if method.reads_signal:
        raise FeaturelabError(f"{name} reads the signal, and has no features. Leave out --method.")
    if families is not None:
        method = method.with_families(families)
    # Nothing is tuned here, and other families would clear the description.
    kept = {key: own for key, own in method.settings.items() if key not in ("tune", "description")}

    def check(changed: Method) -> None:
        if changed.settings | {"features": {}} != kept | {"features": {}}:
            raise FeaturelabError("extract uses only the [features] section.")

    return override([replace(method, settings=kept)], overrides, check)[0]


def _name_other_tables(folder: Path, own: list[Path], found: inputs.InputFiles) -> None:
    """Whatever reads the folder reads them too, as when a night was taken out of the manifest."""
    if not (others := sorted(set(folder.glob("[!._]*.parquet")) - set(own))):
        return
    names = ", ".join(path.name for path in others[:_MOST_NAMED])
    more = f" and {len(others) - _MOST_NAMED:,} more" * (len(others) > _MOST_NAMED)
    is_a_cohort = any(path.exists() and not is_recording(path) for path in found.named)
    (warn if is_a_cohort else note)(
        f"{folder}: also holds {names}{more}, of recordings that are not among these inputs. "
        "They are used whenever the folder is; delete those that should not be."
    )
