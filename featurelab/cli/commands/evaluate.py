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
            "--balanced-test", help="Test equally many epochs of each stage. This is optimistic."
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
    compared |= {"models": model, "trust": trust or ()}
    with running(quiet, debug):
        result = featurelab.evaluate(
            inputs, out, **compared, **protocol, **options.shared(locals())
        )
        print(as_text(result.metrics, out))
    finish(result.failures)


def as_text(metrics: "Metrics", out: Path) -> str:
    return f"{_opening(metrics)}\n\n{_leaderboard(metrics)}\n\nReport: {out / 'report.html'}"


def _opening(metrics: "Metrics") -> str:
    protocol, data, methods = metrics["protocol"], metrics["data"], metrics["methods"]
    how = {
        "subject": f"{protocol['folds']} folds by subject",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "trained on one cohort and tested on another",
        "none": "with nothing trained",
    }[protocol["split"]]
    subjects = data["subjects"]
    tested = f"{data['epochs']:,} epochs of {subjects:,} subject{'s' * (subjects != 1)}"
    lines = [f"{'Simulated data: ' * data['simulated']}{tested}, {how}."]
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
    header = ["method", "accuracy", "macro-F1", "kappa", "95 % interval", "training"]
    methods, rows = metrics["methods"], list[list[object]]()
    mixed = len({own["optimistic"] for own in methods.values()}) > 1
    for name, own in sorted(methods.items(), key=lambda item: -(item[1]["kappa"] or 0)):
        name += " (optimistic)" * (mixed and own["optimistic"])
        if missing := metrics["data"]["epochs"] - own["epochs"]:
            name += f" ({missing:,} of the epochs missing)"
        interval = " to ".join(f"{end:.3f}" for end in own["intervals"]["kappa"] or ()) or None
        seconds = (
            None if own["cost"]["training_s"] is None else f"{own['cost']['training_s']:.1f} s"
        )
        rows.append([name, own["accuracy"], own["macro_f1"], own["kappa"], interval, seconds])
        if metrics["protocol"]["also_shuffled"]:
            rows[-1].append(own["shuffled"]["accuracy"] if "shuffled" in own else None)
    if metrics["protocol"]["also_shuffled"]:
        header.append("accuracy if shuffled (optimistic)")
    return printing.table(header, rows)
