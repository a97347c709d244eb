"""The page of a summarized cohort."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from featurelab.io.atomic import write_text
from featurelab.report._blocks import (
    Block,
    Format,
    Notice,
    Section,
    Table,
    failure_notice,
)
from featurelab.report._wording import counted, percent, tenths, whole
from featurelab.sleep.pages._html import render
from featurelab.sleep.pages._titles import course_titles, hours, stage_titles, statistic_titles
from featurelab.sleep.pages.summary import _outliers as outlying
from featurelab.sleep.pages.summary._contrasts import agreement_blocks, group_blocks, group_title
from featurelab.sleep.pages.summary._events import event_tables
from featurelab.sleep.pages.summary._files import write_figures
from featurelab.sleep.pages.summary._outliers import Outlier
from featurelab.sleep.pages.summary._plots import Dot, Panels, distribution_plot
from featurelab.sleep.pages.summary._power import power_blocks, quartiles, three_figures
from featurelab.sleep.pages.summary._prose import (
    lights_sentences,
    methods_section,
    people,
    simulation_notice,
    staging_sentences,
)
from featurelab.sleep.pages.summary._records import Groups, SummarizedCohort, SummarizedNight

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
    "reviewed_epochs": ("Epochs reviewed", whole),
}


class NightsTable(Table):
    """Its first column names nights, and leads to their pages."""


def write_cohort_summary(path: Path, cohort: SummarizedCohort) -> None:
    """With its plots as files in the folder `figures` beside it."""
    nights, groups = cohort.nights, cohort.groups
    fullest_first = sorted((night["classes"] for night in nights), key=len, reverse=True)
    classes = list(dict.fromkeys(name for own in fullest_first for name in own))
    usual = statistic_titles(classes) | stage_titles(classes)
    titles = usual | course_titles(classes)
    outliers = list(outlying.outlying_statistics(nights, usual))
    sections = [Section("table", "Sleep statistics", [_statistics(cohort, titles)])]
    if cohort.contrasts:
        sections.append(Section("groups", "Groups", list(group_blocks(cohort, titles))))
    if len(nights) > 1:
        plots = _distributions(nights, titles, groups, outliers)
        sections.append(Section("distributions", "Distributions", [plots]))
        sections.append(
            Section("outliers", "Outlying nights", [_outliers(nights, titles, outliers)])
        )
    if cohort.agreement:
        blocks = list(agreement_blocks(cohort, titles))
        sections.append(Section("scorer", "Agreement with the scorer", blocks))
    if any(night["channels"] for night in nights):
        sections.append(Section("power", "Power by stage", list(power_blocks(nights, classes))))
    if blocks := list(event_tables(nights)):
        sections.append(Section("events", "Spindles and slow waves", blocks))
    sections += [
        Section("nights", "Nights", list(_nights(nights, groups))),
        methods_section(nights, cohort),
    ]
    page = render(
        "summary_cohort.html",
        title=f"Sleep in {counted(len(nights), 'night')}",
        headline=_headline(cohort),
        opening=list(_opening(nights, groups, cohort.failures)),
        sections=sections,
    )
    write_figures(path.with_name("figures"), sections)
    write_text(path, page)


def _headline(cohort: SummarizedCohort) -> str:
    asleep, efficiency = (
        float(np.median([person.get(key, 0) for person in cohort.people.values()]))
        for key in ("total_sleep_min", "efficiency_percent")
    )
    if len(cohort.nights) == 1:
        return f"{hours(asleep)} of sleep, at an efficiency of {percent(efficiency / 100)}."
    return f"Median sleep is {hours(asleep)}, and median efficiency {percent(efficiency / 100)}."


def _opening(
    nights: Sequence[SummarizedNight], groups: Groups, failures: Mapping[str, str]
) -> Iterator[Block]:
    sentences = []
    if (count := len(set().union(*groups.people.values()))) < len(nights):
        sentences.append(f"The nights are of {people(count)}.")
    if count > 1 and (unknown := sum(not night["row"]["subject"] for night in nights)):
        sentences.append(
            f"No subject is given for {counted(unknown, 'night')}, so each counts as a person."
        )
    if groups.column:
        sentences.append(f"The groups are those of the manifest's column “{groups.column}”.")
    yield " ".join([*sentences, *staging_sentences(nights), *lights_sentences(nights)])
    yield from simulation_notice(nights)
    if warned := sum(bool(night["warnings"]) for night in nights):
        yield Notice(f"Warnings for {counted(warned, 'night')}.", "They are listed under Nights.")
    if failures:
        yield failure_notice(failures)


def _statistics(cohort: SummarizedCohort, titles: Mapping[str, str]) -> Table:
    nights, groups = cohort.nights, cohort.groups
    parts = {group_title(groups, name): own for name, own in groups.people.items()}
    if len(parts) > 1:
        parts = {f"All (n = {people(len(cohort.people))})": cohort.people} | parts
    rows = []
    for key, title in titles.items():
        lacking = sum(night["row"].get(key) is None for night in nights)
        medians = [
            quartiles([person.get(key) for person in own.values()]) for own in parts.values()
        ]
        rows.append(
            [f"{title}, undefined in {counted(lacking, 'night')}" if lacking else title, *medians]
        )
    caption = (
        "Median across people, and interquartile range. A person counts once, with the mean of "
        "their nights. Each night's own are in summary.csv, and each person's in subjects.csv."
    )
    return Table("statistics", caption, {"Statistic": str} | dict.fromkeys(parts, tenths), rows)


def _distributions(
    nights: Sequence[SummarizedNight],
    titles: Mapping[str, str],
    groups: Groups,
    outliers: Sequence[Outlier],
) -> Panels:
    marked, plots = {(outlier.place, outlier.key) for outlier in outliers}, {}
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
            plots[f"distribution {key}"] = distribution_plot(title, dots)
    caption = (
        "Boxes show the median and the quartiles, and lines the range. A dot is a night, and a "
        "ring an outlying one."
    )
    return Panels.of("narrow", caption, plots)


def _outliers(
    nights: Sequence[SummarizedNight], titles: Mapping[str, str], outliers: Sequence[Outlier]
) -> Block:
    if len(nights) < outlying.FEWEST_FOR_OUTLIERS:
        return f"It takes {outlying.FEWEST_FOR_OUTLIERS} nights to tell which lie far out."
    rule = f"more than {outlying.FENCE} interquartile ranges beyond the quartiles of all nights"
    found = [(own, titles[own.key]) for own in outliers]
    found += [
        (own, f"Power of {own.key} in sleep (µV²)") for own in outlying.outlying_power(nights)
    ]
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


def _nights(nights: Sequence[SummarizedNight], groups: Groups) -> Iterator[Block]:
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
