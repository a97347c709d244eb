from typing import Annotated

from typer import Argument

from featurelab.cli import options, printing
from featurelab.cli.terminal import running


def methods(
    name: Annotated[str | None, Argument(help="The method whose TOML to print.")] = None,
    debug: options.Debug = False,
) -> None:
    """List the methods, or print one's TOML to copy and change."""
    from featurelab.methods.definition import BUILTIN, builtin_description, method_text

    with running(True, debug):
        rows = ([method, builtin_description(method)] for method in BUILTIN)
        listing = printing.table(["method", "description"], rows, text_columns=2)
        print(method_text(name).rstrip() if name else listing)
