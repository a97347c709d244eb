from pathlib import Path
from typing import Annotated

from typer import Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running


def stage(
    inputs: options.Inputs,
    out: options.Folder,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="A trained model; by default the bundled one.")
    ] = None,
    trust: Annotated[
        list[str] | None,
        Option(metavar="TYPE", help="Let the model load this type of another package; repeatable."),
    ] = None,
    channel: options.Channels = None,
    hypnogram: options.Hypnogram = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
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
