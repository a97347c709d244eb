import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running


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
        print(printing.staging(result.summary, out))
    finish(result.failures)
