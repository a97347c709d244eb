from typing import Annotated

from typer import Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running


def train(
    inputs: options.Inputs,
    out: options.File,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A built-in method or a TOML file. By default context-boost for sleep stages, "
            "and spectral-logistic for other labels.",
        ),
    ] = None,
    features: options.Features = None,
    label: options.Label = None,
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    tune: options.Tune = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    time_column: options.TimeColumn = None,
    epoch_length: options.EpochLength = 30,
    events: options.Events = None,
    event_offset: options.EventOffset = 0,
    trim_wake: options.TrimWake = None,
    seed: options.Seed = 0,
    device: options.Device = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Fit one method to a labelled cohort, and save the model."""
    with running(quiet, debug):
        shared = options.shared(locals())
        model = featurelab.train(
            inputs, out, method=method, features=features, tune=tune or (), **shared
        )
        training = model.info["training"]
        epochs, subjects = sum(training["counts"].values()), training["subjects"]
        data = f"{epochs:,} epochs of {printing.counted(subjects, 'subject')}"
        print(f"Trained {model.info['method']['name']} on {data}.")
        for setting, value in model.info["method"].get("tuned", {}).items():
            print(f"Chosen in inner folds: {setting} = {value}")
        if "gain" in training:
            print(training["gain"]["statement"])
        print(f"Model: {out}")
    finish(model.failures)
