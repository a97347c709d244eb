"""`select`: a method's selector alone."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from featurelab._threads import blas_threads, thread_count
from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.cohort.training import training_cohort
from featurelab.errors import FeaturelabError
from featurelab.io.atomic import atomic_path, write_text
from featurelab.io.csv_files import write_csv
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.fitting import Fitter
from featurelab.methods.overrides import Overrides
from featurelab.methods.preflight import checked_methods
from featurelab.runtime.workers import Workers


def select(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    method: str | Path = "tetrolet-svm",
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    seed: int = 0,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Rank the features on all the data, and write the result to `out`: JSON, CSV or parquet.

    `features` lists those kept, best first, and `weights` their weights. INCA adds `sizes` and
    `losses`. Testing these features on the same people would be optimistic: use `evaluate`.
    """
    reading = ReadingOptions(channels, coding, stage_column, epoch_length, trim_wake)
    (chosen,) = checked_methods([method], overrides, classes, seed)
    if "select" not in chosen.settings:
        raise FeaturelabError(f"{chosen.source}: has no selector. Add --set select.name=tsrfinca.")
    with (
        training_cohort(
            inputs, out, chosen, reading, classes, Workers(n_jobs, scheduler)
        ) as loaded,
        blas_threads(1),
    ):
        fitter = Fitter(chosen, loaded.cohort, loaded.column_maps[chosen.name], seed)
        selection = fitter.select(loaded.scored_rows, thread_count(n_jobs))
    result = {
        "format_version": FORMAT_VERSIONS["selection"],
        "selector": chosen.settings["select"],
        "seed": seed,
        "available_features": len(fitter.column_map.columns),
        **selection.learned,
        "failures": loaded.failures,
    }
    if out is not None:
        _write(Path(out), result)
    return result


def _write(path: Path, result: dict[str, Any]) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        write_text(path, json.dumps(result, indent=1, default=str) + "\n")
        return
    columns = {"feature": result["features"], "weight": result["weights"] or []}
    ranks = {name: pd.Series(values, range(1, len(values) + 1)) for name, values in columns.items()}
    losses = pd.Series(result.get("losses", []), result.get("sizes", []), float)
    table = pd.DataFrame(ranks | {"loss": losses}).sort_index().reset_index(names="rank")
    table["format_version"] = result["format_version"]
    if path.suffix.lower() == ".csv":
        write_csv(path, table.columns, table.to_numpy(object).tolist())
    else:
        with atomic_path(path) as partial:
            table.to_parquet(partial)
