"""The commands. `featurelab` loads each function on first use, which keeps --help quick."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import featurelab
from featurelab.cli import options, printing
from featurelab.cli.terminal import finish, running

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"featurelab {featurelab.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Sleep staging by classical feature engineering. To see it work: featurelab demo"""


@app.command()
def demo(
    out: options.Folder = Path("demo"),
    seed: options.Seed = 0,
    jobs: options.Jobs = -1,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Simulate a small cohort, and compare the three classical methods on it."""
    with running(quiet, debug):
        print(printing.evaluation(featurelab.demo(out, seed=seed, n_jobs=jobs).metrics, out))


@app.command()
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
            inputs, out, model=model, trust=trust or (), hypnogram=hypnogram, **_shared(locals())
        )
        print(printing.staging(result.summary, out))
    finish(result.failures)


@app.command()
def extract(
    inputs: options.Inputs,
    out: options.Folder,
    features: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Out of spectral, waveform, tetrolet, milbp, patterns and entropy. "
            "By default those of --method.",
        ),
    ] = None,
    method: options.Method = "context-boost",
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    hypnogram: options.Hypnogram = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    epoch_length: options.EpochLength = 30,
    trim_wake: options.TrimWake = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Compute features, and write one parquet file for each recording."""
    with running(quiet, debug):
        result = featurelab.extract(
            inputs, out, features=features, method=method, hypnogram=hypnogram, **_shared(locals())
        )
        print(printing.features(result.paths, out))
    finish(result.failures)


@app.command()
def evaluate(
    inputs: options.Inputs,
    out: options.Folder,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A built-in method or a TOML file; repeatable."),
    ] = None,
    folds: Annotated[
        str | None,
        Option(metavar="N|loso", help="By default 10, or one for each subject if fewer."),
    ] = None,
    test: Annotated[
        list[Path] | None,
        Option(metavar="INPUT", help="Train on INPUT... and test on this cohort; repeatable."),
    ] = None,
    split: Annotated[
        str, Option(metavar="subject|epoch", help="How folds are made. By epoch is optimistic.")
    ] = "subject",
    select_once: Annotated[
        bool, Option("--select-once", help="Select features on all the data. This is optimistic.")
    ] = False,
    also_shuffled: Annotated[
        bool, Option("--also-shuffled", help="Also run both of those, to show how they flatter.")
    ] = False,
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    epoch_length: options.EpochLength = 30,
    trim_wake: options.TrimWake = None,
    seed: options.Seed = 0,
    device: options.Device = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Cross-validate methods on the same folds, and write a report."""
    protocol: dict[str, Any] = {
        "folds": int(folds) if folds and folds.isdecimal() else folds and folds.lower(),
        "test": test,
        "split": split.lower(),
        "select_once": select_once,
        "also_shuffled": also_shuffled,
    }
    with running(quiet, debug):
        methods = method or "context-boost"
        result = featurelab.evaluate(inputs, out, methods=methods, **protocol, **_shared(locals()))
        print(printing.evaluation(result.metrics, out))
    finish(result.failures)


@app.command()
def train(
    inputs: options.Inputs,
    out: options.File,
    method: options.Method = "context-boost",
    classes: options.Classes = 5,
    overrides: options.Overrides = None,
    channel: options.Channels = None,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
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
        model = featurelab.train(inputs, out, method=method, **_shared(locals()))
        print(printing.training(model.info, out))
    finish(model.failures)


@app.command()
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
        result = featurelab.select(inputs, out, method=method, **_shared(locals()))
        print(printing.selection(result, out))
    finish(result["failures"])


@app.command()
def info(
    file: Annotated[Path, Argument(help="A recording, hypnogram, features table or model.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    coding: options.Coding = None,
    stage_column: options.StageColumn = None,
    epoch_length: options.EpochLength = 30,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Say what a file holds."""
    with running(quiet, debug):
        described = featurelab.info(file, **_shared(locals()))
        print(json.dumps(described, indent=2) if as_json else printing.description(described))


@app.command()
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


@app.command()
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


def _shared(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of the shared options that a command has, under the names that functions give them."""
    same = ("classes", "coding", "stage_column", "epoch_length", "trim_wake", "seed", "device")
    names = {"channel": "channels", "jobs": "n_jobs"} | {
        n: n for n in (*same, "scheduler", "overrides")
    }
    return {names[name]: v for name, v in arguments.items() if name in names and v is not None}
