import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running

if TYPE_CHECKING:
    from featurelab.comparison.metrics import Metrics


def evaluate(
    inputs: options.Inputs,
    out: options.Folder,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A built-in method or a TOML file to train; repeatable."),
    ] = None,
    model: options.Models = None,
    predictions: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=PATH",
            help="Hypnograms from another program or scorer, as a baseline: a folder, a pattern "
            "or a column of the manifest; repeatable.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="SECTION.KEY=A,B,C",
            help="Train one variant of the method for each value; several give the grid.",
        ),
    ] = None,
    tune: options.Tune = None,
    features: options.Features = None,
    label: options.Label = None,
    events: options.Events = None,
    event_offset: options.EventOffset = 0.0,
    folds: Annotated[
        str | None,
        Option(metavar="N|loso", help="By default 10, or one for each subject if fewer."),
    ] = None,
    test: Annotated[
        list[Path] | None,
        Option(metavar="INPUT", help="Train on INPUT... and test on this cohort; repeatable."),
    ] = None,
    split: Annotated[
        str, Option(metavar="subject|epoch", help="How folds are made. By epoch is optimistic.")
    ] = "subject",
    select_once: Annotated[
        bool, Option("--select-once", help="Select features on all the data. This is optimistic.")
    ] = False,
    also_shuffled: Annotated[
        bool, Option("--also-shuffled", help="Also run both of those, to show how they flatter.")
    ] = False,
    balanced_test: Annotated[
        bool,
        Option(
            "--balanced-test", help="Test equally many epochs of each class. This is optimistic."
        ),
    ] = False,
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    time_column: options.TimeColumn = None,
    epoch_length: options.EpochLength = 30,
    trim_wake: options.TrimWake = None,
    seed: options.Seed = 0,
    device: options.Device = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    trust: options.Trust = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Compare methods, models and scorers on the same epochs, and write a report."""
    protocol: dict[str, Any] = {
        "folds": int(folds) if folds and folds.isdecimal() else folds and folds.lower(),
        "test": test,
        "split": split.lower(),
        "select_once": select_once,
        "also_shuffled": also_shuffled,
        "balanced_test": balanced_test,
    }
    compared: dict[str, Any] = {"methods": method, "predictions": predictions, "vary": vary}
    compared |= {"models": model, "trust": trust or (), "tune": tune, "features": features}
    with running(quiet, debug):
        result = featurelab.evaluate(
            inputs, out, **compared, **protocol, **options.shared(locals())
        )
        print(as_text(result.metrics, out))
    finish(result.failures)


def as_text(metrics: "Metrics", out: Path) -> str:
    said = textwrap.fill(" ".join(featurelab.report.verdict(metrics)), 100, break_on_hyphens=False)
    return "\n\n".join(
        [_opening(metrics), _leaderboard(metrics), said, f"Report: {out / 'report.html'}"]
    )


def _opening(metrics: "Metrics") -> str:
    protocol, data, methods = metrics["protocol"], metrics["data"], metrics["methods"]
    how = {
        "subject": f"{protocol['folds']} folds by subject",
        "recording": f"{protocol['folds']} folds by recording",
        "time": f"{protocol['folds']} blocks of time",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "trained on one cohort and tested on another",
        "none": "with nothing trained",
    }[protocol["split"]]
    subjects = data["subjects"]
    rows = "recordings" if featurelab.report.one_row_each(metrics) else "epochs"
    tested = f"{data['epochs']:,} {rows} of {printing.counted(subjects, 'subject')}"
    lines = [f"{'Simulated data: ' * data['simulated']}{tested}, {how}."]
    if (unit := protocol["label"]["unit"]) != "epoch":
        lines.append(f"The scores are of one decision for each {unit}.")
    if "chance" in data and subjects == 1:
        lines.append("This result speaks of that person alone.")
    if data["trimmed_wake_min"] is not None:
        verb = "look" if protocol["trim_wake"] is None else "are"
        lines.append(f"The nights {verb} trimmed to {data['trimmed_wake_min']:g} min of wake.")
    if leaks := dict.fromkeys(leak for own in methods.values() for leak in own["leaks"]):
        which = "These" if all(own["optimistic"] for own in methods.values()) else "The marked"
        lines.append(f"{which} figures are optimistic. {' '.join(leaks)}")
    if sum("variant" in own for own in methods.values()) > 1:
        lines.append("The best of many variants is partly luck: confirm it on other people.")
    return "\n".join(lines)


def _leaderboard(metrics: "Metrics") -> str:
    titles = {"accuracy": "accuracy", "macro_f1": "macro-F1", "kappa": "kappa"}
    if "chance" in metrics["data"]:
        titles = {"accuracy": "accuracy", "auc": "AUC", "balanced_accuracy": "balanced accuracy"}
    *_, lead = titles
    flattered = lead if "chance" in metrics["data"] else "accuracy"
    header = ["method", *titles.values(), "95 % interval", "training"]
    methods, rows, leading = metrics["methods"], list[list[object]](), featurelab.report.leading
    for name in featurelab.report.ranking(metrics):
        own, scores = methods[name], leading(methods[name])
        name = featurelab.report.marked_name(metrics, name)
        if missing := metrics["data"]["epochs"] - own["epochs"]:
            name += f" ({missing:,} of the epochs missing)"
        interval = " to ".join(f"{end:.3f}" for end in scores["intervals"][lead] or ()) or None
        seconds = own["cost"]["training_s"]
        training = None if seconds is None else f"{seconds:.1f} s"
        rows.append([name, *map(scores.get, titles), interval, training])
        if metrics["protocol"]["also_shuffled"]:
            rows[-1].append(leading(own["shuffled"])[flattered] if "shuffled" in own else None)
    if metrics["protocol"]["also_shuffled"]:
        header.append(f"{titles[flattered]} if shuffled (optimistic)")
    return printing.table(header, rows)
