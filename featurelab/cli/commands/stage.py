from collections.abc import Mapping
from pathlib import Path
from typing import Any

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running

_MOST_ROWS = 20


def stage(
    inputs: options.Inputs,
    out: options.Folder,
    model: options.Models = None,
    trust: options.Trust = None,
    channel: options.Channels = None,
    hypnogram: options.Hypnogram = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    time_column: options.TimeColumn = None,
    lights_off: options.LightsOff = None,
    lights_on: options.LightsOn = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Score recordings: stages, sleep statistics and a page for each night."""
    with running(quiet, debug):
        result = featurelab.stage(
            inputs,
            out,
            model=model,
            trust=trust or (),
            hypnogram=hypnogram,
            **options.shared(locals()),
        )
        print(_as_text(result.summary, out))
    finish(result.failures)


def _as_text(summary: Mapping[str, Mapping[str, Any]], out: Path) -> str:
    columns = {
        "channels": "channels",
        "sleep (min)": "total_sleep_min",
        "efficiency (%)": "efficiency_percent",
        "confidence": "mean_confidence",
    }
    if any(row["kappa"] is not None for row in summary.values()):
        columns["kappa"] = "kappa"
    rows = [[name, *(row[key] for key in columns.values())] for name, row in summary.items()]
    lines = [printing.table(["recording", *columns], rows[:_MOST_ROWS], text_columns=2)]
    if len(rows) > _MOST_ROWS:
        lines.append(f"and {len(rows) - _MOST_ROWS} more in {out / 'summary.csv'}")
    models = ", ".join(dict.fromkeys(row["model"] for row in summary.values()))
    return "\n".join([*lines, "", f"Model: {models}", f"Report: {out / 'report.html'}"])
