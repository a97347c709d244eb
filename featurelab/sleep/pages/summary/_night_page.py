"""The page of one summarized night."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from featurelab.io.atomic import write_text
from featurelab.report._blocks import Block, Format, Notice, Section, Table
from featurelab.report._style import VERMILION, runs, stretches
from featurelab.report._wording import counted, listed, percent, tenths, whole
from featurelab.sleep.pages._html import render
from featurelab.sleep.pages._titles import course_titles, hours, lights_sentence, statistic_titles
from featurelab.sleep.pages.night._timeline import Clock, hypnogram_path, spectrogram
from featurelab.sleep.pages.summary._events import event_counts, event_tables, waveform_panels
from featurelab.sleep.pages.summary._files import as_file, plots_in
from featurelab.sleep.pages.summary._plots import Line, line_plot
from featurelab.sleep.pages.summary._power import power_blocks, three_figures
from featurelab.sleep.pages.summary._prose import methods_section, simulation_notice
from featurelab.sleep.pages.summary._records import NightFigure, SummarizedNight
from featurelab.stages import top_down

_SPECTROGRAM_HZ = (0.5, 30)


def write_night_summary(path: Path, night: SummarizedNight, figure: NightFigure) -> None:
    """With its plots in an SVG file of the same name."""
    row, classes, length = night["row"], night["classes"], night["epoch_length"]
    start = figure.clock.on(date(2000, 1, 1)) if figure.clock else None
    stages, clock = figure.hypnogram, Clock(start, figure.first_onset, length)
    elapsed = "" if start else " after the start"
    lights = lights_sentence(
        figure.lights, lambda seconds: clock.time((seconds - figure.first_onset) / length) + elapsed
    )
    sections = [Section("numbers", "Sleep statistics", list(_statistics(night)))]
    course = list(_course(night, clock))
    sections.append(Section("course", "The course of the night", course))
    picture, shown_hz = None, None
    if night["channels"]:
        sections.append(Section("power", "Power by stage", list(power_blocks([night], classes))))
    blocks: list[Block] = [*waveform_panels(figure.events), *event_tables([night])]
    if blocks:
        sections.append(Section("events", "Spindles and slow waves", blocks))
    if figure.density is not None:
        frequencies = night["channels"][0]["bin_hz"] * np.arange(figure.density.shape[1])
        shown = (frequencies >= _SPECTROGRAM_HZ[0]) & (frequencies <= _SPECTROGRAM_HZ[1])
        if shown.sum() > 1:
            picture, shown_hz = spectrogram(figure.density[:, shown]), frequencies[shown][[0, -1]]
    subject = row["subject"] not in (None, row["recording"])
    page = render(
        "summary_night.html",
        title=f"{row['recording']}, subject {row['subject']}" if subject else row["recording"],
        headline=_headline(night),
        opening=list(_opening(night, lights)),
        axis={
            "n_epochs": len(stages),
            "ticks": clock.ticks(len(stages)),
            "in_bed": figure.lights.window(length, figure.first_onset),
        },
        by_clock=start is not None,
        rows=top_down(classes),
        hypnogram=hypnogram_path(stages, classes),
        rem=stretches(stages == classes.index("REM")) if "REM" in classes else [],
        cycles=[
            (number, *(round(100 * place / len(stages), 2) for place in places))
            for number, places in enumerate(_cycle_places(night, clock), 1)
        ],
        counts=list(event_counts(figure, length)),
        unscored=stretches(stages < 0),
        channel=night["channels"][0]["channel"] if night["channels"] else None,
        spectrogram=picture,
        shown_hz=shown_hz,
        artefacts=[] if figure.artefacts is None else stretches(figure.artefacts),
        sections=[*sections, methods_section([night])],
    )
    plots = [_hypnogram_plot(night, figure, clock), *plots_in(sections).values()]
    write_text(path.with_suffix(".svg"), as_file(plots))
    write_text(path, page)


def _cycle_places(night: SummarizedNight, clock: Clock) -> Iterator[list[float]]:
    """Where each starts, where its REM period does, and where it stops, among the epochs shown."""
    for cycle in night["cycles"]:
        offsets = (0, cycle["nrem_period_min"], cycle["duration_min"])
        seconds = (cycle["onset_s"] + 60 * minutes - clock.first_onset for minutes in offsets)
        yield [at / clock.epoch_length for at in seconds]


def _hypnogram_plot(night: SummarizedNight, figure: NightFigure, clock: Clock) -> str:
    rows, per_epoch = top_down(night["classes"]), night["epoch_length"] / 3600
    heights = np.array([*map(rows.index, night["classes"]), np.nan])[figure.hypnogram]
    starts, stops = runs(figure.hypnogram)
    lines = [Line(per_epoch * np.c_[starts, stops].ravel(), heights[starts].repeat(2))]
    for start, _, stop in _cycle_places(night, clock):
        ends = per_epoch * np.array([start, start, stop, stop])
        lines.append(Line(ends, [-0.2, -0.4, -0.4, -0.2], VERMILION))
    title = f"{night['row']['recording']}{', with its cycles' * bool(night['cycles'])}"
    return line_plot(title, ("Time (h)", ""), lines, rows=rows)


def _headline(night: SummarizedNight) -> str:
    asleep, in_bed = night["row"]["total_sleep_min"], night["row"]["time_in_bed_min"]
    if not asleep:
        return f"No sleep was scored in {hours(in_bed)}."
    return (
        f"{hours(asleep)} of sleep in {hours(in_bed)}, an efficiency of {percent(asleep / in_bed)}."
    )


def _opening(night: SummarizedNight, lights: str) -> Iterator[Block]:
    row = night["row"]
    model = f", first scored by the model {row['model']}" if row["model"] else ""
    if row["reviewed_epochs"]:
        model += f", and a person reviewed {counted(row['reviewed_epochs'], 'epoch')}"
    yield f"The stages are those of {row['stages_from']}{model}. {lights}"
    if others := night["other_channels"]:
        yield f"Not measured, since their labels do not say that they are EEG: {listed(others)}."
    yield from simulation_notice([night])
    if night["warnings"]:
        yield Notice(f"{counted(len(night['warnings']), 'warning')}.", items=night["warnings"])


def _statistics(night: SummarizedNight) -> Iterator[Block]:
    row, classes = night["row"], night["classes"]
    titles = statistic_titles(classes) | course_titles(classes)
    transitions = {f"to\N{NO-BREAK SPACE}{name}": whole for name in classes}
    yield Table(
        "statistics",
        "The night as a whole.",
        {"Statistic": str, "Value": tenths},
        [[title, row[key]] for key, title in titles.items()],
    )
    yield Table(
        "stages",
        "Each stage, and how many of its epochs are followed by each stage.",
        {"Stage": str, "Time (min)": tenths, "% of sleep": tenths, **transitions},
        [
            [name, row[f"{name}_min"], row.get(f"{name}_percent")]
            + [row[f"{name}_to_{after}"] for after in classes]
            for name in classes
        ],
    )


def _course(night: SummarizedNight, clock: Clock) -> Iterator[Block]:
    row, classes = night["row"], night["classes"]
    if night["cycles"]:
        shown: dict[str, tuple[str, Format]] = {"duration_min": ("Length (min)", tenths)}
        shown |= {f"{name}_min": (f"{name} (min)", tenths) for name in classes}
        if channel := night["cycles"][0].get("channel"):
            shown["swa_uv2"] = f"Slow-wave activity of {channel} (µV²)", three_figures
            shown["swa_percent"] = "As % of the night's", whole
        rows = [
            [f"{own['cycle']}{'' if own['complete'] else ', incomplete'}", clock.time(start)]
            + [own[key] for key in shown]
            for own, (start, *_) in zip(night["cycles"], _cycle_places(night, clock), strict=True)
        ]
        yield Table("cycles", "Cycles.", {"Cycle": str, "Start": str} | dict(shown.values()), rows)
    elif "REM" in classes:
        yield "There is no cycle, which takes 15 minutes of NREM sleep."
    parts: dict[str, tuple[str, Format]] = {
        "bouts": ("Bouts", whole),
        "bout_mean_min": ("Mean bout (min)", tenths),
        "bout_longest_min": ("Longest bout (min)", tenths),
        "first_half_min": ("First half (min)", tenths),
        "second_half_min": ("Second half (min)", tenths),
    }
    rows = [[name, *(row[f"{name}_{key}"] for key in parts)] for name in classes]
    caption = "Each stage within the sleep period, and in its two halves."
    yield Table("bouts", caption, {"Stage": str} | dict(parts.values()), rows)
