"""The members of a cohort: each recording's rows, and the tables that hold their values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from featurelab._arrays import Mask
from featurelab.cohort.channels import settle_channels
from featurelab.cohort.extracting import TablePlan
from featurelab.cohort.inputs import ReadingOptions
from featurelab.cohort.joining import join_tables
from featurelab.cohort.source import Source
from featurelab.cohort.table_settings import StoredRecording
from featurelab.cohort.table_store import update_tables
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.io.events import texts_meant
from featurelab.io.tables.layout import LABEL, RecordingRows
from featurelab.io.tables.reading import TableReader
from featurelab.methods.definition import Method
from featurelab.methods.extraction import Extraction
from featurelab.runtime.folders import Failures, digest, working_in
from featurelab.runtime.workers import Workers
from featurelab.stages import UNSCORED

_MOST_LIGHT_RECORDINGS = 4
_BYTES_WORTH_PROCESSES = 16 << 20


@dataclass
class Member:
    given: Source
    group: int  # Which of the inputs it came from.
    night: RecordingRows
    subject_known: bool
    # Both by the name of a method.
    features: dict[str, list[StoredRecording]] = field(default_factory=dict)
    signals: dict[str, list[StoredRecording]] = field(default_factory=dict)

    def __str__(self) -> str:
        return str(
            self.stored[0].table.path if self.given.entry and self.given.tables else self.given
        )

    @property
    def stored(self) -> list[StoredRecording]:
        return [
            own for listed in (*self.features.values(), *self.signals.values()) for own in listed
        ]

    def part(self, kept: slice | Mask) -> "Member":
        def cut(tables: dict[str, list[StoredRecording]]) -> dict[str, list[StoredRecording]]:
            return {
                name: [StoredRecording(own.table, own.night.part(kept)) for own in listed]
                for name, listed in tables.items()
            }

        night = self.night.part(kept)
        return replace(self, night=night, features=cut(self.features), signals=cut(self.signals))


def needs_signal(extraction: Extraction) -> bool:
    return bool(extraction.learning or not extraction.families)


def of_tables(source: Source, group: int, methods: Sequence[Method]) -> Member:
    joined = join_tables(source.tables)
    texts = {name: cells for own in joined for name, cells in own.night.texts.items()}
    first = joined[0].night
    night = replace(first, subject=source.subject or first.subject, texts=texts)
    known = night.subject != first.subject or all(
        own.table.metadata.get("subject_known", own.night.subject_known) for own in joined
    )
    features = {method.name: joined for method in methods}
    return Member(replace(source, tables=tuple(joined)), group, night, known, features)


def at_events(members: Sequence[Member], names: Sequence[str], failures: Failures) -> list[Member]:
    """Of tables that were cut at more events, the trials of these."""
    for member in members:
        if member.night.labels is None:
            raise FeaturelabError(
                f"{member}: was not cut at events. Give the recordings, or extract with --events."
            )
    held = sorted({label for member in members for label in member.night.labels or ()} - {""})
    wanted = []
    for name in names if members else ():
        if not (meant := texts_meant(held, name, members[0])):
            raise unknown_choice("event", name, held, where=members[0])
        wanted += meant
    members = [own.part(np.isin(own.night.texts[LABEL], wanted)) for own in members]
    for member in (member for member in members if not member.night.rows.size):
        failures[str(member)] = f"{member}: has no trial of {' or '.join(names)}."
    return members


def of_recordings(
    listed: Sequence[tuple[int, Source]],
    methods: Sequence[Method],
    reading: ReadingOptions,
    n_classes: int,
    cache: Path,
    workers: Workers,
    failures: Failures,
) -> list[Member]:
    """From each recording and its group, extracting what the `cache` lacks."""
    members: dict[int, Member] = {}
    settled, stored, reader = {}, {}, TableReader()
    wake_epochs = reading.wake_epochs(reading.epoch_length)
    reads_stages = reading.label is None or wake_epochs is not None
    if _is_light([source for _, source in listed], methods):
        workers = workers.for_light_work()
    for method in methods if listed else ():
        asked = tuple(method.features.get("channels", ()))
        if asked not in settled:
            # Without the further columns, so that editing those extracts nothing anew.
            bare = [own.described(own.subject, {}, own.channels) for _, own in listed]
            settled[asked] = settle_channels(bare, method, reading)
        sources, channels = settled[asked]
        for label, extraction in _one_family_each(reading.extraction(method)):
            plan = TablePlan(extraction, channels, wake_epochs, reads_stages, n_classes)
            folder = cache / f"{label}-{digest(plan.parameters())[:8]}"
            if folder not in stored:
                with working_in(folder):
                    paths, failed = update_tables(sources, plan, folder, workers, label=label)
                failures |= failed
                stored[folder] = {i: reader.read(path, cached=True) for i, path in paths.items()}
            for index, table in stored[folder].items():
                (group, source), night = listed[index], table.nights[0]
                new = Member(source, group, night, source.subject is not None)
                member = members.setdefault(index, new)
                member.night.stages[night.stages == UNSCORED] = UNSCORED
                tables = member.features if extraction.families else member.signals
                tables.setdefault(method.name, []).append(StoredRecording(table, night))
    return list(members.values())


def _is_light(sources: Sequence[Source], methods: Sequence[Method]) -> bool:
    """Whether the recordings are few and small, and the methods will need no workers afterwards."""
    if len(sources) > _MOST_LIGHT_RECORDINGS or not all(method.is_quick for method in methods):
        return False
    return sum(own.path.stat().st_size for own in sources if own.path) < _BYTES_WORTH_PROCESSES


def _one_family_each(extraction: Extraction) -> list[tuple[str, Extraction]]:
    """Families are stored apart, so that methods share those that they have in common."""
    given = extraction.families
    parts = [(name, replace(extraction, families={name: given[name]})) for name in extraction.built]
    return [*parts, ("signal", extraction.signal_only())] if needs_signal(extraction) else parts
