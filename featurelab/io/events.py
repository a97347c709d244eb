"""Named events, with their exact onsets: a recording's annotations, or a table such as BIDS's."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from featurelab.errors import FeaturelabError, warn
from featurelab.io import sheets
from featurelab.io.edf.records import Annotation
from featurelab.io.hypnograms.formats.column_names import Role, names_events, timing_of
from featurelab.io.hypnograms.marks import linked_to_channels
from featurelab.io.signals.recording import Recording
from featurelab.io.text import parse_number, quoted

_BIDS_MODALITY = re.compile(r"_(i?eeg|meg|emg|psg)$")
_NAME_COLUMNS = ("trialtype", "name", "type", "condition", "text")
_NO_VALUE = ("", "n/a", "nan")


def read_events(recording: Recording, file: Path | None = None) -> list[Annotation]:
    """In order, in seconds from the first sample: from a table if there is one, as BIDS asks."""
    table = events_file(recording.path, file)
    found = events_in_table(table) if table else recording.read_annotations()
    plain = dict.fromkeys(
        own._replace(text=unicodedata.normalize("NFC", own.text.partition("@@")[0].strip()))
        for own in found
    )
    return sorted(plain, key=lambda event: event.onset)


def events_file(recording: Path | None, listed: Path | None = None) -> Path | None:
    """The table that a manifest lists, or else the `events.tsv` that BIDS keeps beside it."""
    if listed or not recording or not recording.name:
        return listed
    sidecar = recording.with_name(f"{_BIDS_MODALITY.sub('', recording.stem)}_events.tsv")
    return sidecar if sidecar.is_file() else None


def named(events: Sequence[Annotation], name: str, where: object) -> list[Annotation]:
    meant = texts_meant((own.text for own in events), name, where)
    return [event for event in events if event.text in meant]


def texts_meant(texts: Iterable[str], name: str, where: object) -> list[str]:
    """This very text, or else its other spellings."""
    alike = [text for text in dict.fromkeys(texts) if _is_named(text, name)]
    meant = [name] if name in alike else alike
    if len(alike) > 1:
        warn(
            f"{where}: the event {name} may be {' or '.join(map(quoted, alike))}. Taking "
            f"{' and '.join(map(quoted, meant))}; to choose, spell each one exactly."
        )
    return meant


def _is_named(text: str, name: str) -> bool:
    """In any case and spacing, with or without the marker's type: `S1` is `Stimulus/S  1`."""
    own, wanted = (
        "".join(unicodedata.normalize("NFKC", s).casefold().split()) for s in (text, name)
    )
    return wanted in (own, own.partition("/")[2] or own)


def events_in_table(path: Path) -> list[Annotation]:
    """An event that belongs to some channels names each after `@@`, as in EDF+."""
    table, _ = _table(path).without_comments()
    sheets.check_widths(table, path)
    timings = [(own, i) for i, key in enumerate(table.keys) if (own := timing_of(key))]
    timings.sort(key=lambda item: item[0].rank)
    columns = {own.role: (column, own.unit or 1.0) for own, column in reversed(timings)}
    names = [table.keys.index(key) for key in _NAME_COLUMNS if key in table.keys]
    names += [column for column, key in enumerate(table.keys) if names_events(key)]

    def seconds(row: sheets.Row, role: Role) -> float | None:
        if role not in columns or row.cell(columns[role][0]).lower() in _NO_VALUE:
            return None
        column, unit = columns[role]
        if (number := parse_number(row.cell(column))) is None:
            raise FeaturelabError(
                f"{path}, line {row.line}: cannot read {quoted(row.cell(column))} as a time. "
                "Give seconds from the start of the recording."
            )
        return number * unit

    events, untimed = [], []
    for row in table.rows:
        text = next((row.cell(i) for i in names if row.cell(i).lower() not in _NO_VALUE), "")
        if (onset := seconds(row, "onset")) is None:
            untimed.append(row.line)
        else:
            event = Annotation(onset, seconds(row, "duration"), text)
            events += linked_to_channels(event, table, row)
    if untimed:
        more = f" and {len(untimed) - 1} more" if untimed[1:] else ""
        warn(f"{path}: no onset on line {untimed[0]}{more}. Leaving that out.")
    return events


def _table(path: Path) -> sheets.Sheet:
    def score(keys: list[str]) -> int:
        roles = [timing.role for timing in map(timing_of, keys) if timing]
        return len(roles) + sum(map(names_events, keys)) if "onset" in roles else 0

    table = sheets.table_in_file(path, score)
    if table is None:
        raise FeaturelabError(
            f"{path}: is no table of events. Give it the columns onset, duration and trial_type."
        )
    return table
