"""RemLogic event exports, as in the CAP Sleep Database."""

import re

from featurelab.io.clock import elapsed, parse_moment
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.text import parse_number

_HEADER = re.compile(r"\bTime\b[^\n]{0,40}?\bEvent\b", re.IGNORECASE)
_TELLING_EVENT = re.compile(r"\bSLEEP-([SN]\d|REM)\b", re.IGNORECASE)
# The `Sleep Stage` column is no guide, since the rows of other events fill it too.
_STAGE_EVENT = re.compile(r'\bSLEEP-(\w+)(?:[\s";,]+(\d+(?:[.,]\d+)?))?', re.IGNORECASE)


def read(source: HypnogramFile) -> RawLabels | None:
    header = _HEADER.search(source.text, 0, 100_000)
    if not header or not _TELLING_EVENT.search(source.text, header.end()):
        return None
    header_line = source.text.count("\n", 0, header.start()) + 1
    labels, moments, durations, lines, skipped = [], [], [], [], []
    # Columns come and go, even within a file, so a row is read outwards from its event.
    for number, line in enumerate(source.text[header.end() :].split("\n"), header_line):
        if not (event := _STAGE_EVENT.search(line)):
            continue
        cells = re.split(r'[\t;"]|,(?!\d{3}\b)|(?<=[A-Za-z]) +(?=\d)', line[: event.start()])
        if moment := next(filter(None, map(parse_moment, reversed(cells))), None):
            labels.append(event[1])
            moments.append(moment)
            durations.append(parse_number(event[2] or ""))
            lines.append(number)
        else:
            skipped.append(number)
    if not moments:
        return None
    source.warn_of_skipped(skipped)
    start, onsets = elapsed(moments)
    return RawLabels(labels, onsets, durations, lines, start=start, by_clock=True)
