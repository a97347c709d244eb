"""The cohort of a command that fits one method and writes one file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from featurelab.cohort.inputs import Inputs, ReadingOptions, find_inputs
from featurelab.cohort.loading import LoadedCohort, load_cohort, refuse_tables_for_networks
from featurelab.errors import FeaturelabError, warn
from featurelab.io.ownership import refuse_foreign
from featurelab.methods.definition import Method
from featurelab.runtime.folders import cache_beside, working_in
from featurelab.runtime.workers import Workers
from featurelab.stages import class_names


@contextmanager
def training_cohort(
    inputs: Inputs,
    out: str | Path | None,
    method: Method,
    reading: ReadingOptions,
    n_classes: int,
    workers: Workers,
) -> Iterator[LoadedCohort]:
    """Features of recordings are kept in a folder beside `out`."""
    found, cache = find_inputs(inputs, reading), cache_beside(out)
    refuse_tables_for_networks([found], [method])
    refuse_foreign([Path(out)] if out else [], [*found.files(), Path(method.source)])
    if workers.scheduler and not found.entries:
        warn("--scheduler has no effect, since it serves only to extract features from recordings.")
    workers.check()
    with working_in(cache if found.entries else None) as folder:
        loaded = load_cohort([found], [method], reading, n_classes, folder, workers)
        present = np.unique(loaded.cohort.classes[loaded.scored_rows])
        if len(present) < 2:
            raise FeaturelabError(
                f"{found.named[0]}: every scored epoch is {class_names(n_classes)[present[0]]}. "
                "Add recordings with other stages, or use more --classes."
            )
        yield loaded
