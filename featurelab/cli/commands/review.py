from typing import Annotated

from typer import Option

from featurelab.cli import options
from featurelab.cli.terminal import finish, running, say


def review(
    inputs: options.Inputs,
    out: options.Folder,
    port: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            max=65535,
            show_default=False,
            help="The port on this machine; by default any that is free.",
        ),
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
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
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Correct staged nights in the browser, with a model that learns from each answer."""
    shared = options.shared(locals())
    from featurelab.workflows.review import serve_review

    def announce(address: str) -> None:
        print(f"Review at {address}", flush=True)
        if not quiet:
            say("Each answer is saved at once. Press Ctrl-C here when you have finished.")

    with running(quiet, debug):
        failures = serve_review(
            inputs,
            out,
            announce,
            port=port,
            browser=not no_browser,
            model=model,
            trust=trust or (),
            hypnogram=hypnogram,
            **shared,
        )
        print(f"Report: {out / 'report.html'}")
    finish(failures)
