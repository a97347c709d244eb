"""`extract`: recordings to features tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from featurelab._threads import blas_threads, thread_count
from featurelab.cohort import inputs
from featurelab.cohort.channels import settle_channels, with_channels_of
from featurelab.cohort.table_store import NightOfFeatures, TablePlan, store_in_memory, update_tables
from featurelab.errors import FeaturelabError
from featurelab.io.discovery.manifest import Entry
from featurelab.io.signals.recording import Recording
from featurelab.io.tables.writing import as_arrow, schema
from featurelab.methods.definition import DEFAULT_METHOD, Method, read_method
from featurelab.methods.overrides import Overrides, override
from featurelab.runtime.folders import nothing_done, record_failures, working_in
from featurelab.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Features:
    """What `extract` made: the `paths` of its tables, and the cause of each of the `failures`."""

    paths: list[Path]
    failures: dict[str, str]
    _kept: list[pa.Table] = field(default_factory=list, repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """All the tables as one data frame."""
        return pa.concat_tables(self._kept or map(pq.read_table, self.paths)).to_pandas()


def extract(
    source: Any,
    out: str | Path | None = None,
    *,
    features: Sequence[str] | str | None = None,
    method: str | Path = DEFAULT_METHOD,
    sampling_frequency: float | None = None,
    hypnogram: str | Path | None = None,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Features:
    """Compute features, and write one parquet file for each recording to the folder `out`.

    `source` is one or more paths of recordings, folders or manifests. It may also be an MNE `Raw`,
    or an array in microvolts with its `sampling_frequency`, whose rows `channels` then names.
    `features` lists families, by default those of `method`. Tables that are up to date are kept.
    Without `out`, the result stays in memory.
    """
    reading = inputs.ReadingOptions(
        channels, coding, stage_column, epoch_length, trim_wake, time_column
    )
    chosen, workers = _method(method, features, overrides), Workers(n_jobs, scheduler)
    extraction, wake_epochs = chosen.extraction(epoch_length), reading.wake_epochs(epoch_length)
    if recording := inputs.in_memory(source, sampling_frequency, reading):
        entry = with_channels_of(chosen, inputs.entry_in_memory(recording, reading, hypnogram))
        names = [recording.montage.choose(name).name for name in entry.channels or (None,)]
        plan = TablePlan(extraction, names, wake_epochs)
        return _extract_in_memory(recording, entry, plan, out, thread_count(n_jobs))

    found = inputs.find_inputs(source, reading, hypnogram)
    if found.tables:
        raise FeaturelabError(f"{found.tables[0]}: is a features table already. Give recordings.")
    workers.check()
    entries, names = settle_channels([with_channels_of(chosen, e) for e in found.entries])
    with working_in(out) as folder:
        plan = TablePlan(extraction, names, wake_epochs)
        written, failures = update_tables(entries, plan, folder, workers, label="Extracting")
        record_failures(folder, failures)
        if not written:
            raise nothing_done(failures)
        if out is None:
            return Features([], failures, [pq.read_table(path) for path in written.values()])
        return Features([Path(out) / path.name for path in written.values()], failures)


def _method(name: str | Path, families: Sequence[str] | str | None, overrides: Overrides) -> Method:
    methods = [read_method(name)]
    if methods[0].is_network:
        raise FeaturelabError(f"{name} reads the signal, and has no features. Leave out --method.")
    if families is not None:
        methods = [methods[0].with_families(families)]

    def check(changed: Method) -> None:
        if changed.settings | {"features": {}} != methods[0].settings | {"features": {}}:
            raise FeaturelabError("extract uses only the [features] section.")

    return override(methods, overrides, check)[0]


def _extract_in_memory(
    recording: Recording, entry: Entry, plan: TablePlan, out: str | Path | None, threads: int
) -> Features:
    if out is not None:
        with working_in(out) as folder, blas_threads(1):
            path = store_in_memory(recording, entry, plan, folder, threads)
        return Features([Path(out) / path.name], {})
    source = NightOfFeatures(recording, entry, plan, entry.recording.stem)
    layout = schema(plan.extraction.columns(plan.channels))
    with blas_threads(1):
        parts = [as_arrow(layout, source.night, *part) for part in source.values(threads)]
    return Features([], {}, parts)
