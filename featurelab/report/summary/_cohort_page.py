"""The page of a summarized cohort."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from featurelab.io.atomic import write_text
from featurelab.report._blocks import (
    Block,
    Estimate,
    Format,
    Notice,
    Section,
    Table,
    failure_notice,
)
from featurelab.report._html import render
from featurelab.report._statistics import LIGHTS_SOURCES, stage_titles, statistic_titles
from featurelab.report._wording import counted, listed, percent, tenths, whole
from featurelab.report.summary import _groups
from featurelab.report.summary._groups import Groups, Outlier
from featurelab.report.summary._plots import Dot, Panels, distribution_plot
from featurelab.report.summary._power import power_blocks, three_figures
from featurelab.report.summary._prose import hours, methods_section, simulation_notice
from featurelab.report.summary._records import NightSummary

_MOST_UNFOLDED_ROWS = 30
_MOST_VALUES_NAMED = 3
_NIGHT_COLUMNS: dict[str, tuple[str, Format]] = {
    "recording": ("Recording", str),
    "subject": ("Subject", str),
    "time_in_bed_min": ("In bed (min)", tenths),
    "total_sleep_min": ("Total sleep (min)", tenths),
    "efficiency_percent": ("Efficiency (%)", tenths),
    "sleep_onset_latency_min": ("Sleep latency (min)", tenths),
    "wake_after_sleep_onset_min": ("Wake after onset (min)", tenths),
    "REM_percent": ("REM (%)", tenths),
    "artefact_epochs": ("Epochs with artefacts", whole),
}


class NightsTable(Table):
    """Its first column names nights, and leads to their pages."""


def write_cohort_summary(
    path: Path, nights: Sequence[NightSummary], by: str | None, failures: Mapping[str, str]
) -> None:
    fullest_first = sorted((night["classes"] for night in nights), key=len, reverse=True)
    classes = list(dict.fromkeys(name for own in fullest_first for name in own))
    titles, groups = statistic_titles(classes) | stage_titles(classes), _groups.split(nights, by)
    outliers = list(_groups.outlying_statistics(nights, titles))
    sections = [Section("table", "Sleep statistics", [_statistics(nights, titles, groups)])]
    if len(nights) > 1:
        plots = _distributions(nights, titles, groups, outliers)
        sections.append(Section("distributions", "Distributions", [plots]))
        sections.append(
            Section("outliers", "Outlying nights", [_outliers(nights, titles, outliers)])
        )
    if any(night["channels"] for night in nights):
        blocks = [*power_blocks(nights, classes), *_power_by_group(nights, classes, groups)]
        sections.append(Section("power", "Power by stage", blocks))
    sections += [
        Section("nights", "Nights", list(_nights(nights, groups))),
        methods_section(nights),
    ]
    page = render(
        "summary_cohort.html",
        title=f"Sleep in {counted(len(nights), 'night')}",
        headline=_headline(nights),
        opening=list(_opening(nights, groups, failures)),
        sections=sections,
    )
    write_text(path, page)


def _headline(nights: Sequence[NightSummary]) -> str:
    asleep, efficiency = (
        float(np.median([night["row"][key] or 0 for night in nights]))
        for key in ("total_sleep_min", "efficiency_percent")
    )
    if len(nights) == 1:
        return f"{hours(asleep)} of sleep, at an efficiency of {percent(efficiency / 100)}."
    return f"Median sleep is {hours(asleep)}, and median efficiency {percent(efficiency / 100)}."


def _opening(
    nights: Sequence[NightSummary], groups: Groups, failures: Mapping[str, str]
) -> Iterator[Block]:
    rows, sentences = [night["row"] for night in nights], []
    if len(subjects := {row["subject"] or row["recording"] for row in rows}) < len(rows):
        sentences.append(
            f"The nights are of {counted(len(subjects), 'subject')}, and every night counts."
        )
    if groups.column:
        sentences.append(f"The groups are those of the manifest's column “{groups.column}”.")
    if staged := sum(bool(row["model"]) for row in rows):
        sentences.append(f"A model staged {counted(staged, 'night')}.")
    yield " ".join([*sentences, *_lights(nights)])
    yield from simulation_notice(nights)
    if warned := sum(bool(night["warnings"]) for night in nights):
        yield Notice(f"Warnings for {counted(warned, 'night')}.", "They are listed under Nights.")
    if failures:
        yield failure_notice(failures)


def _lights(nights: Sequence[NightSummary]) -> Iterator[str]:
    off, on = (
        Counter(n["row"][f"lights_{switch}_source"] for n in nights) for switch in ("off", "on")
    )
    if off["none"] == on["none"] == len(nights):
        yield "No times of lights off and on were given, so time in bed is the whole recording."
        return
    for switch, edge, counts in (("off", "start", off), ("on", "end", on)):
        ways = LIGHTS_SOURCES | {"none": f"taken to be the {edge} of the recording"}
        parts = [f"{ways[source]} for {counted(n, 'night')}" for source, n in counts.most_common()]
        yield f"Lights {switch} is {listed(parts)}."


def _with_all(nights: Sequence[NightSummary], groups: Groups) -> dict[str, list[NightSummary]]:
    parts = {name: [nights[place] for place in own] for name, own in groups.places.items()}
    everyone = {f"All (n = {len(nights):,})": list(nights)} if len(parts) > 1 else {}
    return everyone | {f"{name} (n = {len(own):,})": own for name, own in parts.items()}


def _quartiles(values: Sequence[float | None]) -> Estimate:
    if not (known := [value for value in values if value is not None]):
        return Estimate(None, None)
    median, *ends = np.percentile(known, [50, 25, 75]).tolist()
    return Estimate(median, ends if len(known) > 1 else None)


def _statistics(nights: Sequence[NightSummary], titles: Mapping[str, str], groups: Groups) -> Table:
    parts, rows = _with_all(nights, groups), []
    for key, title in titles.items():
        lacking = sum(night["row"].get(key) is None for night in nights)
        medians = [_quartiles([night["row"].get(key) for night in own]) for own in parts.values()]
        rows.append([f"{title}, undefined in {lacking:,}" if lacking else title, *medians])
    caption = "Median across nights, and interquartile range. Each night's own are in summary.csv."
    return Table("statistics", caption, {"Statistic": str} | dict.fromkeys(parts, tenths), rows)


def _distributions(
    nights: Sequence[NightSummary],
    titles: Mapping[str, str],
    groups: Groups,
    outliers: Sequence[Outlier],
) -> Panels:
    marked, plots = {(outlier.place, outlier.key) for outlier in outliers}, []
    for key, title in titles.items():
        dots = {
            name: [
                Dot(value, nights[place]["row"]["recording"], (place, key) in marked)
                for place in places
                if (value := nights[place]["row"].get(key)) is not None
            ]
            for name, places in groups.places.items()
        }
        if any(dots.values()):
            plots.append(distribution_plot(title, dots))
    caption = (
        "Boxes show the median and the quartiles, and lines the range. A dot is a night, and a "
        "ring an outlying one."
    )
    return Panels("narrow", caption, "".join(plots))


def _outliers(
    nights: Sequence[NightSummary], titles: Mapping[str, str], outliers: Sequence[Outlier]
) -> Block:
    if len(nights) < _groups.FEWEST_FOR_OUTLIERS:
        return f"It takes {_groups.FEWEST_FOR_OUTLIERS} nights to tell which lie far out."
    rule = f"more than {_groups.FENCE} interquartile ranges beyond the quartiles of all nights"
    found = [(own, titles[own.key]) for own in outliers]
    found += [(own, f"Power of {own.key} in sleep (µV²)") for own in _groups.outlying_power(nights)]
    if not found:
        return f"No night has a statistic that lies {rule}."
    values: dict[int, list[str]] = defaultdict(list)
    for own, title in found:
        value, median = (
            tenths(v) if own.key in titles else three_figures(v) for v in (own.value, own.median)
        )
        values[own.place].append(f"{title} is {value}, against a median of {median}.")
    rows = []
    for place, sentences in sorted(values.items(), key=lambda item: (-len(item[1]), item[0])):
        more = len(sentences) - _MOST_VALUES_NAMED
        rest = [f"{counted(more, 'other value')} too."] if more > 0 else []
        shown = " ".join([*sentences[:_MOST_VALUES_NAMED], *rest])
        rows.append([nights[place]["row"]["recording"], shown])
    caption = (
        f"{counted(len(rows), 'night')} with a value {rule}. Check the lights and the scoring; no "
        "night has been left out."
    )
    columns = {"Recording": str, "What stands out": str}
    return NightsTable("outliers", caption, columns, rows, len(rows) > _MOST_UNFOLDED_ROWS)


def _power_by_group(
    nights: Sequence[NightSummary], classes: Sequence[str], groups: Groups
) -> Iterator[Table]:
    if groups.column is None:
        return
    counts = Counter(own["channel"] for night in nights for own in night["channels"])
    channel, parts = counts.most_common(1)[0][0], _with_all(nights, groups)

    def median(own: Sequence[NightSummary], stage: str, band: int) -> Estimate:
        held = (c["stages"] for night in own for c in night["channels"] if c["channel"] == channel)
        shares = (stages[stage]["relative_power"][band] for stages in held if stage in stages)
        return _quartiles([share and 100 * share for share in shares])

    rows = [
        [stage, name, *(median(own, stage, band) for own in parts.values())]
        for stage in classes
        for band, name in enumerate(nights[0]["bands"])
    ]
    caption = f"Relative power (%) of {channel} by {groups.column}: median and interquartile range"
    columns = {"Stage": str, "Band": str} | dict.fromkeys(parts, tenths)
    yield Table("power-by-group", caption, columns, rows, folded=True)


def _nights(nights: Sequence[NightSummary], groups: Groups) -> Iterator[Block]:
    rows = [night["row"] for night in nights]
    keys = [key for key in _NIGHT_COLUMNS if any(row.get(key) is not None for row in rows)]
    if all(row["subject"] == row["recording"] for row in rows):
        keys.remove("subject")
    columns = dict(_NIGHT_COLUMNS[key] for key in keys)
    cells = [[row.get(key) for key in keys] for row in rows]
    if groups.column:
        columns[f"{groups.column.capitalize()}\N{NO-BREAK SPACE}"] = str  # Unlike any other title.
        for own, night in zip(cells, nights, strict=True):
            own.append(night["attributes"].get(groups.column))
    caption = f"{counted(len(rows), 'night')}. Each name leads to the page of that night."
    yield NightsTable("nights", caption, columns, cells, len(rows) > _MOST_UNFOLDED_ROWS)
    if warned := [[row["recording"], row["warnings"]] for row in rows if row["warnings"]]:
        caption = f"The warnings of {counted(len(warned), 'night')}"
        yield NightsTable("warnings", caption, {"Recording": str, "Warnings": str}, warned, True)
