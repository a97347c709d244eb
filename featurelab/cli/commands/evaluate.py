from pathlib import Path
from typing import Annotated, Any

from typer import Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running


def evaluate(
    inputs: options.Inputs,
    out: options.Folder,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A built-in method or a TOML file; repeatable."),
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
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    epoch_length: options.EpochLength = 30,
    trim_wake: options.TrimWake = None,
    seed: options.Seed = 0,
    device: options.Device = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Cross-validate methods on the same folds, and write a report."""
    protocol: dict[str, Any] = {
        "folds": int(folds) if folds and folds.isdecimal() else folds and folds.lower(),
        "test": test,
        "split": split.lower(),
        "select_once": select_once,
        "also_shuffled": also_shuffled,
    }
    with running(quiet, debug):
        methods = method or "context-boost"
        result = featurelab.evaluate(
            inputs, out, methods=methods, **protocol, **options.shared(locals())
        )
        print(printing.evaluation(result.metrics, out))
    finish(result.failures)
