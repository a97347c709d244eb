"""Times as tables hold them: seconds, `hh:mm:ss`, dates and a spreadsheet's serial numbers."""

import re
from datetime import datetime, timedelta

import numpy as np

from featurelab.io.clock import Moment, parse_midnight, parse_moment
from featurelab.io.limits import DAY, MAX_DAYS
from featurelab.io.text import parse_number

# Luna marks an elapsed time with `0+`.
_SPAN = re.compile(r"(?:0?\+)?(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d)\s?(?:s|sec|sek)\.?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}([,.'\u2019\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_SERIAL_DAY_0 = datetime(1899, 12, 30)
_SERIAL_DAYS = (20_000, 80_000)  # 1954 to 2119


def seconds_in(cell: str, unit: float = 1.0, *, is_span: bool = False) -> float | None:
    """A number of `unit`s, or a time of day. Only in a span of time is `02:30` certain."""
    if (number := parse_number(cell)) is not None:
        return number * unit
    if (span := _SPAN.fullmatch(cell)) and (span[1] or is_span):
        return 3600 * int(span[1] or 0) + 60 * int(span[2]) + float(span[3].replace(",", "."))
    if with_unit := _WITH_UNIT.fullmatch(cell):
        return parse_number(with_unit[1])
    return moment.seconds if (moment := moment_in(cell)) else None


def moment_in(cell: str) -> Moment | None:
    """A spreadsheet shows midnight as a bare date, and may count the hours on past 24."""
    if moment := parse_moment(cell) or parse_midnight(cell):
        return moment
    span = _SPAN.fullmatch(cell)
    return Moment(seconds_in(cell) or 0.0) if span and span[1] else None


def without_serial_dates(cells: list[str]) -> list[str]:
    """Days since 1900, or fractions of a day, as dates and times. Other cells stay as they are."""
    days = np.array([n for n in map(parse_number, cells) if n is not None])
    if len(days) < 2 or not 0 < np.ptp(days) < MAX_DAYS or (days == np.round(days)).all():
        return cells
    steps = np.diff(days) * DAY
    is_dated = _SERIAL_DAYS[0] < days.min() and days.max() < _SERIAL_DAYS[1]
    in_epochs = np.mean(abs(steps - np.round(steps, -1)) < 1) > 0.5
    is_time = days.min() >= 0 and days.max() < 2 and in_epochs and np.median(abs(steps)) < 3600
    return list(map(from_serial, cells)) if is_dated or is_time else cells


def from_serial(cell: str) -> str:
    days = parse_number(cell)
    if days is None or not 0 <= days < _SERIAL_DAYS[1]:
        return cell
    return str(_SERIAL_DAY_0 + timedelta(seconds=round(days * DAY)))


def without_grouping(cells: list[str], of_stages: list[str]) -> list[str]:
    """`1,020` is a thousand where the other stages have whole seconds, and `1.020,5` always is."""
    odd = [cell for cell in of_stages if parse_number(cell) is None or not cell.isdigit()]
    marks = {match[1] if (match := _GROUPED.fullmatch(cell)) else None for cell in odd}
    unreadable = (_GROUPED.fullmatch(cell) for cell in cells if parse_number(cell) is None)
    mark = next((match[1] for match in unreadable if match), None)
    has_plain = any(cell.isdigit() and cell != "0" for cell in of_stages)
    # An epoch that is a little off, such as `60.010` or `89.990`, is no thousand.
    is_off_grid = any(re.match(r"\d*[1-8]\D\d\d0$", cell) and "000" not in cell for cell in odd)
    if mark is None and len(marks) == 1 and has_plain and is_off_grid:
        mark = marks.pop()
    return [cell.replace(mark, "") if mark and _GROUPED.fullmatch(cell) else cell for cell in cells]
