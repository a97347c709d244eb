"""What the user points a command at: recordings, folders, manifests and features tables."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from featurelab.errors import FeaturelabError, note
from featurelab.io.discovery.manifest import RECORDING_SUFFIXES, Entry, is_recording, read_manifest
from featurelab.io.discovery.pairing import MANIFEST_NAME, discover
from featurelab.io.edf.header import is_edf
from featurelab.io.hypnograms.reading import embedded_hypnogram, read_hypnogram
from featurelab.io.signals.epochs import count_epochs
from featurelab.io.signals.recording import Recording, recording_from_array, recording_from_raw
from featurelab.io.text import read_head
from featurelab.methods.definition import name_list
from featurelab.stages import Codes

Inputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_PAIRS_SHOWN = 20


@dataclass(frozen=True)
class ReadingOptions:
    """How to read recordings. A manifest's own cells take precedence, except over `channels`."""

    channels: Sequence[str] | str | None = None
    coding: str | None = None
    stage_column: str | None = None
    epoch_length: float = 30
    trim_wake: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.epoch_length <= 3600:
            raise FeaturelabError(f"--epoch-length is {self.epoch_length}. Give 1 to 3600 seconds.")
        if self.trim_wake is not None and not 0 <= self.trim_wake < np.inf:
            raise FeaturelabError(f"--trim-wake is {self.trim_wake}. Give minutes, 0 or more.")

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(name_list(self.channels or (), "channels"))

    def wake_epochs(self, epoch_length: float) -> int | None:
        return None if self.trim_wake is None else round(60 * self.trim_wake / epoch_length)


@dataclass(frozen=True)
class InputFiles:
    entries: list[Entry]
    tables: list[Path]
    named: list[Path]

    def files(self) -> list[Path]:
        listed = (path for entry in self.entries for path in (entry.recording, entry.hypnogram))
        return [*self.named, *self.tables, *filter(None, listed)]


def as_paths(inputs: Inputs) -> list[Path]:
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if not isinstance(given, Sequence) or not given:
        raise FeaturelabError("give one or more paths: recordings, folders, a manifest or tables.")
    if stray := [item for item in given if not isinstance(item, str | os.PathLike)]:
        raise FeaturelabError(f"expected the path of a file; got a {type(stray[0]).__name__}.")
    return [Path(item) for item in given]


def find_inputs(
    inputs: Inputs, reading: ReadingOptions, hypnogram: str | Path | None = None
) -> InputFiles:
    """A file that is missing or damaged is still listed, to fail later without stopping others."""
    paths = as_paths(inputs)
    entries: dict[str, Entry] = {}
    tables: dict[str, Path] = {}
    for path in paths:
        if listed := _tables_at(path):
            tables |= {os.path.realpath(table): table for table in listed}
            continue
        for entry in _entries_at(path):
            entry = replace(
                entry,
                coding=entry.coding or reading.coding,
                stage_column=entry.stage_column or reading.stage_column,
                channels=reading.channel_names or entry.channels,
            )
            entries.setdefault(os.path.realpath(entry.recording), entry)
    found = list(entries.values())
    if hypnogram is not None:
        if len(found) != 1 or tables:
            raise FeaturelabError("--hypnogram goes with one recording. For more, use a manifest.")
        found = [replace(found[0], hypnogram=Path(hypnogram))]
    else:
        _show_pairing([e for e in found if e.hypnogram and _was_discovered(e, paths)])
    return InputFiles(found, list(tables.values()), paths)


def in_memory(
    source: Any, sampling_frequency: float | None, reading: ReadingOptions
) -> Recording | None:
    """An MNE Raw, an array or an opened recording as a recording; None for paths."""
    if isinstance(source, Recording):
        return source
    if hasattr(source, "ch_names") and hasattr(source, "get_data"):
        return recording_from_raw(source)
    if sampling_frequency is not None and not isinstance(source, str | os.PathLike):
        return recording_from_array(source, sampling_frequency, reading.channel_names or None)
    if isinstance(source, np.ndarray):
        raise FeaturelabError("an array does not say its rate. Give sampling_frequency, in Hz.")
    if sampling_frequency is not None:
        raise FeaturelabError("sampling_frequency is the rate of an array. A file says its own.")
    return None


def entry_in_memory(
    recording: Recording, reading: ReadingOptions, hypnogram: str | Path | None
) -> Entry:
    return Entry(
        recording.path or Path("recording"),
        None if hypnogram is None else Path(hypnogram),
        coding=reading.coding,
        channels=reading.channel_names,
        stage_column=reading.stage_column,
    )


def epochs_in(recording: Recording, epoch_length: float) -> int:
    if count := count_epochs(recording.duration, epoch_length):
        return count
    raise FeaturelabError(
        f"{recording}: lasts {recording.duration:g} s, less than one epoch of {epoch_length:g} s. "
        "Give a longer recording, or a shorter --epoch-length."
    )


def scored_stages(entry: Entry, recording: Recording, epoch_length: float) -> Codes | None:
    if entry.hypnogram:
        options: dict[str, Any] = {"coding": entry.coding, "stage_column": entry.stage_column}
        return read_hypnogram(entry.hypnogram, epoch_length=epoch_length, **options).codes(
            recording
        )
    inside = recording.path and embedded_hypnogram(
        recording.path, coding=entry.coding, epoch_length=epoch_length
    )
    return inside.codes(recording) if inside else None


def with_absolute_paths(entry: Entry) -> Entry:
    """With paths that a worker in another folder can open."""
    hypnogram = entry.hypnogram and entry.hypnogram.absolute()
    return replace(entry, recording=entry.recording.absolute(), hypnogram=hypnogram)


def is_table(path: Path) -> bool:
    return path.suffix.lower() == ".parquet" or _head(path).startswith(b"PAR1")


def _tables_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if is_table(path) else []
    files = sorted(file for file in path.glob("*") if not file.name.startswith((".", "_")))
    if any(f.suffix.lower() in RECORDING_SUFFIXES or f.name == MANIFEST_NAME for f in files):
        return []
    if not (tables := [file for file in files if file.suffix.lower() == ".parquet"]):
        return []
    from featurelab.io.tables.reading import has_leading_columns

    has_folders = any(file.is_dir() for file in files)  # Which may hold the recordings.
    return tables if not has_folders or any(map(has_leading_columns, tables)) else []


def _entries_at(path: Path) -> list[Entry]:
    if path.is_dir() or is_recording(path):
        return discover(path)
    if path.suffix.lower() in RECORDING_SUFFIXES or is_edf(_head(path)):
        return [Entry(path)]
    return read_manifest(path)


def _head(path: Path) -> bytes:
    try:
        return read_head(path)
    except FeaturelabError:
        return b""


def _was_discovered(entry: Entry, paths: Sequence[Path]) -> bool:
    folders = (path for path in paths if path in entry.recording.parents)
    return entry.recording in paths or any(not (f / MANIFEST_NAME).exists() for f in folders)


def _show_pairing(paired: Sequence[Entry]) -> None:
    for entry in paired[:_PAIRS_SHOWN]:
        subject = f", subject {entry.subject}" if entry.subject else ""
        note(f"Paired {entry.recording} with {entry.hypnogram}{subject}.")
    if len(paired) > _PAIRS_SHOWN:
        note(f"Paired {len(paired) - _PAIRS_SHOWN} more in the same way.")
