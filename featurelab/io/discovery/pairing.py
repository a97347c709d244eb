"""Pairing the recordings in a folder with hypnograms and subjects, by their names."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io.discovery import naming
from featurelab.io.discovery.manifest import RECORDING_SUFFIXES, Entry, is_recording, read_manifest
from featurelab.io.edf.header import is_edf, read_header
from featurelab.io.hypnograms.formats import FORMATS
from featurelab.io.hypnograms.raw_labels import HypnogramFile
from featurelab.io.hypnograms.writing import is_our_staging
from featurelab.io.text import read_head

MANIFEST_NAME = "manifest.csv"

_HYPNOGRAM_SUFFIXES = {
    *RECORDING_SUFFIXES,
    ".hyp",
    ".txt",
    ".csv",
    ".tsv",
    ".xlsx",
    ".xml",
    ".json",
}


def discover(path: str | Path, *, hypnograms_alone: bool = False, pair: bool = True) -> list[Entry]:
    """The entries of a folder and those below it, or the one entry of a recording."""
    path = Path(path)
    if not path.is_dir():
        read_head(path)
        if not pair:
            return [Entry(path, subject=naming.subject_of(path))]
        siblings = [file for file in _files(path.parent, recursive=False) if file != path]
        if not any(map(naming.names_no_recording, siblings)):
            # Opening every sibling for each of many recordings would take quadratic time.
            key = naming.recording_key(path)
            siblings = [file for file in siblings if key in file.name.lower()]
        recordings, hypnograms = _sort_files(siblings)
        return _pair([path, *recordings], hypnograms, path.parent, only=path)
    for file in _files(path, recursive=False):
        if file.name.lower() == MANIFEST_NAME:
            return read_manifest(file, hypnograms_alone=hypnograms_alone)
    recordings, hypnograms = _sort_files(_files(path, recursive=True))
    if not pair and recordings:
        return [Entry(file, subject=naming.subject_of(file)) for file in recordings]
    if hypnograms_alone:
        entries = _pair(recordings, hypnograms, path)
        if entries := entries + _alone(hypnograms, recordings, entries):
            return entries
        raise FeaturelabError(f"{path}: holds no hypnograms or recordings. Check the folder.")
    if not recordings:
        raise FeaturelabError(
            f"{path}: holds no EDF or BDF recordings. Name the folder that does, or a manifest."
        )
    return _pair(recordings, hypnograms, path)


def entry_of_hypnogram(file: Path) -> Entry:
    return Entry(file, file, naming.subject_of(file), has_recording=False)


def _alone(hypnograms: list[Path], recordings: list[Path], paired: list[Entry]) -> list[Entry]:
    keys = set(map(naming.recording_key, recordings))
    used = {entry.hypnogram for entry in paired}
    free = (f for f in hypnograms if f not in used and not keys & naming.hypnogram_keys(f))
    return [entry_of_hypnogram(file) for file in free if _may_hold_stages(file)]


def _files(folder: Path, *, recursive: bool) -> Iterator[Path]:
    """Visible files in natural order. Links are followed, and each folder is entered once."""
    entered = set()

    def report(error: OSError) -> None:
        warn(f"{error.filename}: cannot be listed ({error.strerror}). Leaving it out.")

    for root, folders, names in os.walk(folder, onerror=report, followlinks=True):
        if (real := os.path.realpath(root)) in entered:
            folders.clear()
            continue
        entered.add(real)
        folders[:] = _visible(folders) if recursive else []
        yield from (Path(root, name) for name in _visible(names))


def _visible(names: list[str]) -> list[str]:
    def natural(name: str) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower()), name

    return sorted((n for n in names if not n.startswith((".", "~$", "__MACOSX"))), key=natural)


def _sort_files(files: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """Recordings, and files that may be hypnograms."""
    recordings, hypnograms = [], []
    for file in files:
        suffix, head = file.suffix.lower(), b""
        try:
            head = read_head(file)
            recording = is_recording(file) and bool(read_header(file))
            damaged = suffix in RECORDING_SUFFIXES and not is_edf(head)
        except FeaturelabError:
            recording, damaged = False, suffix in RECORDING_SUFFIXES or is_edf(head)
        # Only its name can tell a damaged recording from a damaged hypnogram.
        if recording or (damaged and not naming.is_named_as_hypnogram(file)):
            recordings.append(file)
        # A model's stages must not pass for a scorer's just by lying nearby.
        elif suffix in _HYPNOGRAM_SUFFIXES and not is_our_staging(head):
            hypnograms.append(file)
    return recordings, hypnograms


def _pair(
    recordings: list[Path], hypnograms: list[Path], root: Path, only: Path | None = None
) -> list[Entry]:
    by_key, by_folder, offers = defaultdict(list), defaultdict(list), defaultdict(list)
    for recording in recordings:
        by_key[naming.recording_key(recording)].append(recording)
        by_folder[recording.parent].append(recording)
    for hypnogram in hypnograms:
        # The longest key is the most exact: 1_2.txt is for 1_2.edf before 1.rec.
        keys = sorted(naming.hypnogram_keys(hypnogram) & by_key.keys(), key=len)
        owners = _nearest(by_key[keys[-1]], hypnogram) if keys else []
        if len(owners) == 1 and naming.folders_agree(owners[0], hypnogram):
            offers[owners[0]].append(hypnogram)
        elif owners and (only is None or only in owners):
            warn(
                f"{hypnogram}: may belong to {_names(owners, root)}, but the names leave doubt. "
                "Not using it; pair them in a manifest."
            )
    for hypnogram in filter(naming.names_no_recording, hypnograms):
        owners = by_folder[hypnogram.parent]
        if len(owners) == 1 and all(map(naming.names_no_recording, offers[owners[0]])):
            offers[owners[0]].append(hypnogram)
    return [
        Entry(recording, _choose(recording, offers[recording], root), naming.subject_of(recording))
        for recording in ([only] if only else recordings)
    ]


def _nearest(files: list[Path], other: Path) -> list[Path]:
    """Those in the folder of `other`, or else those whose folders are most like its own."""

    def closeness(file: Path) -> tuple[bool, int, int]:
        above = set(file.parents) & set(other.parents)
        alike = set(file.parent.parts) & set(other.parent.parts)
        return file.parent == other.parent, len(above), len(alike)

    closest = max(map(closeness, files), default=None)
    return [file for file in files if closeness(file) == closest]


def _choose(recording: Path, offers: list[Path], root: Path) -> Path | None:
    offers = naming.without_other_forms(recording, offers)
    if len(offers) > 1:
        offers = _nearest(list(filter(_may_hold_stages, offers)) or offers, recording)
    if len(offers) > 1:
        warn(
            f"{recording}: its hypnogram could be {_names(offers, root)}. "
            "Using none; choose one in a manifest."
        )
    return offers[0] if len(offers) == 1 else None


def _may_hold_stages(file: Path) -> bool:
    """False only for a file, such as a page of notes, that no hypnogram format recognises."""
    source = HypnogramFile(file, epoch_length=30)
    try:
        with warnings.catch_warnings(action="ignore"):
            return any(read(source) for read in FORMATS.values())
    except FeaturelabError:
        return True


def _names(files: list[Path], root: Path) -> str:
    return " or ".join(os.path.relpath(file, root) for file in files[:4])
