"""`info`: what a file holds."""

from collections import Counter
from pathlib import Path
from typing import Any

from featurelab.cohort.inputs import is_table
from featurelab.cohort.scoring import warn_of_idle_option
from featurelab.io.archive import is_model
from featurelab.io.describe import describe_manifest, describe_night
from featurelab.io.discovery.manifest import is_manifest
from featurelab.methods.extraction import split_column
from featurelab.methods.model import read_model_info
from featurelab.stages import STAGES, to_names


def info(
    path: str | Path,
    *,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
) -> dict[str, Any]:
    """Say what a file holds, and how it was understood.

    Parameters
    ----------
    path : str or Path
        A recording, hypnogram, manifest, features table or model.
    coding : str, optional
        What integer stages mean, as in `read_hypnogram`.
    stage_column : str, optional
        The column of a hypnogram table that holds the stages.
    time_column : str, optional
        The column of a hypnogram table that holds the times.
    epoch_length : float, default 30
        The seconds in a scored epoch.

    Returns
    -------
    dict
        Facts that are ready for JSON, under the key `recording`, `hypnogram`, `manifest`, `table`
        or `model`. A recording with stages inside it has the first two. A hypnogram's `skipped`
        counts the lines, other events and unknown words that gave no stage.

    Examples
    --------
    >>> import featurelab
    >>> featurelab.info("demo/recordings/sim01.txt")["hypnogram"]["epochs"]
    60
    >>> featurelab.info("demo/recordings/manifest.csv")["manifest"]["missing_files"]
    []
    """
    path = Path(path)
    options = {"coding": coding, "stage_column": stage_column, "time_column": time_column}
    used: frozenset[str] = frozenset()
    if is_table(path):
        described = {"table": _describe_table(path)}
    elif is_model(path) or path.suffix == ".model":
        described = {"model": _describe_model(path)}
    elif is_manifest(path):
        described = {"manifest": describe_manifest(path)}
    else:
        described, used = describe_night(path, epoch_length=epoch_length, **options)
    for option, value in options.items():
        if value is not None and option not in used:
            warn_of_idle_option(option)
    return described


def _describe_model(path: Path) -> dict[str, Any]:
    """Without the fingerprints of the training nights, which only a comparison can use."""
    facts = read_model_info(path)
    training = {key: value for key, value in facts["training"].items() if key != "fingerprints"}
    return {**facts, "training": training}


def _describe_table(path: Path) -> dict[str, Any]:
    from featurelab.io.tables.reading import read_table

    table = read_table(path)
    stages = Counter(name for night in table.nights for name in to_names(night.stages))
    parts = [split_column(column) for column in table.columns]
    return {
        "format_version": table.metadata.get("format_version"),
        "subjects": len({night.subject for night in table.nights}),
        "recordings": len(table.nights),
        "epochs": stages.total(),
        "counts": {name: stages[name] for name in STAGES} | {"unscored": stages[None]},
        "features": len(parts),
        "not_numbers": list(table.not_numbers),
        "channels": list(dict.fromkeys(channel for channel, _, _ in parts if channel)),
        "families": dict(Counter(family or "other" for _, family, _ in parts)),
        "parameters": table.metadata.get("parameters"),
    }
