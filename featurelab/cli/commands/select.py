import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running


def select(
    inputs: options.Inputs,
    out: options.File,
    method: options.Method = "tetrolet-svm",
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    epoch_length: options.EpochLength = 30,
    trim_wake: options.TrimWake = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Run a method's selector alone: ranked features, weights and loss curve."""
    with running(quiet, debug):
        result = featurelab.select(inputs, out, method=method, **options.shared(locals()))
        print(printing.selection(result, out))
    finish(result["failures"])
