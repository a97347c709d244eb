"""Tables with a stage column, timed by onsets, clock times, epoch numbers or the order of rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.io import sheets
from featurelab.io.clock import Moment, elapsed, parse_moment
from featurelab.io.hypnograms.codings import is_code, is_stage_label, label_key, stage_of_word
from featurelab.io.hypnograms.formats import lists
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.limits import DAY
from featurelab.io.sheets import Row, Sheet, column_key
from featurelab.io.text import parse_number, quoted

_SECONDS_PER_UNIT = {
    "s": 1,
    "sec": 1,
    "secs": 1,
    "seconds": 1,
    "ms": 0.001,
    "min": 60,
    "minutes": 60,
}
_UNIT = f"(?:in)?(?P<unit>{'|'.join(_SECONDS_PER_UNIT)})?(?:hhmmss)?"
_STAGE = re.compile(r".*(stag(e|ing)|hypno|stadium).*")
_EVENT = re.compile(r"(annotation|event|description|label|score|state)s?|(trial|event)type|value")
_ONSET = re.compile(rf"((recording)?onset|start|begin|elapsed|offset(?=s))(time)?{_UNIT}")
_TIME = re.compile(rf"(clock(time)?|(date)?time(stamp|ofday)?|(?=sec|min)){_UNIT}")
_DURATION = re.compile(rf"(duration|dur|length|epochlength){_UNIT}")
_END = re.compile(rf"(end|stop)(time)?{_UNIT}")
_EPOCH = re.compile(r"epoche?s?(n|no|nr|num|number|index|idx|id)?")
_TIMING = (_ONSET, _TIME, _DURATION, _END, _EPOCH)
_STAGES_AND_TIMES = 3


def read_workbook(source: HypnogramFile) -> RawLabels | None:
    if not sheets.is_workbook(source.head):
        return None
    rows = sheets.workbook_rows(source.path)
    table = sheets.table_in_rows(rows, partial(_header_score, source=source))
    scoring = _read_table(table, source) if table else lists.from_rows(rows)
    if scoring is None:
        raise FeaturelabError(
            f"{source.path}: the first sheet has no stage column. "
            "Head it Stage, or name it with --stage-column."
        )
    return scoring


def read_delimited(source: HypnogramFile) -> RawLabels | None:
    score = partial(_header_score, source=source)
    table = sheets.table_in_text(source.text, score, source.path, spaced_score=_STAGES_AND_TIMES)
    return _read_table(table, source) if table else None


def _header_score(keys: list[str], source: HypnogramFile) -> int:
    """One point for a column of labels and two for one of times; none if the row has a stage."""
    chosen = column_key(source.stage_column or "")
    labels = [key for key in keys if key and (key == chosen or _holds_labels(key))]
    timing = [key for key in keys if key and any(name.fullmatch(key) for name in _TIMING)]
    if len(keys) < 2 or not (labels or timing) or any(map(stage_of_word, labels)):
        return 0
    return len(set(labels)) + 2 * len(set(timing))


def _holds_labels(key: str) -> bool:
    return len(key) < 40 and bool(_STAGE.fullmatch(key) or _EVENT.fullmatch(key))


def _read_table(table: Sheet, source: HypnogramFile) -> RawLabels | None:
    if _is_titled_list(table):
        return None
    column = _stage_column(table, source)
    sheets.check_widths(table, source.path)
    holds_events = bool(_EVENT.fullmatch(table.keys[column]))
    scoring = RawLabels(table.column(column), lines=[row.line for row in table.rows])
    time_column = _find(table, _ONSET, _TIME)
    epoch_column = _find(table, _EPOCH)
    if time_column is not None:
        scoring = _by_time(table, column, time_column, source)
    elif epoch_column is not None:
        scoring = _by_epoch(table, column, epoch_column, source)
    elif (duration_column := _find(table, _DURATION)) is not None:
        raise FeaturelabError(
            f"{source.path}: has the column {table.header[duration_column]!r} and no onsets. "
            "Add an onset column, in seconds from the start of the recording."
        )
    return replace(scoring, holds="events") if holds_events and scoring.onsets else scoring


def _is_titled_list(table: Sheet) -> bool:
    """Whether the header is only a title that happens to hold a separator."""
    if any(table.header[1:]):
        return all(len(row.cells) == 1 for row in table.rows)
    return not any(any(row.cells[1:]) for row in table.rows)


def _stage_column(table: Sheet, source: HypnogramFile) -> int:
    keys = table.keys
    if source.stage_column is not None:
        if column_key(source.stage_column) not in keys:
            raise unknown_choice("column", source.stage_column, table.header, where=source.path)
        return keys.index(column_key(source.stage_column))

    def having(names: re.Pattern[str], *, words: bool) -> list[int]:
        return [
            column
            for column, key in enumerate(keys)
            if names.fullmatch(key) and _has_stages(table.column(column), words=words)
        ]

    columns = (
        having(_STAGE, words=False) or having(_EVENT, words=True) or having(_EVENT, words=False)
    )
    if len({tuple(table.column(column)) for column in columns}) > 1:
        names = " or ".join(table.header[column] for column in columns)
        raise FeaturelabError(
            f"{source.path}: the stages could be in {names}. Choose with --stage-column."
        )
    # Failing all those, the words may be ones that only the user's own coding explains.
    columns += [c for name in (_STAGE, _EVENT) for c, key in enumerate(keys) if name.fullmatch(key)]
    if not columns:
        raise FeaturelabError(
            f"{source.path}: no column is named as holding stages. "
            f"Choose one with --stage-column: {', '.join(filter(None, table.header[:20]))}."
        )
    return columns[0]


def _has_stages(cells: list[str], *, words: bool) -> bool:
    keys = set(map(label_key, set(cells)))
    if any(stage is not None and stage >= 0 for stage in map(stage_of_word, keys)):
        return True
    return not words and any(map(is_code, keys)) and not any("." in key for key in keys)


def _find(table: Sheet, *names: re.Pattern[str]) -> int | None:
    for name in names:
        for column, key in enumerate(table.keys):
            if key and name.fullmatch(key) and any(table.column(column)):
                return column
    return None


def _by_time(table: Sheet, stage_column: int, column: int, source: HypnogramFile) -> RawLabels:
    cells = table.column(column)
    start = None
    if any(map(parse_moment, cells[:10])):
        moments = list(map(parse_moment, cells))
        rows = _readable(table.rows, moments, stage_column, column, source)
        start, onsets = elapsed(list(filter(None, moments)))
    else:
        numbers = _seconds(table, table.rows, column)
        rows = _readable(table.rows, numbers, stage_column, column, source)
        onsets = [number for number in numbers if number is not None]
    durations = _durations(table, rows, column, source, by_clock=start is not None)
    if start == Moment(0) and "clock" not in table.keys[column]:
        warn(
            f"{source.path}: its times begin at 00:00:00, and are taken to count from the start of "
            "the recording. If they are times of day, head the column 'clock time'."
        )
        start = None
    labels, lines = [row.cell(stage_column) for row in rows], [row.line for row in rows]
    return RawLabels(labels, onsets, durations, lines, start=start, by_clock=start is not None)


def _durations(
    table: Sheet, rows: list[Row], onset_column: int, source: HypnogramFile, *, by_clock: bool
) -> list[float | None] | None:
    column = _find(table, _DURATION, _END)
    if column is None:
        return None
    values = _seconds(table, rows, column)
    for row, value in zip(rows, values, strict=True):
        if value is None and column_key(row.cell(column)) not in ("", "na", "nan"):
            raise _unreadable(row, column, source)
    if _DURATION.fullmatch(table.keys[column]):
        return values
    durations: list[float | None] = []
    for onset, end in zip(_seconds(table, rows, onset_column), values, strict=True):
        span = None if onset is None or end is None else end - onset
        durations.append(span % DAY if span and by_clock else span)
    return durations


def _seconds(table: Sheet, rows: list[Row], column: int) -> list[float | None]:
    """Numbers in the unit that the header gives, or `hh:mm:ss`."""
    named = next(filter(None, (name.fullmatch(table.keys[column]) for name in _TIMING)))
    scale = _SECONDS_PER_UNIT[named["unit"] or "s"]

    def convert(cell: str) -> float | None:
        if (number := parse_number(cell)) is not None:
            return number * scale
        return moment.seconds if (moment := parse_moment(cell)) else None

    return [convert(row.cell(column)) for row in rows]


def _by_epoch(table: Sheet, stage_column: int, column: int, source: HypnogramFile) -> RawLabels:
    parsed = [parse_number(cell) for cell in table.column(column)]
    whole = [n if n is not None and n >= 0 and n.is_integer() else None for n in parsed]
    rows = _readable(table.rows, whole, stage_column, column, source)
    numbers = [int(number) for number in whole if number is not None]
    labels, lines = [row.cell(stage_column) for row in rows], [row.line for row in rows]
    first = min(numbers)
    if first <= 1 and numbers == list(range(first, first + len(numbers))):
        return RawLabels(labels, lines=lines)
    if first > 1:
        warn(
            f"{source.path}: its epoch numbers begin at {first}, and are taken to count from 1. "
            "If they count from 0, add a row for epoch 0."
        )
    onsets = [(number - min(first, 1)) * source.epoch_length for number in numbers]
    return RawLabels(labels, onsets, [source.epoch_length] * len(labels), lines)


def _readable(
    rows: list[Row], times: Sequence[object], stage_column: int, column: int, source: HypnogramFile
) -> list[Row]:
    """The rows that have a time. Footers go silently, and the odd damaged row with a warning."""
    good = [row for row, time in zip(rows, times, strict=True) if time is not None]
    bad = [
        row
        for row, time in zip(rows, times, strict=True)
        if time is None and row.cell(stage_column) and is_stage_label(row.cell(stage_column))
    ]
    if not good or len(bad) > max(1, len(good) // 100):
        raise _unreadable((bad or rows)[0], column, source)
    source.warn_of_skipped([row.line for row in bad])
    return good


def _unreadable(row: Row, column: int, source: HypnogramFile) -> FeaturelabError:
    return FeaturelabError(
        f"{source.path}, line {row.line}: cannot read {quoted(row.cell(column))} as a time. "
        "Give plain seconds, hh:mm:ss or whole epoch numbers."
    )
