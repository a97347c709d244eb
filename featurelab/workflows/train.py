"""`train`: fitting one method to a whole cohort."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from featurelab._threads import blas_threads, thread_count
from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.cohort.training import training_cohort
from featurelab.comparison.overlap import fingerprints
from featurelab.errors import warn
from featurelab.methods.definition import DEFAULT_METHOD
from featurelab.methods.estimators import library_of
from featurelab.methods.fitting import Fitter
from featurelab.methods.model import Model
from featurelab.methods.model_info import ModelInfo
from featurelab.methods.overrides import Overrides
from featurelab.methods.preflight import checked_methods
from featurelab.runtime.environment import package_versions
from featurelab.runtime.processes import call_with
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names
from featurelab.staging.cohort_doubts import warn_of_misfits

_NIGHTS_CHECKED = 60


def train(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    method: str | Path = DEFAULT_METHOD,
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    seed: int = 0,
    device: str | None = None,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
) -> Model:
    """Fit a method to every scored epoch of a cohort, to stage other nights with.

    Parameters
    ----------
    inputs : path, data frame, or a list of them
        Recordings, folders, manifests or features tables.
    out : path, optional
        The file to save the model in. Features are kept in a folder beside it.
    method : str or path
        A built-in method or a TOML file.
    classes : int
        From 2 (wake and sleep) to 6 (with N4).
    channels : str or list of str, optional
        Channels in any spelling, or "EEG", "EOG" or "EMG". By default the best EEG.
    coding : str, optional
        What numbers in hypnograms mean: "aasm", "rk", "ucddb", "dreams", or a map like "0=W,1=N1".
    stage_column, time_column : str, optional
        The columns of a hypnogram table that hold the stages and the times.
    epoch_length : float
        In seconds.
    trim_wake : float, optional
        Keep only this many minutes of wake before and after sleep.
    overrides : dict of "section.key" to value, or list of "section.key=value"
        Changes to the method's settings.
    seed : int
        Fixes every random choice.
    device : str, optional
        Where a network trains, such as "cpu" or "cuda:1". By default a GPU if there is one.
    n_jobs : int
        The cores to use, or -1 for all. Results do not depend on it.
    scheduler : str, optional
        The address of a Dask cluster on which to extract the features.

    Returns
    -------
    Model
        To pass to `stage` or `evaluate`. Its `failures` lists the recordings that were left out.

    Examples
    --------
    >>> import featurelab
    >>> lda = {"classify.name": "lda"}
    >>> model = featurelab.train("demo/recordings", overrides=lda, n_jobs=1)
    >>> model.info["training"]["subjects"]
    4
    """
    reading = ReadingOptions(channels, coding, stage_column, epoch_length, trim_wake, time_column)
    (chosen,) = checked_methods([method], overrides, classes, seed, device)
    workers = Workers(n_jobs, scheduler)
    with training_cohort(inputs, out, chosen, reading, classes, workers) as loaded, blas_threads(1):
        warn_of_misfits(loaded.sources, _NIGHTS_CHECKED)
        cohort, rows = loaded.cohort, loaded.scored_rows
        column_map = loaded.column_maps[chosen.name]
        fit = Fitter(chosen, cohort, column_map, seed).fit
        predictor, _ = call_with(library_of(chosen), fit, rows, thread_count(n_jobs))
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
            "fingerprints": fingerprints(loaded),
        },
        "versions": package_versions(),
    }
    model = Model(info, predictor, loaded.failures)
    if out is not None:
        model.save(out)
    return model
