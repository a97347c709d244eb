from typing import Annotated

from typer import Argument, Option

import featurelab
from featurelab.cli import options
from featurelab.cli.terminal import running


def fetch(
    name: Annotated[
        str, Argument(help="Such as sleep-edf-20, cap or ucddb; a wrong one lists all.")
    ],
    out: options.Folder,
    subjects: Annotated[int | None, Option(metavar="N", help="Take only the first few.")] = None,
    base_url: Annotated[str | None, Option(metavar="URL", help="A mirror of the files.")] = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Download a public data set, and write its manifest."""
    with running(quiet, debug):
        print(f"Manifest: {featurelab.fetch(name, out, subjects=subjects, base_url=base_url)}")
