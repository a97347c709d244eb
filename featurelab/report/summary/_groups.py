"""Splitting a cohort by a column of its manifest, and finding the nights that lie far out."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from featurelab.cohort.attributes import Variable, as_variables
from featurelab.errors import warn
from featurelab.io.sheets import column_key
from featurelab.report.summary._records import NightSummary

FEWEST_FOR_OUTLIERS = 5
FENCE = 3  # Interquartile ranges beyond a quartile: Tukey's "far out".

_MOST_GROUPS = 6
_MOST_GROUPS_ASKED = 12
_NOT_GIVEN = "not given"
# Where most nights are alike, as in a fixed time in bed, a trifle must not count as far out.
_LEAST_SPREAD = {"min": 5.0, "percent": 2.0, "hour": 0.5}
_LEAST_SPREAD_OF_LOG_POWER = 0.2


class Groups(NamedTuple):
    column: str | None
    places: dict[str, list[int]]  # Of each group's nights.


class Outlier(NamedTuple):
    place: int
    key: str
    value: float
    median: float


def split(nights: Sequence[NightSummary], by: str | None) -> Groups:
    """By default by the first column with a few groups, or else the first of numbers."""
    variables = as_variables([night["attributes"] for night in nights])
    if by is None:
        usable = {k: v for k, v in variables.items() if not column_key(k).startswith("lights")}
        few = [k for k, v in usable.items() if 2 <= len(_levels(v)) <= _MOST_GROUPS]
        repeating = (k for k in few if len(_levels(usable[k])) < len(nights))
        numbers = (k for k, v in usable.items() if len(_levels(v)) > 2 and _is_numeric(v))
        by = next(iter([*repeating, *numbers, *few]), None)
    if by is None or by not in variables:
        return Groups(None, {"All": list(range(len(nights)))})
    values, levels = variables[by], _levels(variables[by])
    labels = {level: str(level) for level in levels}
    if _is_numeric(values) and len(levels) > min(_MOST_GROUPS, max(len(nights) // 2, 2)):
        median = float(np.median([value for value in values if value is not None]))
        cut = min(median, float(levels[-2]))
        labels = {level: f"{'≤' if float(level) <= cut else '>'} {cut:g}" for level in levels}
    elif len(levels) > _MOST_GROUPS_ASKED:
        warn(f"--by {by} gives {len(levels)} groups, too many to draw. Showing all nights as one.")
        return Groups(None, {"All": list(range(len(nights)))})
    places: dict[str, list[int]] = {label: [] for label in labels.values()}
    for place, value in enumerate(values):
        places.setdefault(_NOT_GIVEN if value is None else labels[value], []).append(place)
    return Groups(by, places)


def outlying_statistics(nights: Sequence[NightSummary], keys: Iterable[str]) -> Iterator[Outlier]:
    for key in keys:
        values = {place: night["row"].get(key) for place, night in enumerate(nights)}
        known = {place: value for place, value in values.items() if value is not None}
        yield from _far_out(key, known, _LEAST_SPREAD[key.rpartition("_")[2]])


def outlying_power(nights: Sequence[NightSummary]) -> Iterator[Outlier]:
    """In each channel's mean power in sleep, which shows a wrong unit or gain. `key` names it."""
    logs: dict[str, dict[int, float]] = {}
    for place, night in enumerate(nights):
        for channel in night["channels"]:
            asleep = [own for stage, own in channel["stages"].items() if stage != "W"]
            shown = slice(*(round(hz / channel["bin_hz"]) for hz in night["total_hz"]))
            if total := sum(own["epochs"] * sum(own["density"][shown]) for own in asleep):
                mean = total * channel["bin_hz"] / sum(own["epochs"] for own in asleep)
                logs.setdefault(channel["channel"], {})[place] = math.log10(mean)
    for name, values in logs.items():
        for place, _, value, median in _far_out(name, values, _LEAST_SPREAD_OF_LOG_POWER):
            yield Outlier(place, name, 10**value, 10**median)


def _far_out(key: str, values: Mapping[int, float], least_spread: float) -> Iterator[Outlier]:
    if len(values) < FEWEST_FOR_OUTLIERS:
        return
    low, median, high = np.percentile(list(values.values()), [25, 50, 75]).tolist()
    reach = FENCE * max(high - low, least_spread)
    for place, value in values.items():
        if not low - reach <= value <= high + reach:
            yield Outlier(place, key, value, median)


def _levels(values: Variable) -> list[float | str]:
    return sorted({value for value in values if value is not None})


def _is_numeric(values: Variable) -> bool:
    return not any(isinstance(value, str) for value in values)
