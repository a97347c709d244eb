"""The nights among a command's inputs: one for each recording, and for each night of a table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from featurelab.cohort.inputs import InputFiles, with_absolute_paths
from featurelab.errors import FeaturelabError
from featurelab.io.discovery.manifest import Entry
from featurelab.runtime.folders import Failures, failure
from featurelab.runtime.identity import Identity, identify, identify_in_memory
from featurelab.runtime.workers import Workers

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight


@dataclass(frozen=True)
class NightSource:
    entry: Entry
    label: Path  # Whose stem names the outputs.
    identity: Identity
    table: "StoredNight | None" = None
    shares_its_file: bool = False

    def __str__(self) -> str:
        """As messages name it."""
        within = f" ({self.table.night.recording})" if self.table and self.shares_its_file else ""
        return f"{self.entry.recording}{within}"

    def failure(self, error: FeaturelabError) -> Failures:
        return {str(self): failure(self.entry.recording, error)}


class _NightTask(Protocol):
    @property
    def source(self) -> NightSource: ...


_Task = TypeVar("_Task", bound=_NightTask)
_Result = TypeVar("_Result")


def night_sources(found: InputFiles, channels: Sequence[str]) -> tuple[list[NightSource], Failures]:
    """And the cause for each table that cannot be read."""
    nights = [NightSource(entry, entry.recording, _identity(entry)) for entry in found.entries]
    failures: Failures = {}
    if not found.tables:
        return nights, failures
    from featurelab.cohort.table_settings import StoredNight
    from featurelab.io.tables.reading import TableReader

    reader = TableReader()
    for path in found.tables:
        try:
            table = reader.read(path.absolute())
        except FeaturelabError as error:
            failures[str(path)] = str(error)
            continue
        extra = table.metadata.get("attributes", {})
        for night in table.nights:
            entry = Entry(path, subject=night.subject, channels=tuple(channels), extra=extra)
            label = path.with_name(night.recording.replace("/", "_").replace("\0", "") + ".table")
            own = identify(path, [night.subject, night.recording])
            stored = StoredNight(table.only(night), night)
            nights.append(NightSource(entry, label, own, stored, len(table.nights) > 1))
    return nights, failures


def for_each_night(
    function: Callable[[_Task, int], _Result], tasks: Sequence[_Task], workers: Workers, label: str
) -> Iterator[tuple[NightSource, _Result | FeaturelabError]]:
    """`Workers.run` for tasks that have a `source`. A night in memory stays in this process."""
    here = [task for task in tasks if task.source.entry.in_memory]
    for task in here:
        for _, outcome in Workers(workers.n_jobs).run(function, [task], label):
            yield task.source, outcome
    on_disk = [task for task in tasks if not task.source.entry.in_memory]
    sent = list(map(_for_another_folder, on_disk)) if workers.scheduler else on_disk
    for index, outcome in workers.run(function, sent, label):
        yield on_disk[index].source, outcome


def _for_another_folder(task: Any) -> Any:
    return replace(task, source=replace(task.source, entry=with_absolute_paths(task.source.entry)))


def _identity(entry: Entry) -> Identity:
    return identify_in_memory(entry.opened) if entry.opened else identify(entry.recording)
