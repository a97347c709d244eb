"""`stage`: scoring nights with a trained model."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab import __version__
from featurelab._threads import blas_threads, thread_count
from featurelab.errors import FeaturelabError, note, unknown_choice, warn
from featurelab.io.manifest import Entry
from featurelab.io.recording import Recording
from featurelab.io.scores import is_our_staging, refuse_overwriting, write_csv
from featurelab.io.text import read_head
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.model import BUNDLED, Model
from featurelab.report._night import write_night_index
from featurelab.workflows import identity, inputs
from featurelab.workflows.folders import (
    Failures,
    digest,
    failure,
    nothing_done,
    record_failures,
    working_in,
)
from featurelab.workflows.staged_night import (
    RECORDS,
    Job,
    ModelFile,
    outputs_of,
    record_path,
    stage_night,
)
from featurelab.workflows.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

    from featurelab.workflows.views import Source


@dataclass(frozen=True)
class Staging:
    """What `stage` made. `summary` has each recording's row of summary.csv, by its name."""

    summary: dict[str, dict[str, Any]]
    failures: dict[str, str]
    _tables: dict[str, Path | bytes] = field(repr=False)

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
    table: "Source | None" = None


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
    reading, workers = inputs.Reading(channels, coding, stage_column), Workers(n_jobs, scheduler)
    failures: Failures = {}
    if recording := inputs.in_memory(source, sampling_frequency, reading):
        entry = inputs.entry_in_memory(recording, reading, hypnogram)
        found = inputs.Found([entry], [], [])
        nights = [_Input(entry, entry.recording, identity.identify_in_memory(recording))]
    else:
        found = inputs.find(source, reading, hypnogram)
        nights = [_Input(e, e.recording, identity.identify(e.recording)) for e in found.entries]
        nights += _from_tables(found.tables, reading, failures)
    workers.check()
    with (
        working_in(out) as folder,
        working_in(folder / RECORDS),
        _model_file(model, trust, folder) as model_file,
    ):
        taken = {
            name: identity.Identity(*own["identity"]) for name, own in _records(folder).items()
        }
        names = identity.output_names(
            [n.label for n in nights], [n.identity for n in nights], taken
        )
        _protect(folder, names, found.files())
        jobs = [
            Job(
                name,
                inputs.portable(night.entry) if scheduler else night.entry,
                night.table,
                model_file,
                folder,
                {"identity": night.identity, "state": _state(night, model_file, recording)},
                needs_hypnogram=hypnogram is not None,
                pages=out is not None,
            )
            for name, night in zip(names, nights, strict=True)
        ]
        failures |= _run(jobs, workers, recording)
        record_failures(folder, failures)
        # The summary covers the folder, so staging one more night loses none of the earlier ones.
        records = _records(folder)
        if not (done := [name for name in names if name in records]):
            raise nothing_done(failures)
        tables: dict[str, Path | bytes] = {name: outputs_of(folder, name)[0] for name in done}
        if out is None:
            tables = {name: outputs_of(folder, name)[0].read_bytes() for name in done}
        else:
            rows = [record["summary"] for record in records.values()]
            _write_summary(folder / "summary.csv", rows)
            write_night_index(folder / "report.html", rows, failures)
    return Staging({name: records[name]["summary"] for name in done}, failures, tables)


def _from_tables(
    paths: Sequence[Path], reading: inputs.Reading, failures: Failures
) -> list[_Input]:
    if not paths:
        return []
    from featurelab.io.tables import TableReader
    from featurelab.workflows.views import Source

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
            nights.append(_Input(entry, label, own, Source(table.only(night), night)))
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


def _protect(folder: Path, names: Sequence[str], given: Sequence[Path]) -> None:
    outputs = [path for name in names for path in outputs_of(folder, name)]
    refuse_overwriting([*outputs, folder / "summary.csv"], given)
    for path in outputs:
        if path.suffix != ".html" and path.exists() and not is_our_staging(read_head(path)):
            raise FeaturelabError(f"{path}: was not written by featurelab. Choose another output.")


def _run(jobs: Sequence[Job], workers: Workers, in_memory: Recording | None) -> Failures:
    waiting = []
    for job in jobs:
        record = _read_record(record_path(job.folder, job.name))
        current = record and job.provenance["state"] and record["state"] == job.provenance["state"]
        if record and current and all(map(Path.exists, outputs_of(job.folder, job.name))):
            for message in record["warnings"]:
                warn(message)
        else:
            record_path(job.folder, job.name).unlink(missing_ok=True)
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


def _read_record(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None


def _records(folder: Path) -> dict[str, dict[str, Any]]:
    paths = sorted((folder / RECORDS).glob("*.json"))
    present = (path for path in paths if outputs_of(folder, path.stem)[0].exists())
    return {path.stem: record for path in present if (record := _read_record(path))}


def _write_summary(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = ([*(_rounded(row.get(k)) for k in header), FORMAT_VERSIONS["summary"]] for row in rows)
    write_csv(path, [*header, "format_version"], cells)


def _rounded(value: object) -> object:
    return round(value, 4) if isinstance(value, float) else value
