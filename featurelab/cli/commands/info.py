import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import running


def info(
    file: Annotated[
        Path, Argument(help="A recording, hypnogram, manifest, features table or model.")
    ],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    time_column: options.TimeColumn = None,
    epoch_length: options.EpochLength = 30,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Say what a file holds."""
    with running(quiet, debug):
        described = featurelab.info(file, **options.shared(locals()))
        print(json.dumps(described, indent=2) if as_json else printing.description(described))
