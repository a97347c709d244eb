"""`info`: what a file holds."""

from collections import Counter
from pathlib import Path
from typing import Any

from featurelab.cohort.inputs import is_table
from featurelab.io.archive import is_model
from featurelab.io.describe import describe_file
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
    """Describe a file, under the key `recording`, `hypnogram`, `table` or `model`."""
    path = Path(path)
    if is_table(path):
        return {"table": _describe_table(path)}
    if is_model(path) or path.suffix == ".model":
        return {"model": read_model_info(path)}
    return describe_file(
        path,
        coding=coding,
        stage_column=stage_column,
        time_column=time_column,
        epoch_length=epoch_length,
    )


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
        "channels": list(dict.fromkeys(channel for channel, _, _ in parts if channel)),
        "families": dict(Counter(family or "other" for _, family, _ in parts)),
        "parameters": table.metadata.get("parameters"),
    }
