import featurelab
from featurelab.cli import options
from featurelab.cli.terminal import finish, running


def train(
    inputs: options.Inputs,
    out: options.File,
    method: options.Method = "context-boost",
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
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Fit one method to a scored cohort, and save the model."""
    with running(quiet, debug):
        model = featurelab.train(inputs, out, method=method, **options.shared(locals()))
        training = model.info["training"]
        epochs, subjects = sum(training["counts"].values()), training["subjects"]
        data = f"{epochs:,} epochs of {subjects:,} subject{'s' * (subjects != 1)}"
        print(f"Trained {model.info['method']['name']} on {data}.\nModel: {out}")
    finish(model.failures)
