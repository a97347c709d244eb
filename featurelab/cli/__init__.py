"""The command line: it parses, calls the public functions and prints. Internal."""

from featurelab.cli.program import app


def main() -> None:
    app(prog_name="featurelab")
