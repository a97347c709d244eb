"""`select`: a method's selector alone."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from featurelab._threads import blas_threads, thread_count
from featurelab.errors import FeaturelabError
from featurelab.io.atomic import write_text
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.methods.fitting import Fitter
from featurelab.methods.overrides import Overrides
from featurelab.workflows.inputs import Inputs, Reading
from featurelab.workflows.single_method import opened
from featurelab.workflows.study import checked_methods
from featurelab.workflows.workers import Workers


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
    """Rank the features on all the data, and write the result to the JSON file `out`.

    `features` lists those kept, best first, and `weights` their weights. INCA adds `sizes` and
    `losses`. Testing these features on the same people would be optimistic: use `evaluate`.
    """
    reading = Reading(channels, coding, stage_column, epoch_length, trim_wake)
    (chosen,) = checked_methods([method], overrides, classes, seed)
    if "select" not in chosen.settings:
        raise FeaturelabError(f"{chosen.source}: has no selector. Add --set select.name=tsrfinca.")
    with (
        opened(inputs, out, chosen, reading, classes, Workers(n_jobs, scheduler)) as loaded,
        blas_threads(1),
    ):
        fitter = Fitter(chosen, loaded.cohort, loaded.views[chosen.name], seed)
        selection = fitter.select(loaded.scored_rows, thread_count(n_jobs))
    result = {
        "format_version": FORMAT_VERSIONS["selection"],
        "selector": chosen.settings["select"],
        "seed": seed,
        "available_features": len(fitter.view.columns),
        **selection.learned,
        "failures": loaded.failures,
    }
    if out is not None:
        write_text(Path(out), json.dumps(result, indent=1, default=str) + "\n")
    return result
