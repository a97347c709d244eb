"""The command line: it parses, calls the public functions and prints. Internal."""

from featurelab.cli.program import app
from featurelab.runtime.processes import collect_garbage_rarely


def main() -> None:
    collect_garbage_rarely()
    app(prog_name="featurelab")
