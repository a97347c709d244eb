"""From the inputs of `summarize` to nights, each with all that was given about it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab.cohort import in_memory, inputs
from featurelab.cohort.matching import EntryIndex
from featurelab.cohort.scoring import HYPNOGRAM_OPTIONS, warn_of_idle_option
from featurelab.errors import FeaturelabError, note
from featurelab.io.discovery.manifest import Entry
from featurelab.runtime.folders import Failures
from featurelab.runtime.identity import Identity, entry_state, file_state, identify
from featurelab.staging.sources import night_sources
from featurelab.summarizing.staged import StagedNight, staged_nights

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight


@dataclass(frozen=True)
class NightSources:
    """The stages are those of `staged`, or else of `entry`, or else of the first table."""

    label: Path  # Whose stem names the outputs.
    identity: Identity
    subject: str | None
    attributes: Mapping[str, str] = field(default_factory=dict)
    staged: StagedNight | None = None
    entry: Entry | None = None
    tables: tuple["StoredNight", ...] = ()
    origin: Identity | None = None  # Of the recording that was staged or extracted.

    @property
    def in_memory(self) -> bool:
        return self.entry is not None and self.entry.in_memory

    def files(self) -> list[Path]:
        own = (self.entry.recording, self.entry.hypnogram) if self.entry else ()
        staged = self.staged.path if self.staged else None
        return list(filter(None, (staged, *own, *(stored.table.path for stored in self.tables))))

    def state(self) -> object:
        """Differs after any change to what was given."""
        return [
            [self.subject, self.attributes, self.entry and entry_state(self.entry)],
            self.staged and [file_state(self.staged.path), self.staged.record],
            [file_state(stored.table.path) for stored in self.tables],
        ]

    def __str__(self) -> str:
        of_many = self.tables and not (self.staged or self.entry or self.origin)
        return f"{self.files()[0]}{f' ({self.label.stem})' if of_many else ''}"


def find_nights(
    source: Any,
    reading: inputs.ReadingOptions,
    hypnogram: in_memory.HypnogramLike,
    sampling_frequency: float | None,
    failures: Failures,
) -> tuple[list[NightSources], list[Path]]:
    """The nights, and every file that was named or found."""
    nights: list[NightSources] = []
    given = [source] if in_memory.is_path(source) else source
    if isinstance(given, list | tuple) and given and all(map(in_memory.is_path, given)):
        staged = {path: staged_nights(path) for path in map(Path, given)}
        distinct = {night.path.resolve(): night for own in staged.values() for night in own}
        nights = [_of_staged(night, reading) for night in distinct.values()]
        given = [path for path, own in staged.items() if not own]
    if nights and hypnogram is not None:
        raise FeaturelabError("--hypnogram goes with one recording. A staged night has its stages.")
    if nights and not given:
        found = inputs.InputFiles([], [], [])
        for option in HYPNOGRAM_OPTIONS:
            if getattr(reading, option) is not None:
                warn_of_idle_option(option)
    else:
        options: dict[str, Any] = {"sampling_frequency": sampling_frequency}
        found = inputs.find_inputs(given, reading, hypnogram, hypnograms_alone=True, **options)
    nights = _with_tables(nights, found.tables, failures)
    nights = _with_entries(nights, _without_repeats(found.entries))
    return nights, [*found.files(), *(path for night in nights for path in night.files())]


def _of_staged(night: StagedNight, reading: inputs.ReadingOptions) -> NightSources:
    subject, record = night.summary.get("subject") or None, night.record
    origin = Identity(*record["identity"]) if "identity" in record else None
    entry, path = None, night.source.get("path")
    if path and origin and identify(Path(path)).content == origin.content:
        entry = Entry(Path(path), channels=reading.channel_names or tuple(night.source["channels"]))
    elif path:
        note(f"{path} has moved or changed. For its band power, give it as an input too.")
    own = identify(night.path)
    attributes = night.source.get("attributes", {})
    return NightSources(night.path, own, subject, attributes, night, entry, origin=origin)


def _with_tables(
    staged: Sequence[NightSources], paths: Sequence[Path], failures: Failures
) -> list[NightSources]:
    nights = list(staged)
    places = {_key(night): place for place, night in enumerate(nights)}
    for new in _of_tables(paths, failures):
        if (place := places.setdefault(_key(new), len(nights))) == len(nights):
            nights.append(new)
            continue
        old = nights[place]
        nights[place] = replace(
            old,
            tables=old.tables + new.tables,
            attributes={**new.attributes, **old.attributes},
            origin=new.origin or old.origin,
        )
    return nights


def _key(night: NightSources) -> tuple[str, str]:
    return night.label.stem, night.subject or night.label.stem


def _of_tables(paths: Sequence[Path], failures: Failures) -> Iterator[NightSources]:
    found, unreadable = night_sources(inputs.InputFiles([], list(paths), []), ())
    failures |= unreadable
    for own in found:
        tables = (own.table,) if own.table else ()
        stored = own.table.table.metadata.get("identity") if own.table else None
        origin, entry = Identity(*stored) if stored else None, own.entry
        yield NightSources(
            own.label,
            origin or own.identity,
            entry.subject,
            entry.extra,
            tables=tables,
            origin=origin,
        )


def _without_repeats(entries: Sequence[Entry]) -> list[Entry]:
    """A hypnogram that was named, and also paired with a recording, is one night."""
    paired = {e.hypnogram.resolve() for e in entries if e.has_recording and e.hypnogram}
    return [e for e in entries if e.has_recording or e.recording.resolve() not in paired]


def _with_entries(earlier: Sequence[NightSources], entries: Sequence[Entry]) -> list[NightSources]:
    index, nights, matched, overruled = EntryIndex(entries), [], set(), []
    for night in earlier:
        if not (match := index.find(night.label.stem, night.subject, night.origin)):
            nights.append(night)
            continue
        matched.add(match.place)
        entry = entries[match.place]
        if entry.hypnogram and (night.staged or not match.is_certain):
            overruled.append(entry.hypnogram)
        nights.append(
            replace(
                night,
                subject=entry.subject or night.subject,
                attributes={**night.attributes, **entry.extra},
                entry=entry if match.is_certain else night.entry,
            )
        )
    if overruled:
        note(
            f"{len(overruled)} of the hypnograms, such as {overruled[0]}, are not used: those "
            "nights have their stages from the staged files or the tables."
        )
    return nights + [
        NightSources(entry.recording, own, entry.subject, entry.extra, entry=entry)
        for place, (entry, own) in enumerate(zip(entries, index.identities, strict=True))
        if place not in matched
    ]
