"""Pairing the recordings in a folder with hypnograms and subjects, by their names."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io.edf_header import is_edf, read_header
from featurelab.io.hypnogram_formats import FORMATS
from featurelab.io.hypnogram_formats.scoring import Source
from featurelab.io.manifest import RECORDING_SUFFIXES, Entry, is_recording, read_manifest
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
_RECORDING_TAG = re.compile(r"[-_. ](psg|eeg|raw|signals?)$")
_HYPNOGRAM_WORDS = (
    r"hypnogram|hypno|hyp|(sleep[-_ ]?)?(stages?|staging|scoring|profile)|scores?|labels?"
    r"|annotations?|annot|events|nsrr|profusion"
)
_HYPNOGRAM_TAG = re.compile(
    rf"[-_. ]+({_HYPNOGRAM_WORDS})([-_. ].*)?$|^({_HYPNOGRAM_WORDS})[-_. ]+"
)
_SLEEP_EDF = re.compile(r"(sc4|st7)\d{3}[a-z](?=[a-z0-9](-psg|-hypnogram)?$)")
_ISRUC_SCORER = re.compile(r"(\d+)_([12])")
# Each matches the start of a lower-case file name, and its groups make up the subject.
_SUBJECTS = (
    re.compile(r"(sc4\d\d|st7\d\d)\d[a-z][a-z0-9](?:-psg)?$"),  # both Sleep-EDF sets
    re.compile(r"((?:n|ins|nfle|rbd|plm|narco|sdb|brux)\d\d?)$"),  # CAP
    re.compile(r"(ucddb\d{3})"),
    re.compile(r"(sub-[a-z0-9]+)"),  # BIDS
    # NSRR: the study, perhaps a visit, and the person
    re.compile(
        r"(shhs|mesa|mros|chat|cfs|sof|ccshs|abc|homepap)\d?(?:-[a-z]+\d*|-\d\d?)*(-\d{4,})$"
    ),
)


def discover(path: str | Path) -> list[Entry]:
    """The entries of a folder and those below it, or the one entry of a recording."""
    path = Path(path)
    if not path.is_dir():
        read_head(path)
        siblings = [file for file in _files(path.parent, recursive=False) if file != path]
        recordings, hypnograms = _sort_files(siblings, near=path)
        return _pair([path, *recordings], hypnograms, path.parent, only=path)
    for file in _files(path, recursive=False):
        if file.name.lower() == MANIFEST_NAME:
            return read_manifest(file)
    recordings, hypnograms = _sort_files(_files(path, recursive=True))
    if not recordings:
        raise FeaturelabError(
            f"{path}: holds no EDF or BDF recordings. Name the folder that does, or a manifest."
        )
    return _pair(recordings, hypnograms, path)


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


def _sort_files(files: Iterable[Path], near: Path | None = None) -> tuple[list[Path], list[Path]]:
    """Recordings, and files that may be hypnograms. With `near`, only those named like it."""
    recordings, hypnograms = [], []
    for file in files:
        if near and _recording_key(near) not in (_recording_key(file), *_hypnogram_keys(file)):
            continue
        suffix = file.suffix.lower()
        named_as_hypnogram = suffix == ".hyp" or _HYPNOGRAM_TAG.search(file.stem.lower())
        if named_as_hypnogram and suffix in _HYPNOGRAM_SUFFIXES and not _has_signals(file):
            hypnograms.append(file)
        elif is_recording(file) or (suffix in RECORDING_SUFFIXES and not _is_edf_file(file)):
            recordings.append(file)
        elif suffix in _HYPNOGRAM_SUFFIXES:
            hypnograms.append(file)
    return recordings, hypnograms


def _has_signals(file: Path) -> bool:
    """As `is_recording`, but a damaged file does not count."""
    try:
        return is_recording(file) and bool(read_header(file))
    except FeaturelabError:
        return False


def _is_edf_file(file: Path) -> bool:
    try:
        return is_edf(read_head(file))
    except FeaturelabError:
        return False


def _recording_key(file: Path) -> str:
    stem = file.stem.lower()
    return match[0] if (match := _SLEEP_EDF.match(stem)) else _RECORDING_TAG.sub("", stem)


def _hypnogram_keys(file: Path) -> set[str]:
    """The keys of the recordings that a file could belong to."""
    stem = re.sub(r"\.(edf|bdf|rec)$", "", file.stem.lower())
    if match := _SLEEP_EDF.match(stem):
        return {match[0]}
    # A BIDS recording has a JSON sidecar of the same name.
    if stem.startswith("sub-") and file.suffix.lower() == ".json":
        return set()
    keys = {stem, _HYPNOGRAM_TAG.sub("", stem)}
    if match := _ISRUC_SCORER.fullmatch(stem):
        keys.add(match[1])
    return {_RECORDING_TAG.sub("", key) for key in keys}


def _pair(
    recordings: list[Path], hypnograms: list[Path], root: Path, only: Path | None = None
) -> list[Entry]:
    recordings_by_key = defaultdict(list)
    for recording in recordings:
        recordings_by_key[_recording_key(recording)].append(recording)
    offers = defaultdict(list)
    for hypnogram in hypnograms:
        # The longest key is the most exact: 1_2.txt is for 1_2.edf before 1.rec.
        keys = sorted(_hypnogram_keys(hypnogram) & recordings_by_key.keys(), key=len)
        owners = _nearest(recordings_by_key[keys[-1]], hypnogram) if keys else []
        if len(owners) > 1:
            warn(
                f"{hypnogram}: could belong to {_names(owners, root)}. "
                "Using it for none; pair them in a manifest."
            )
        elif owners:
            offers[owners[0]].append(hypnogram)
    return [
        Entry(recording, _choose(recording, offers[recording], root), _subject(recording))
        for recording in ([only] if only else recordings)
    ]


def _nearest(files: list[Path], other: Path) -> list[Path]:
    """Those that share the most leading folders with `other`, its own folder before all."""

    def closeness(file: Path) -> tuple[bool, int]:
        shared = set(file.parents) & set(other.parents)
        return file.parent == other.parent, len(shared)

    closest = max(map(closeness, files), default=None)
    return [file for file in files if closeness(file) == closest]


def _choose(recording: Path, offers: list[Path], root: Path) -> Path | None:
    def form(file: Path) -> str:
        return file.name.lower().removeprefix(recording.stem.lower())

    # Where a data set ships one scoring in several forms, or a first and a second scorer.
    for preferred, others in (
        ("-nsrr.xml", {"-profusion.xml"}),
        ("_1.txt", {"_2.txt", "_1.xlsx", "_2.xlsx"}),
        ("_1.xlsx", {"_2.xlsx"}),
        ("_sleepscoring.edf", {"_sleepscoring.txt"}),
    ):
        if preferred in map(form, offers):
            offers = [file for file in offers if form(file) not in others]
    offers = _nearest(offers, recording)
    if len(offers) > 1:
        offers = [file for file in offers if _may_hold_stages(file)] or offers
    if len(offers) > 1:
        warn(
            f"{recording}: its hypnogram could be {_names(offers, root)}. "
            "Using none; choose one in a manifest."
        )
    return offers[0] if len(offers) == 1 else None


def _may_hold_stages(file: Path) -> bool:
    """False only for a file, such as a page of notes, that no hypnogram format recognises."""
    source = Source(file, epoch_length=30)
    try:
        with warnings.catch_warnings(action="ignore"):
            return any(read(source) for read in FORMATS.values())
    except FeaturelabError:
        return True


def _subject(recording: Path) -> str | None:
    stem = recording.stem.lower()
    for pattern in _SUBJECTS:
        if match := pattern.match(stem):
            subject = "".join(match.groups())
            return subject.upper() if subject.startswith(("sc4", "st7")) else subject
    if stem.isdigit() and recording.suffix.lower() == ".rec":
        return _isruc_subject(recording)
    return None


def _isruc_subject(recording: Path) -> str | None:
    """`<group>/<n>/<n>.rec`, or `<group>/<n>/<night>/<night>.rec`. Each group counts from 1."""
    folder = Path(os.path.abspath(recording)).parent  # noqa: PTH100 (links must stay as they are)
    if folder.name != recording.stem:
        return None
    if (
        folder.parent.name.isdigit()
        and folder.name in ("1", "2")
        and not (folder / "../3").exists()
    ):
        folder = folder.parent
    return f"{folder.parent.name}-{folder.name}"


def _names(files: list[Path], root: Path) -> str:
    return " or ".join(os.path.relpath(file, root) for file in files[:4])
