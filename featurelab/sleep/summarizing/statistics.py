"""`sleep_statistics`: the numbers of one night, from Python."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from featurelab.cohort.in_memory import own_step, with_hypnograms
from featurelab.cohort.scoring import scored_hypnogram
from featurelab.errors import FeaturelabError
from featurelab.io.discovery.manifest import Entry
from featurelab.io.hypnograms.codings import CodingLike
from featurelab.io.hypnograms.reading import Hypnogram
from featurelab.io.signals.recording import Recording
from featurelab.sleep.lights import LightsOptions, LightsTime, Timeline, settle_lights
from featurelab.sleep.measures.course import course_columns
from featurelab.sleep.measures.statistics import SleepStatistics
from featurelab.stages import W, class_names, to_classes


def sleep_statistics(
    stages: Iterable[Any] | Hypnogram | str | Path,
    *,
    epoch_length: float | None = None,
    coding: CodingLike | None = None,
    classes: int = 5,
    lights_off: LightsTime | None = None,
    lights_on: LightsTime | None = None,
    recording: Recording | None = None,
) -> dict[str, float | None]:
    """Compute the sleep statistics of one night, between lights off and lights on.

    Parameters
    ----------
    stages : sequence, Hypnogram or path
        The stage of each epoch, such as `W`, `N2` or `REM`, with None where it is unscored; or a
        hypnogram, or its file.
    epoch_length : float, optional
        The seconds in an epoch. By default that of the Hypnogram, or else 30.
    coding : str or mapping, optional
        What integer stages mean: `aasm` (as in YASA), `rk`, `ucddb`, `dreams`, or a map such as
        `{0: "W", 1: "N1"}`. Integers need one, since labs differ.
    classes : int, default 5
        The number of stages to tell apart, from 2 to 6. With 5, N4 counts as N3.
    lights_off, lights_on : float, str or datetime.time, optional
        Seconds from the start, or a clock time such as `23:15` if the start is known. By default
        the markers of the hypnogram or the recording, and failing those the start and the end.
    recording : Recording, optional
        The night's recording, from whose start the seconds then count.

    Returns
    -------
    dict
        The statistics under their names in summary.csv, such as `total_sleep_min`,
        `efficiency_percent` and `REM_percent`. One that is undefined, such as the REM latency of
        a night without REM, is None.

    Examples
    --------
    >>> import featurelab
    >>> night = ["W"] * 40 + ["N2"] * 60 + ["REM"] * 20
    >>> statistics = featurelab.sleep_statistics(night, lights_off=600)
    >>> statistics["sleep_onset_latency_min"], statistics["efficiency_percent"]
    (10.0, 80.0)
    """
    options, asked = LightsOptions(lights_off, lights_on), len(class_names(classes))
    hypnogram = _as_hypnogram(stages, epoch_length, coding)
    codes = hypnogram.codes(recording, classes=hypnogram.most_classes)
    length = hypnogram.epoch_length
    if recording is None:
        timeline = Timeline.of_hypnogram(hypnogram, len(codes))
    else:
        timeline = Timeline.of_recording(recording, hypnogram)
    lights = settle_lights(timeline, options, {}, length, sleep=length * np.flatnonzero(codes > W))
    names = class_names(min(asked, hypnogram.most_classes))
    night = lights.in_bed(to_classes(codes, len(names)), length), names, length
    return SleepStatistics.of(*night).columns() | course_columns(*night)


def _as_hypnogram(stages: Any, epoch_length: float | None, coding: Any) -> Hypnogram:
    if isinstance(stages, Hypnogram):
        if coding is not None or epoch_length not in (None, stages.epoch_length):
            raise FeaturelabError(
                f"{stages.path}: has been read already. Give coding and epoch_length to "
                "read_hypnogram instead."
            )
        return stages
    length = (own_step(stages) or 30) if epoch_length is None else epoch_length
    entry = Entry(Path(), coding=coding)
    given = list(stages) if isinstance(stages, Iterator) else stages
    if found := scored_hypnogram(with_hypnograms([entry], given)[0], None, length):
        return found
    raise FeaturelabError("the hypnogram holds no sleep stages. Give words such as W, N2 and REM.")
