"""The options that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_READING, _RUNNING = "Reading", "Running"

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="Recordings, folders, manifests or features tables."),
]
Folder = Annotated[Path, Option("-o", "--out", metavar="DIR", help="The output folder.")]
File = Annotated[Path, Option("-o", "--out", metavar="FILE", help="The output file.")]
Method = Annotated[str, Option(metavar="NAME", help="A built-in method or a TOML file.")]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="SECTION.KEY=VALUE", help="Change a setting of the method; repeatable."
    ),
]
Classes = Annotated[int, Option(metavar="2..6", help="The number of classes.")]

Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="NAME",
        help="A channel in any spelling, or EEG, EOG or EMG; repeatable. By default the best EEG.",
        rich_help_panel=_READING,
    ),
]
Hypnogram = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="The scored stages of a single recording.", rich_help_panel=_READING
    ),
]
Coding = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What integer stages mean: aasm, rk, ucddb, dreams, or a map such as 0=W,1=N1.",
        rich_help_panel=_READING,
    ),
]
StageColumn = Annotated[
    str | None,
    Option(metavar="NAME", help="The column of a hypnogram table.", rich_help_panel=_READING),
]
EpochLength = Annotated[
    float, Option(metavar="SECONDS", help="The length of an epoch.", rich_help_panel=_READING)
]
TrimWake = Annotated[
    float | None,
    Option(
        metavar="MINUTES",
        help="Keep only this much wake either side of sleep.",
        rich_help_panel=_READING,
    ),
]

Seed = Annotated[int, Option(metavar="N", help="Fixes every result.", rich_help_panel=_RUNNING)]
Device = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Where networks train: cpu, cuda, cuda:1. By default a GPU if there is one.",
        rich_help_panel=_RUNNING,
    ),
]
Jobs = Annotated[
    int,
    Option(
        metavar="N",
        help="Cores to use; by default all.",
        show_default=False,
        rich_help_panel=_RUNNING,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_RUNNING),
]
Quiet = Annotated[
    bool, Option("--quiet", help="No progress, notes or warnings.", rich_help_panel=_RUNNING)
]
Debug = Annotated[
    bool, Option("--debug", help="Show a traceback on error.", rich_help_panel=_RUNNING)
]


def shared(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of the shared options that a command has, under the names that functions give them."""
    same = ("classes", "coding", "stage_column", "epoch_length", "trim_wake", "seed", "device")
    names = {"channel": "channels", "jobs": "n_jobs"} | {
        n: n for n in (*same, "scheduler", "overrides")
    }
    return {names[name]: v for name, v in arguments.items() if name in names and v is not None}
