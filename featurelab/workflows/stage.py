"""`stage`: scoring nights with a trained model."""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab._threads import blas_threads, thread_count
from featurelab._version import __version__
from featurelab.cohort import inputs
from featurelab.errors import FeaturelabError, note, unknown_choice, warn
from featurelab.io.discovery.manifest import Entry
from featurelab.io.signals.recording import Recording
from featurelab.io.text import read_head
from featurelab.methods.model import BUNDLED, Model
from featurelab.runtime import identity
from featurelab.runtime.folders import (
    Failures,
    digest,
    failure,
    nothing_done,
    working_in,
)
from featurelab.runtime.workers import Workers
from featurelab.staging.folder import RECORDS, StagedFolder
from featurelab.staging.night import ModelFile, NightJob, stage_night

if TYPE_CHECKING:
    import pandas as pd

    from featurelab.cohort.table_settings import StoredNight


@dataclass(frozen=True)
class Staging:
    """What `stage` made. `summary` has each recording's row of summary.csv, by its name."""

    summary: dict[str, dict[str, Any]]
    failures: dict[str, str]
    _tables: Mapping[str, Path | bytes] = field(repr=False)

    def to_frame(self, recording: str | None = None) -> "pd.DataFrame":
        """Stage, confidence and probabilities for each epoch of one recording, or of all."""
        import io

        import pandas as pd

        if recording is not None and recording not in self._tables:
            raise unknown_choice("recording", recording, self._tables)
        frames = []
        for name in self._tables if recording is None else [recording]:
            table = self._tables[name]
            file = io.BytesIO(table) if isinstance(table, bytes) else table
            frames.append(pd.read_csv(file, dtype={"stage": str}))
            frames[-1].insert(0, "recording", name)
        return pd.concat(frames, ignore_index=True)


@dataclass(frozen=True)
class _Input:
    entry: Entry
    label: Path  # Whose stem names the outputs.
    identity: identity.Identity
    table: "StoredNight | None" = None


def stage(
    source: Any,
    out: str | Path | None = None,
    *,
    model: Model | str | Path | None = None,
    sampling_frequency: float | None = None,
    hypnogram: str | Path | None = None,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    trust: Collection[str] = (),
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Staging:
    """Score recordings, by default with the bundled model, and write the results to `out`.

    `source` is as for `extract`, and may also be features tables. With several `channels`, a
    single-channel model is applied to each and the probabilities are averaged. Where there is a
    scored hypnogram, the agreement is shown. Nights that are up to date in `out` are kept. `trust`
    is as in `load_model`.
    """
    reading, workers = (
        inputs.ReadingOptions(channels, coding, stage_column),
        Workers(n_jobs, scheduler),
    )
    failures: Failures = {}
    if recording := inputs.in_memory(source, sampling_frequency, reading):
        entry = inputs.entry_in_memory(recording, reading, hypnogram)
        found = inputs.InputFiles([entry], [], [])
        nights = [_Input(entry, entry.recording, identity.identify_in_memory(recording))]
    else:
        found = inputs.find_inputs(source, reading, hypnogram)
        nights = [_Input(e, e.recording, identity.identify(e.recording)) for e in found.entries]
        nights += _from_tables(found.tables, reading, failures)
    workers.check()
    with (
        working_in(out) as folder,
        working_in(folder / RECORDS),
        _model_file(model, trust, folder) as model_file,
    ):
        staged = StagedFolder(folder)
        taken = {
            name: identity.Identity(*own["identity"]) for name, own in staged.records().items()
        }
        names = identity.output_names(
            [n.label for n in nights], [n.identity for n in nights], taken
        )
        staged.protect(names, found.files())
        jobs = [
            NightJob(
                name,
                inputs.with_absolute_paths(night.entry) if scheduler else night.entry,
                night.table,
                model_file,
                staged,
                {"identity": night.identity, "state": _state(night, model_file, recording)},
                needs_hypnogram=hypnogram is not None,
                pages=out is not None,
            )
            for name, night in zip(names, nights, strict=True)
        ]
        failures |= _run(jobs, workers, recording)
        records = staged.records()
        if out is not None:
            staged.summarise(records, failures)
        if not (done := [name for name in names if name in records]):
            raise nothing_done(failures)
        paths = {name: staged.outputs(name)[0] for name in done}
        tables = {name: path.read_bytes() if out is None else path for name, path in paths.items()}
    return Staging({name: records[name]["summary"] for name in done}, failures, tables)


def _from_tables(
    paths: Sequence[Path], reading: inputs.ReadingOptions, failures: Failures
) -> list[_Input]:
    if not paths:
        return []
    from featurelab.cohort.table_settings import StoredNight
    from featurelab.io.tables.reading import TableReader

    nights, reader = [], TableReader()
    for path in paths:
        try:
            table = reader.read(path.absolute())
        except FeaturelabError as error:
            failures[str(path)] = str(error)
            continue
        for night in table.nights:
            entry = Entry(table.path, subject=night.subject, channels=reading.channel_names)
            label = path.with_name(night.recording.replace("/", "_").replace("\0", "") + ".table")
            own = identity.identify(path, [night.subject, night.recording])
            nights.append(_Input(entry, label, own, StoredNight(table.only(night), night)))
    return nights


@contextmanager
def _model_file(
    model: Model | str | Path | None, trust: Collection[str], folder: Path
) -> Iterator[ModelFile]:
    copy = folder / RECORDS / "model"
    if isinstance(model, Model):
        from featurelab.io.archive import foreign_types

        model.save(copy)
        model, trust = copy, foreign_types(copy)  # They are the caller's own objects.
    path = Path(model or BUNDLED)
    read_head(path)
    opened = ModelFile(path.absolute(), tuple(trust), hashlib.sha256(path.read_bytes()).hexdigest())
    try:
        opened.open()
        yield opened
    finally:
        copy.unlink(missing_ok=True)


def _state(night: _Input, model: ModelFile, in_memory: Recording | None) -> str | None:
    return (
        None if in_memory else digest(identity.entry_state(night.entry), model.digest, __version__)
    )


def _run(jobs: Sequence[NightJob], workers: Workers, in_memory: Recording | None) -> Failures:
    waiting = []
    for job in jobs:
        if record := job.folder.current_record(job.name, job.provenance["state"]):
            for message in record["warnings"]:
                warn(message)
        else:
            job.folder.set_aside(job.name)
            waiting.append(job)
    if len(waiting) < len(jobs):
        note(f"{len(jobs) - len(waiting)} of {len(jobs)} recordings are up to date.")
    if in_memory:
        with blas_threads(1):
            stage_night(jobs[0], thread_count(workers.n_jobs), in_memory)
        return {}
    failures = {}
    for index, outcome in workers.run(stage_night, waiting, "Staging"):
        if isinstance(outcome, FeaturelabError):
            path = waiting[index].entry.recording
            failures[str(path)] = failure(path, outcome)
    return failures
