"""What the user points a command at: recordings, folders, manifests and features tables."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from featurelab.cohort import in_memory as memory
from featurelab.cohort.reading_options import ALL_CHANNELS, ReadingOptions, with_all_spelt_out
from featurelab.cohort.scoring import (
    HYPNOGRAM_OPTIONS,
    has_stages_inside,
    is_needed,
    warn_of_idle_option,
)
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.discovery.folders import Listing
from featurelab.io.discovery.manifest import (
    RECORDING_SUFFIXES,
    Entry,
    claims_to_be_recording,
    is_manifest,
    is_recording,
    read_manifest,
)
from featurelab.io.discovery.pairing import MANIFEST_NAME, discover, entry_of_hypnogram, manifest_in
from featurelab.io.hypnograms.reading import Hypnogram
from featurelab.io.tables.csv_tables import is_csv_table
from featurelab.io.text import read_head

__all__ = [
    "InputFiles",
    "Inputs",
    "ReadingOptions",
    "find_inputs",
    "is_table",
    "tables_at",
    "with_absolute_paths",
]

# A path, a recording in memory or a data frame of features; or a list of those.
Inputs = Any

_PAIRS_SHOWN = 20
_NIGHT_MEASURES = "night_measures.csv"
_TABLE_SUFFIXES = (".parquet", ".csv", ".tsv")


@dataclass(frozen=True)
class InputFiles:
    entries: list[Entry]
    tables: list[Path]
    named: list[Path]

    def files(self) -> list[Path]:
        listed = (
            path
            for entry in self.entries
            for path in (entry.recording, entry.hypnogram, entry.events)
        )
        return [*self.named, *self.tables, *filter(None, listed)]


def find_inputs(
    inputs: Inputs,
    reading: ReadingOptions,
    hypnogram: memory.HypnogramLike = None,
    *,
    sampling_frequency: float | None = None,
    hypnograms_alone: bool = False,
    on_idle: Callable[[str], object] = warn_of_idle_option,
) -> InputFiles:
    """The nights and the features tables in whatever a command was given.

    A file that is missing or damaged is still listed, to fail later without stopping the others.
    With `hypnograms_alone`, a night needs no recording. `on_idle` is told of each of the command's
    options that no hypnogram has a use for.
    """
    sources = memory.split_sources(inputs, sampling_frequency)
    if sampling_frequency is not None and any(memory.states_its_rate(s) for _, s in sources):
        raise FeaturelabError("sampling_frequency is the rate of an array. Leave it out here.")
    entries: dict[object, Entry] = {}
    tables: dict[str, Path] = {}
    named: list[Path] = []
    paired: dict[object, bool] = {}  # Whether by name.
    listings: dict[Path, Listing] = {}
    of_sleep = not (reading.label or reading.cuts_trials) or reading.label == "stage"
    for number, (name, source) in enumerate(sources, 1):
        if memory.is_path(source):
            named.append(path := Path(source))
            if listed := tables_at(path, measures=not hypnograms_alone):
                tables |= {os.path.realpath(table): table for table in listed}
                continue
            pair = of_sleep and hypnogram is None
            own, by_name = _entries_at(path, hypnograms_alone, pair, listings)
            for entry in own:
                key = os.path.realpath(entry.recording)
                if key not in entries or (entry.manifest and not entries[key].manifest):
                    entries[key] = entry
                    paired[key] = by_name and entry.has_recording
        elif memory.is_data_frame(source) and sampling_frequency is None:
            named.append(memory.DATA_FRAME)
            tables[str(number)] = memory.table_file(source)
        elif hypnograms_alone and isinstance(source, Hypnogram):
            entries[number] = Entry(source.path, has_recording=False, scoring=source)
        else:
            place = number if len(sources) > 1 else None
            labels = [own for own in reading.channel_names if own.lower() != ALL_CHANNELS]
            own = memory.entries_of(source, name, place, sampling_frequency, labels)
            entries |= {(number, index): entry for index, entry in enumerate(own)}
            named += [entry.recording for entry in own]
    found = list(entries.values())
    if hypnogram is None:
        shown = [entries[key] for key, by_name in paired.items() if by_name and of_sleep]
        _show_pairing(shown, in_folder=any(map(Path.is_dir, named)))
    elif reading.cuts_trials:
        raise FeaturelabError("--events gives the labels, so leave out --hypnogram.")
    elif tables:
        raise FeaturelabError("--hypnogram goes with one recording. A table has its own stages.")
    else:
        found = memory.with_hypnograms(found, hypnogram)
    found = with_all_spelt_out([_with_options(entry, reading) for entry in found])
    _warn_of_idle_options(found, reading, on_idle)
    return InputFiles(found, list(tables.values()), named)


def _warn_of_idle_options(
    entries: Sequence[Entry], reading: ReadingOptions, on_idle: Callable[[str], object]
) -> None:
    """Of the command's options, and of the columns that a manifest chooses."""
    for option in HYPNOGRAM_OPTIONS:
        given = getattr(reading, option)
        # A manifest may well state the coding of every file, whether or not it has codes.
        listed = (getattr(entry, option) for entry in entries if option != "coding")
        for value in filter(None, dict.fromkeys([given, *listed])):
            reached = [entry for entry in entries if getattr(entry, option) == value]
            if is_needed(option, reached, reading.epoch_length):
                continue
            if value == given:
                on_idle(option)
            else:
                warn_of_idle_option(option, value)


def _with_options(entry: Entry, reading: ReadingOptions) -> Entry:
    return replace(
        entry,
        coding=entry.coding or reading.coding,
        stage_column=entry.stage_column or reading.stage_column,
        time_column=entry.time_column or reading.time_column,
        channels=reading.channel_names or entry.channels,
    )


def with_absolute_paths(entry: Entry) -> Entry:
    """With paths that a worker in another folder can open."""
    hypnogram, events = (path and path.absolute() for path in (entry.hypnogram, entry.events))
    return replace(entry, recording=entry.recording.absolute(), hypnogram=hypnogram, events=events)


def is_table(path: Path) -> bool:
    return (
        path.suffix.lower() == ".parquet" or _head(path).startswith(b"PAR1") or is_csv_table(path)
    )


def tables_at(path: Path, *, measures: bool = True) -> list[Path]:
    """A folder that `summarize` wrote stands for its one table of `measures`, if that counts."""
    if not path.is_dir():
        return [path] if is_table(path) else []
    files = sorted(file for file in path.glob("*") if not file.name.startswith((".", "_")))
    if any(f.suffix.lower() in RECORDING_SUFFIXES or f.name == MANIFEST_NAME for f in files):
        return []
    tables = [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES and is_table(file)]
    if path / _NIGHT_MEASURES in tables:
        return [path / _NIGHT_MEASURES] if measures else []
    if not tables:
        return []
    from featurelab.io.tables.reading import has_leading_columns

    has_folders = any(file.is_dir() for file in files)  # Which may hold the recordings.
    return tables if not has_folders or any(map(has_leading_columns, tables)) else []


def _entries_at(
    path: Path, hypnograms_alone: bool, pair: bool, listings: dict[Path, Listing]
) -> tuple[list[Entry], bool]:
    """And whether they were paired by name."""
    listed = manifest_in(path) if path.is_dir() else None
    if not listed and (path.is_dir() or is_recording(path)):
        return discover(path, hypnograms_alone=hypnograms_alone, pair=pair, listings=listings), True
    if hypnograms_alone and not listed and not is_manifest(path):
        return [entry_of_hypnogram(path)], False
    if not listed and claims_to_be_recording(path):
        return [Entry(path)], False
    return read_manifest(listed or path, hypnograms_alone=hypnograms_alone), False


def _head(path: Path) -> bytes:
    try:
        return read_head(path)
    except FeaturelabError:
        return b""


def _show_pairing(entries: Sequence[Entry], *, in_folder: bool) -> None:
    """Of recordings that no manifest lists."""
    paired = [entry for entry in entries if entry.hypnogram]
    for entry in paired[:_PAIRS_SHOWN]:
        subject = f", subject {entry.subject}" if entry.subject else ""
        note(f"Paired {entry.recording} with {entry.hypnogram}{subject}.")
    if len(paired) > _PAIRS_SHOWN:
        note(f"Paired {len(paired) - _PAIRS_SHOWN} more in the same way.")
    if not (paired or in_folder):
        return
    if alone := [e.recording.name for e in entries if not (e.hypnogram or has_stages_inside(e))]:
        names = ", ".join(alone[:5]) + (f" and {len(alone) - 5:,} more" if len(alone) > 5 else "")
        # Where no night at all has one, they are likely here to be staged.
        (warn if len(alone) < len(entries) else note)(
            f"No hypnogram was found for {names}. If there is one, pair them in a manifest."
        )
