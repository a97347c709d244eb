"""Manifests: which recording goes with which hypnogram and subject."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io import sheets
from featurelab.io.discovery.listed_files import CODE_PAGES, FileFinder, exists, garbled_word
from featurelab.io.edf.header import is_edf, read_header
from featurelab.io.hypnograms.codings import parse_coding
from featurelab.io.hypnograms.formats.edf import has_only_stages
from featurelab.io.hypnograms.raw_labels import RawLabels
from featurelab.io.hypnograms.reading import Hypnogram
from featurelab.io.sheets import Row, Sheet
from featurelab.io.signals.other_formats import HEADER_OF_PART, format_of
from featurelab.io.signals.recording import Recording, read_recording
from featurelab.io.text import is_in_code_page, quoted, read_head, read_text

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
RECORDING_SUFFIXES = (*EDF_SUFFIXES, ".vhdr", ".set", ".hea")

_COLUMNS = {
    **dict.fromkeys(("recording", "recordings"), "recording"),
    **dict.fromkeys(("hypnogram", "hypnograms"), "hypnogram"),
    **dict.fromkeys(("subject", "subjects", "subjectid"), "subject"),
    **dict.fromkeys(("channel", "channels"), "channel"),
    "coding": "coding",
    "stagecolumn": "stage_column",
    "timecolumn": "time_column",
}
_FILES = ("recording", "hypnogram")
_LIGHTS = {
    **dict.fromkeys(("lightsoff", "lightoff", "lightsout"), "lights_off"),
    **dict.fromkeys(("lightson", "lighton"), "lights_on"),
}
_FILE_NAME = re.compile(r"\.[A-Za-z]\w+$")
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
    scoring: Hypnogram | RawLabels | tuple[str, ...] | None = field(
        default=None, repr=False, hash=False
    )
    events: Path | None = None
    manifest: Path | None = field(default=None, compare=False)

    @property
    def in_memory(self) -> bool:
        """Whether the signal or the stages are Python objects, so that no file shows a change."""
        return self.opened is not None or self.scoring is not None

    def open(self) -> Recording:
        return self.opened or read_recording(self.recording)


def read_manifest(path: str | Path, *, hypnograms_alone: bool = False) -> list[Entry]:
    """The entries of a CSV file or workbook. Whether the listed files exist is not checked.

    With `hypnograms_alone`, a row needs no recording.
    """
    path, finder = Path(path), FileFinder(Path(path).parent)
    table = _find_table(path, hypnograms_alone)
    if table is None:
        raise FeaturelabError(
            f"{path}: is not a manifest, for it has no column named recording. "
            "Begin it with a header such as recording,hypnogram,subject."
        )
    table = _without_comments(_in_its_code_page(table, path, finder), path, finder)
    _check_columns(table, path)
    entries = [_entry(table, row, path, finder, hypnograms_alone) for row in table.rows]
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
    return entries


def is_manifest(path: Path) -> bool:
    """Whether a file is a table of files. One of stages may have columns of the same names."""
    try:
        table = _find_table(path, hypnograms_alone=True)
    except FeaturelabError:
        return False
    if table is None or "epoch" in table.keys or format_of(path):
        return False
    has_files = any(_FILE_NAME.search(name) for name in _file_names(table, table.rows))
    return has_files or ("recording" in table.keys and "stage" not in table.keys)


def is_recording(path: str | Path) -> bool:
    """Whether a file is a recording with signals. A damaged one counts, to be reported."""
    path = Path(path)
    try:
        head = read_head(path)
    except FeaturelabError:
        return False
    if not is_edf(head):
        return format_of(path) is not None
    try:
        header = read_header(path)
    except FeaturelabError:
        return True
    return bool(header.signals) and not has_only_stages(header)


def claims_to_be_recording(path: Path) -> bool:
    """By its name or its first bytes, so that opening it says best what is wrong with it."""
    if path.suffix.lower() in (*RECORDING_SUFFIXES, *HEADER_OF_PART, ".fif", ".npz"):
        return True
    with suppress(FeaturelabError):
        return is_edf(read_head(path))
    return False


def _find_table(path: Path, hypnograms_alone: bool, code_page: str | None = None) -> Sheet | None:
    def score(keys: list[str]) -> int:
        columns = {_COLUMNS[key] for key in keys if key in _COLUMNS}
        has_files = "recording" in columns or (hypnograms_alone and "hypnogram" in columns)
        return len(columns) if has_files else 0

    return sheets.table_in_file(path, score, code_page)


def _file_names(table: Sheet, rows: list[Row]) -> Iterator[str]:
    columns = [i for i, key in enumerate(table.keys) if _COLUMNS.get(key) in _FILES]
    return (row.cell(column) for row in rows for column in columns if row.cell(column))


def _in_its_code_page(table: Sheet, path: Path, finder: FileFinder) -> Sheet:
    """Text that is not UTF-8 counts as Western European, unless the files that it names object."""
    if sheets.is_workbook(read_head(path)) or not is_in_code_page(path):
        return table

    def lost(own: Sheet) -> list[str]:
        names = (name for name in _file_names(own, own.rows) if not name.isascii())
        return [name for name in names if not exists(finder.locate(name))]

    missing = lost(table)
    for code_page in CODE_PAGES if missing else ():
        with suppress(FeaturelabError):
            other = _find_table(path, True, code_page)
            if other and len(lost(other)) < len(missing) / 2:
                warn(f"{path}: is not UTF-8. Reading it as {code_page}, in which its files exist.")
                return other
    if word := next(iter(missing), None) or garbled_word(read_text(path)):
        warn(
            f"{path}: is not UTF-8, and read as Western European it has {quoted(word)}, "
            "which looks garbled. Save it as CSV UTF-8."
        )
    return table


def _without_comments(table: Sheet, path: Path, finder: FileFinder) -> Sheet:
    """A row that begins with `#` is a comment, unless that belongs to its first value."""
    kept, lines = [], []
    is_a_habit = all(row.cell(0).startswith("#") for row in table.rows)
    for row in table.rows:
        first, names = row.cell(0), list(_file_names(table, [row]))
        if not first.startswith("#") or sheets.is_error_cell(first):
            is_night = True
        elif _COLUMNS.get(table.keys[0]) in _FILES:
            is_numbered = first[1:2].isdigit() and not exists(finder.locate(first[1:]))
            is_night = is_numbered or exists(finder.locate(first))
        else:
            is_night = bool(names) and (is_a_habit or first[1:2].isdigit())
        if is_night:
            kept.append(row)
        # Prose is plainly a remark. What looks like a night may have been meant as one.
        elif names and (any(row.cells[1:]) or len(first.lstrip("# ").split()) == 1):
            lines.append(str(row.line))
    if lines:
        warn(
            f"{path}: leaving out line {', '.join(lines[:10])}{' and more' * (len(lines) > 10)}, "
            "since # begins a comment. Remove the # to use such a row."
        )
    return replace(table, rows=kept)


def _check_columns(table: Sheet, path: Path) -> None:
    if "epoch" in table.keys and len(set(_file_names(table, table.rows))) < len(table.rows):
        raise FeaturelabError(
            f"{path}: has a row for each epoch, so it is no manifest. A features table is parquet "
            "or CSV, with the columns subject, recording, epoch, onset_s and stage."
        )
    names = [_COLUMNS.get(key) or _LIGHTS.get(key, key) for key in table.keys if key]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise FeaturelabError(f"{path}: has two columns named {repeated}. Rename or remove one.")
    sheets.check_widths(table, path)
    for column in range(max((len(row.cells) for row in table.rows), default=0)):
        values = list(filter(None, table.column(column)))
        numbers_the_rows = column == 0 and all(map(str.isdigit, values))
        if values and not any(table.header[column : column + 1]) and not numbers_the_rows:
            warn(f"{path}: column {column + 1} has no name, so it is left out. Name it to keep it.")


def _entry(table: Sheet, row: Row, path: Path, finder: FileFinder, hypnograms_alone: bool) -> Entry:
    known, extra = {}, {}
    for column, key in enumerate(table.keys):
        value = unicodedata.normalize("NFC", row.cell(column))
        if key in _COLUMNS and value.casefold() not in NO_VALUE:
            known[_COLUMNS[key]] = value
        elif table.header[column] and key not in _COLUMNS:
            extra[_LIGHTS.get(key) or " ".join(table.header[column].lower().split())] = value
    where = f"{path}, line {row.line}"
    if "recording" not in known and not (hypnograms_alone and "hypnogram" in known):
        raise FeaturelabError(f"{where}: names no recording. Fill it in, or remove the row.")
    channels = re.split("[,;|]", known.get("channel", ""))
    # In a clinic's manifest, a column of this name may as well count apnoeas.
    events = extra.pop("events") if _FILE_NAME.search(extra.get("events", "")) else None
    return Entry(
        recording=finder.locate(known.get("recording") or known["hypnogram"]),
        hypnogram=finder.locate(known["hypnogram"]) if "hypnogram" in known else None,
        subject=known.get("subject"),
        coding=parse_coding(known["coding"], where).name if "coding" in known else None,
        channels=tuple(filter(None, map(str.strip, channels))),
        stage_column=known.get("stage_column"),
        extra=extra,
        time_column=known.get("time_column"),
        has_recording="recording" in known,
        events=finder.locate(events).absolute() if events else None,
        manifest=path,
    )


def _warn_of_lookalike_subjects(entries: list[Entry], path: Path) -> None:
    spellings: dict[str, str] = {}
    for subject in dict.fromkeys(entry.subject for entry in entries if entry.subject):
        other = spellings.setdefault(subject.casefold().lstrip("0"), subject)
        if other != subject:
            warn(
                f"{path}: subjects {other!r} and {subject!r} count as two people. If they are one, "
                "spell them alike, or that person will be in both training and test folds."
            )
