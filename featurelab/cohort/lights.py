"""Settling when the lights went off and came on, from all that may say so."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from numbers import Real
from typing import Literal, NamedTuple

from featurelab.cohort.timeline import Timeline
from featurelab.errors import FeaturelabError, warn
from featurelab.evaluation.time_in_bed import Lights, LightsSource
from featurelab.io.clock import Moment, parse_moment
from featurelab.io.discovery.manifest import NO_VALUE
from featurelab.io.limits import DAY
from featurelab.io.sheets import column_key

__all__ = ["Lights", "LightsOptions", "LightsTime", "Timeline", "settle_lights"]

LightsTime = str | float | time | datetime | timedelta
_Switch = Literal["off", "on"]

_COLUMNS = {"off": ("lightsoff", "lightsoffs", "lightsout"), "on": ("lightson", "lightsons")}
_SECONDS = re.compile(r"([-+]?\d+(?:\.\d*|,\d\d?)?)\s*(s|secs?|seconds?)?", re.IGNORECASE)
_WITHOUT_SECONDS = re.compile(r"(?<![\d:+-])(\d\d?:\d\d)(?![\d:])")
# 23.15 is how much of Europe writes the time, and 0.96875 how a spreadsheet stores it.
_MAY_BE_A_CLOCK = re.compile(r"([01]?\d|2[0-3])\.(?!00)[0-5]\d|0[.,]\d{3,}")
_CLOCK_PRECISION = 60  # A time noted to the minute may miss the recording by this many seconds.


@dataclass(frozen=True)
class LightsOptions:
    """The times that the user gave for every night. One that cannot be read is refused at once."""

    off: LightsTime | None = None
    on: LightsTime | None = None

    def __post_init__(self) -> None:
        for switch, value in (("off", self.off), ("on", self.on)):
            if value is not None:
                _parse(value, f"--lights-{switch}")


class _Time(NamedTuple):
    seconds: float
    source: LightsSource
    described: str


def settle_lights(
    timeline: Timeline,
    options: LightsOptions,
    attributes: Mapping[str, str],
    epoch_length: float,
) -> Lights:
    """Each from the options, else the manifest's columns (`attributes`), else the markers.

    A time that the user gave is refused if it does not fit the night. A marker that does not fit
    is passed over with a warning, since nobody asked for it.
    """
    begin, end = timeline.span
    off = _given("off", options.off, attributes, timeline, after=0.0) or _marked_off(timeline)
    off = off or _Time(begin, "none", f"the start ({begin:g} s)")
    on = _given("on", options.on, attributes, timeline, after=off.seconds)
    on = on or _marked_on(timeline, off) or _Time(end, "none", f"the end ({end:g} s)")
    lights = Lights(off.seconds, on.seconds, off.source, on.source)
    if on.seconds <= off.seconds:
        raise FeaturelabError(
            f"{timeline.name}: {on.described} is not after {off.described}. Lights off must come "
            "before lights on; swap or correct them."
        )
    in_bed = lights.window(epoch_length, begin)
    if in_bed.start >= min(in_bed.stop, int((end - begin) / epoch_length + 1e-9)) and lights.known:
        raise FeaturelabError(
            f"{timeline.name}: has no epoch between {off.described} and {on.described}. "
            "Correct them; a plain number counts seconds from the start."
        )
    return lights


def _given(
    switch: _Switch,
    option: LightsTime | None,
    attributes: Mapping[str, str],
    timeline: Timeline,
    after: float,
) -> _Time | None:
    cells = (cell for name, cell in attributes.items() if column_key(name) in _COLUMNS[switch])
    cell = next((cell for cell in cells if cell.strip().casefold() not in NO_VALUE), None)
    source: LightsSource
    if option is not None:
        value, source, label = option, "option", f"--lights-{switch}"
    elif cell is not None:
        value, source, label = cell, "manifest", f"the manifest's lights_{switch}"
    else:
        return None
    when, described = _parse(value, f"{timeline.name}: {label}"), f"{label} {value}"
    if not isinstance(when, Moment):
        seconds, slack = when, 0.0
    elif timeline.clock is not None:
        seconds, slack = _by_clock(when, timeline.clock, timeline, after), _CLOCK_PRECISION
    elif timeline.clock_not_stored and source == "manifest":
        warn(
            f"{timeline.name}: does not hold its start time, so {described} cannot be placed. "
            "Not using it; extract it again, into a new folder."
        )
        return None
    else:
        raise FeaturelabError(
            f"{timeline.name}: does not say at what time it starts, so {described} cannot be "
            "placed. Give seconds from the start instead, or give the recording."
        )
    if not -slack <= seconds <= timeline.duration + slack:
        side = "before its start" if seconds < 0 else "after its end"
        raise FeaturelabError(
            f"{timeline.name}: {described} is outside the recording, {side}: it "
            f"{_extent(timeline)}. Give a time within it."
        )
    return _Time(min(max(seconds, 0.0), timeline.duration), source, described)


def _parse(value: LightsTime, label: str) -> float | Moment:
    """Seconds from the start, or a time of day."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    text = str(value).strip()
    if _MAY_BE_A_CLOCK.fullmatch(text):
        raise FeaturelabError(
            f"{label} is {text}, which may be a clock time or seconds. Write a clock time as "
            f"23:15, and seconds as {text}s."
        )
    if number := _SECONDS.fullmatch(text):
        return float(number[1].replace(",", "."))
    if moment := parse_moment(_WITHOUT_SECONDS.sub(r"\1:00", text, count=1)):
        return moment
    raise FeaturelabError(
        f"{label} is {text!r}, which is not a time. Give a clock time such as 23:15, or seconds "
        "from the start such as 5400."
    )


def _by_clock(when: Moment, start: Moment, timeline: Timeline, after: float) -> float:
    """The first time past `after` that the clock shows `when`; failing that, the nearest."""

    def miss(seconds: float) -> float:
        return max(-seconds, seconds - timeline.duration, 0)

    # Dates are often withheld or altered, so they count only where the result makes sense.
    dated = when.seconds_since(start)
    if dated is not None and miss(dated) <= _CLOCK_PRECISION:
        return dated
    first = (when.seconds - start.seconds) % DAY
    times = [first + day * DAY for day in range(-1, int(timeline.duration // DAY) + 1)]
    inside = [seconds for seconds in times if miss(seconds) <= _CLOCK_PRECISION]
    later = [seconds for seconds in inside if seconds > after or not after]
    return (later or inside or [min(times, key=miss)])[0]


def _marked_off(timeline: Timeline) -> _Time | None:
    for source, (offs, _) in timeline.markers.items():
        if inside := _inside(offs, "off", source, timeline):
            return _marker(min(inside), "off", source)
    return None


def _marked_on(timeline: Timeline, off: _Time) -> _Time | None:
    """The last, so that a light switched on during the night does not end it."""
    for source, (_, ons) in timeline.markers.items():
        if not (inside := _inside(ons, "on", source, timeline)):
            continue
        on = _marker(max(inside), "on", source)
        if on.seconds > off.seconds or off.source in ("option", "manifest"):
            return on
        warn(
            f"{timeline.name}: {on.described} is not after {off.described}. Not using it; give "
            "--lights-on."
        )
    return None


def _inside(
    markers: Sequence[float], switch: _Switch, source: LightsSource, timeline: Timeline
) -> list[float]:
    inside = [s for s in markers if -_CLOCK_PRECISION <= s <= timeline.duration + _CLOCK_PRECISION]
    if markers and not inside:
        warn(
            f"{timeline.name}: {_marker(markers[0], switch, source).described} is outside the "
            f"recording, which {_extent(timeline)}. Not using it; give --lights-{switch}."
        )
    return [min(max(seconds, 0.0), timeline.duration) for seconds in inside]


def _marker(seconds: float, switch: _Switch, source: LightsSource) -> _Time:
    return _Time(seconds, source, f"lights {switch} at {seconds:g} s (from the {source})")


def _extent(timeline: Timeline) -> str:
    if timeline.clock is None:
        return f"lasts {timeline.duration:g} s"
    start, end = (Moment(timeline.clock.seconds + s) for s in (0, timeline.duration))
    return f"runs from {start} to {end} ({timeline.duration:g} s)"
