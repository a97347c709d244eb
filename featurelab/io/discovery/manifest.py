"""Manifests: which recording goes with which hypnogram and subject."""

import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io import sheets
from featurelab.io.edf.header import is_edf, read_header
from featurelab.io.hypnograms.codings import parse_coding
from featurelab.io.hypnograms.formats.edf import has_only_stages
from featurelab.io.hypnograms.reading import Hypnogram
from featurelab.io.sheets import Row, Sheet
from featurelab.io.signals.recording import Recording, read_recording
from featurelab.io.text import is_in_code_page, read_head, read_text

RECORDING_SUFFIXES = (".edf", ".bdf", ".rec")

_COLUMNS = {
    **dict.fromkeys(("recording", "recordings"), "recording"),
    **dict.fromkeys(("hypnogram", "hypnograms"), "hypnogram"),
    **dict.fromkeys(("subject", "subjects", "subjectid"), "subject"),
    **dict.fromkeys(("channel", "channels"), "channel"),
    "coding": "coding",
    "stagecolumn": "stage_column",
    "timecolumn": "time_column",
}
_LIGHTS = {
    **dict.fromkeys(("lightsoff", "lightoff", "lightsout"), "lights_off"),
    **dict.fromkeys(("lightson", "lighton"), "lights_on"),
}
NO_VALUE = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")


@dataclass(frozen=True)
class Entry:
    """One night, and what is known about it. `extra` holds a manifest's further columns.

    For a night in memory, `recording` only names it. Without `has_recording`, it is the hypnogram.
    """

    recording: Path
    hypnogram: Path | None = None
    subject: str | None = None
    coding: str | None = None
    channels: tuple[str, ...] = ()
    stage_column: str | None = None
    extra: dict[str, str] = field(default_factory=dict, hash=False)
    time_column: str | None = None
    has_recording: bool = True
    opened: Recording | None = field(default=None, repr=False)
    scoring: Hypnogram | tuple[str, ...] | None = field(default=None, repr=False)

    @property
    def in_memory(self) -> bool:
        """Whether the signal or the stages are Python objects, so that no file shows a change."""
        return self.opened is not None or self.scoring is not None

    def open(self) -> Recording:
        return self.opened or read_recording(self.recording)


def read_manifest(path: str | Path, *, hypnograms_alone: bool = False) -> list[Entry]:
    """The entries of a CSV file or workbook. Whether the listed files exist is not checked."""
    path = Path(path)
    table = _read_table(path, hypnograms_alone)
    entries = [_entry(table, row, path, hypnograms_alone) for row in table.rows]
    if not entries:
        raise FeaturelabError(f"{path}: lists no recordings. Add a row for each under the header.")
    first_lines: dict[str, int] = {}
    for row, entry in zip(table.rows, entries, strict=True):
        first = first_lines.setdefault(os.path.realpath(entry.recording), row.line)
        if first != row.line:
            raise FeaturelabError(
                f"{path}: lines {first} and {row.line} both list {entry.recording.name}. Keep one."
            )
    _warn_of_lookalike_subjects(entries, path)
    _warn_of_garbled_names(entries, path)
    return entries


def is_manifest(path: Path) -> bool:
    """Whether a file is a table of files. A hypnogram may have a column `hypnogram` too."""
    try:
        table = _read_table(path, hypnograms_alone=True)
    except FeaturelabError:
        return False
    columns = [
        i for i, key in enumerate(table.keys) if _COLUMNS.get(key) in ("recording", "hypnogram")
    ]
    cells = (row.cell(column) for row in table.rows[:20] for column in columns)
    return "epoch" not in table.keys and any(re.search(r"\.[A-Za-z]\w+$", cell) for cell in cells)


def is_recording(path: str | Path) -> bool:
    """Whether a file is EDF or BDF with signals. A damaged one counts, so that it is reported."""
    path = Path(path)
    try:
        head = read_head(path)
    except FeaturelabError:
        return False
    if not is_edf(head):
        return False
    try:
        header = read_header(path)
    except FeaturelabError:
        return True
    return bool(header.signals) and not has_only_stages(header)


def _read_table(path: Path, hypnograms_alone: bool) -> Sheet:
    def score(keys: list[str]) -> int:
        columns = {_COLUMNS[key] for key in keys if key in _COLUMNS}
        return len(columns) if columns & {"recording", "hypnogram" * hypnograms_alone} else 0

    if sheets.is_workbook(read_head(path)):
        table = sheets.table_in_rows(sheets.workbook_rows(path), score)
    else:
        table = sheets.table_in_text(read_text(path), score, path)
    if table is None:
        raise FeaturelabError(
            f"{path}: is not a manifest, for it has no column named recording. "
            "Begin it with a header such as recording,hypnogram,subject."
        )
    table = table.without_comments()[0]
    names = [_COLUMNS.get(key, key) for key in table.keys if key]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise FeaturelabError(f"{path}: has two columns named {repeated}. Rename or remove one.")
    sheets.check_widths(table, path)
    return table


def _entry(table: Sheet, row: Row, path: Path, hypnograms_alone: bool) -> Entry:
    known, extra = {}, {}
    for column, key in enumerate(table.keys):
        value = unicodedata.normalize("NFC", row.cell(column))
        if key in _COLUMNS and value.casefold() not in NO_VALUE:
            known[_COLUMNS[key]] = value
        elif key and key not in _COLUMNS:
            extra[_LIGHTS.get(key) or " ".join(table.header[column].lower().split())] = value
    where = f"{path}, line {row.line}"
    if "recording" not in known and not (hypnograms_alone and "hypnogram" in known):
        raise FeaturelabError(f"{where}: names no recording. Fill it in, or remove the row.")
    channels = re.split("[,;|]", known.get("channel", ""))
    return Entry(
        recording=_locate(known.get("recording") or known["hypnogram"], path.parent),
        hypnogram=_locate(known["hypnogram"], path.parent) if "hypnogram" in known else None,
        subject=known.get("subject"),
        coding=parse_coding(known["coding"], where).name if "coding" in known else None,
        channels=tuple(filter(None, map(str.strip, channels))),
        stage_column=known.get("stage_column"),
        extra=extra,
        time_column=known.get("time_column"),
        has_recording="recording" in known,
    )


def _locate(name: str, folder: Path) -> Path:
    """The file that a cell names, as Windows or macOS would find it: in any letter case."""
    written = folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)
    found = Path(written.anchor)
    for part in written.parts[bool(written.anchor) :]:
        try:
            if not (found / part).exists():
                alike = [path for path in found.iterdir() if _folded(path.name) == _folded(part)]
                (part,) = (path.name for path in alike)
        except (OSError, ValueError):
            return written
        found /= part
    return found


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _warn_of_lookalike_subjects(entries: list[Entry], path: Path) -> None:
    spellings: dict[str, str] = {}
    for subject in dict.fromkeys(entry.subject for entry in entries if entry.subject):
        other = spellings.setdefault(subject.casefold().lstrip("0"), subject)
        if other != subject:
            warn(
                f"{path}: subjects {other!r} and {subject!r} count as two people. If they are one, "
                "spell them alike, or that person will be in both training and test folds."
            )


def _warn_of_garbled_names(entries: list[Entry], path: Path) -> None:
    listed = (file for entry in entries for file in (entry.recording, entry.hypnogram) if file)
    names = (
        str(file).removeprefix(str(path.parent)) for file in listed if not os.access(file, os.F_OK)
    )
    lost = next((name for name in names if not name.isascii()), None)
    if lost and not sheets.is_workbook(read_head(path)) and is_in_code_page(path):
        warn(
            f"{path}: is not UTF-8, and read as Western European it names {lost.lstrip(os.sep)}, "
            "which does not exist. Save it as CSV UTF-8."
        )
