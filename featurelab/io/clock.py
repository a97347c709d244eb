"""Times of day, which files give more reliably than dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from featurelab.io.limits import DAY, MAX_DAYS

_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?P<mark>[:.])(?P<minute>\d\d)(?P=mark)"
    r"(?P<second>\d\d(?:[.,]\d{1,9})?)(?!\d)(?:\s?(?P<half>[ap])\.?m\b)?",
    re.IGNORECASE | re.ASCII,
)
# With slashes, 01/02/2020 is January or February, so such a date is passed over.
_DAY = (
    r"\s*(?:(?P<iso>\d{4}[-/]\d\d[-/]\d\d)|(?P<dotted>\d\d?\.\d\d?\.\d{4})|\d+%s\w+\.?%s\d+"
    r"|\d\d?\.? [^\W\d]+\.? \d{4}|[^\W\d]+\.? \d\d?, \d{4})"
)
_DATE = re.compile(_DAY % ("[./-]", "[./-]") + r"[T\s,-]+(?=\d\d?[:.])")
_BARE_DATE = re.compile(_DAY % ("[/-]", "[/-]"))  # With dots, `01.02.20` would be a time.
_FIRST_REAL_YEAR = 1905  # A spreadsheet puts a bare time on a day of 1899, 1900 or 1904.

T = TypeVar("T", float, NDArray[np.float64])


@dataclass(frozen=True)
class Moment:
    """A local time in seconds after midnight, and its date where that can be trusted."""

    seconds: float
    day: date | None = None

    @classmethod
    def of(cls, when: datetime) -> "Moment":
        return cls((when - datetime.combine(when, time())).total_seconds(), when.date())

    def on(self, day: date) -> datetime:
        return datetime.combine(day, time()) + timedelta(seconds=self.seconds)

    def seconds_since(self, other: "Moment") -> float | None:
        if self.day is None or other.day is None:
            return None
        return (self.day - other.day).days * DAY + self.seconds - other.seconds

    def __str__(self) -> str:
        clock = f"{self.on(date(2000, 1, 1)):%H:%M:%S}"
        return f"{self.day} {clock}" if self.day else clock


def parse_moment(text: str) -> Moment | None:
    """Read `23:30:00`, `11.30.00 PM` or `01.02.2020 23:30:00,000`. A time zone is ignored."""
    dated = _DATE.match(text)
    match = _TIME_OF_DAY.match(text[dated.end() :] if dated else text.strip())
    if not match:
        return None
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float(match["second"].replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    return Moment(hour * 3600 + minute * 60 + second, _day(dated) if dated else None)


def parse_midnight(text: str) -> Moment | None:
    """The start of a bare date."""
    return Moment(0, _day(dated)) if (dated := _BARE_DATE.fullmatch(text)) else None


def elapsed(moments: Sequence[Moment]) -> tuple[Moment, list[float]]:
    """The earliest of successive moments, and the seconds from it to each."""
    onsets = [0.0]
    for before, after in pairwise(moments):
        step = after.seconds_since(before)
        # A date may fail to turn at midnight, or have its day and month the other way round.
        if step is None or not -0.9 * DAY < step < MAX_DAYS * DAY:
            step = nearest_offset(after.seconds - before.seconds)
        onsets.append(round(onsets[-1] + step, 6))
    earliest = min(onsets)
    return moments[onsets.index(earliest)], [onset - earliest for onset in onsets]


def nearest_offset(seconds: T) -> T:
    """A difference of two times of day, taken the short way round the clock."""
    return (seconds + DAY / 2) % DAY - DAY / 2


def valid_date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if _FIRST_REAL_YEAR <= year < 3000 else None
    except ValueError:
        return None


def _day(match: re.Match[str]) -> date | None:
    if match["iso"]:
        return valid_date(*map(int, re.split("[-/]", match["iso"])))
    if match["dotted"]:
        return valid_date(*map(int, reversed(match["dotted"].split("."))))
    return date(1970, 1, 1) if "1970" in match[0] else None  # A stand-in, in whichever order.
