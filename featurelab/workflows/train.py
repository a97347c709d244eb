"""`train`: fitting one method to a whole cohort."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from featurelab._threads import blas_threads, thread_count
from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.cohort.training import training_cohort
from featurelab.errors import warn
from featurelab.methods.definition import DEFAULT_METHOD
from featurelab.methods.fitting import Fitter
from featurelab.methods.model import Model
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.overrides import Overrides
from featurelab.methods.preflight import checked_methods
from featurelab.runtime.environment import package_versions
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names


def train(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    method: str | Path = DEFAULT_METHOD,
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    seed: int = 0,
    device: str | None = None,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Model:
    """Fit a method to every scored epoch, and save the model to the file `out`.

    Recordings that could not be used are listed in the model's `failures`.
    """
    reading = ReadingOptions(channels, coding, stage_column, epoch_length, trim_wake)
    (chosen,) = checked_methods([method], overrides, classes, seed, device)
    with training_cohort(
        inputs, out, chosen, reading, classes, Workers(n_jobs, scheduler)
    ) as loaded:
        cohort, column_map, rows = (
            loaded.cohort,
            loaded.column_maps[chosen.name],
            loaded.scored_rows,
        )
        with blas_threads(1):
            predictor, _ = Fitter(chosen, cohort, column_map, seed).fit(rows, thread_count(n_jobs))
    if chosen.is_network:  # The machine that opens the model may lack this one's GPU.
        predictor.classifier.set_params(device="auto")
    names = class_names(classes)
    counts = dict(
        zip(names, np.bincount(cohort.classes[rows], minlength=classes).tolist(), strict=True)
    )
    if absent := [name for name, count in counts.items() if not count]:
        warn(f"no training epoch is {' or '.join(absent)}, so the model never predicts that.")
    info: ModelInfo = {
        "method": {"name": chosen.name, "settings": chosen.settings},
        "classes": list(names),
        "channels": column_map.channels,
        "extraction": column_map.settings,
        "training": {
            "subjects": len(cohort.subjects),
            "recordings": len(cohort.nights),
            "counts": counts,
            "simulated": loaded.simulated,
            "seed": seed,
        },
        "versions": package_versions(),
    }
    model = Model(info, predictor, loaded.failures)
    if out is not None:
        model.save(out)
    return model
