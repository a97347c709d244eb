"""RemLogic event exports, as in the CAP Sleep Database."""

import re

from featurelab.io.clock import Moment, elapsed, parse_moment
from featurelab.io.hypnograms.formats.column_names import names_events, timing_of
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.sheets import column_key
from featurelab.io.text import parse_number

_TELLING_EVENT = re.compile(r"\bSLEEP-([SN]\d|REM)\b", re.IGNORECASE)
# The `Sleep Stage` column is no guide, since the rows of other events fill it too.
_STAGE_EVENT = re.compile(r'\b(SLEEP-\w+)(?:[\s";,]+(\d+(?:[.,]\d+)?))?', re.IGNORECASE)
_CELL_BREAK = re.compile(r'[\t;"]|,(?!\d{3}\b)|(?<=[A-Za-z]) +(?=\d\d?[:.]\d)')
_HEADER_WITHIN_LINES = 500


def read(source: HypnogramFile) -> RawLabels | None:
    if not _TELLING_EVENT.search(source.text):
        return None
    all_lines = source.text.split("\n")
    top = enumerate(all_lines[:_HEADER_WITHIN_LINES], 1)
    header = next((number for number, line in top if _is_header(line)), None)
    if header is None:
        return None
    chosen = filter(None, (source.stage_column, source.time_column))
    if any(column_key(name) in column_key(all_lines[header - 1]) for name in chosen):
        return None  # To be read as a table, by those columns.
    has_durations = "duration" in _roles(all_lines[header - 1])
    labels, moments, durations, lines, untimed, others = [], [], [], [], [], 0
    for number, line in enumerate(all_lines[header:], header + 1):
        moment, label, duration = _row(line)
        if moment:
            labels.append(label)
            moments.append(moment)
            durations.append(duration if has_durations else None)
            lines.append(number)
        elif label:
            untimed.append(number)
        else:
            others += bool(line.strip())
    if not moments:
        return None
    source.warn_of_untimed(untimed)
    start, onsets = elapsed(moments)
    skipped = {"header": header, "without a time": len(untimed) + others}
    return RawLabels(
        labels,
        onsets,
        durations,
        lines,
        start,
        by_clock=True,
        holds="events",
        skipped_lines=skipped,
    )


def _is_header(line: str) -> bool:
    has_event = any(names_events(column_key(word)) for word in re.findall(r"\w+", line[:300]))
    return has_event and "onset" in _roles(line) and "elapsed" not in line.lower()


def _roles(line: str) -> set[str]:
    return {
        own.role for word in re.findall(r"\w+", line[:300]) if (own := timing_of(column_key(word)))
    }


def _row(line: str) -> tuple[Moment | None, str, float | None]:
    """Columns come and go, even within a file, so a row is read outwards from its event or time."""
    if event := _STAGE_EVENT.search(line):
        before = reversed(_CELL_BREAK.split(line[: event.start()]))
        moment = next(filter(None, map(parse_moment, before)), None)
        return moment, event[1], parse_number(event[2] or "")
    cells = [cell.strip() for cell in _CELL_BREAK.split(line) if cell.strip()]
    for time, label, duration in zip(cells, cells[1:], [*cells[2:], ""], strict=False):
        if (moment := parse_moment(time)) and not parse_moment(label):
            return moment, label, parse_number(duration)
    return None, "", None
