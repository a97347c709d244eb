"""One night, staged in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.cohort.scoring import epochs_in, scored_hypnogram, scored_stages
from featurelab.cohort.source import Source
from featurelab.errors import FeaturelabError, warn
from featurelab.io.discovery.manifest import Entry
from featurelab.io.hypnograms.reading import Hypnogram
from featurelab.io.signals.recording import Recording
from featurelab.runtime import fingerprint
from featurelab.runtime.workers import recorded_warnings
from featurelab.sleep.lights import Lights, LightsOptions, Timeline, settle_lights
from featurelab.sleep.staging.doubts import warn_of_doubts, warn_of_misfit
from featurelab.sleep.staging.models import FIRST_DEFAULT, ModelChoice
from featurelab.sleep.staging.prediction import Prediction, predict_recording, predict_table
from featurelab.sleep.staging.stager import Stager
from featurelab.sleep.staging.trained import TrainedStager
from featurelab.stages import UNSCORED, Codes, W, to_classes


@dataclass(frozen=True)
class StagingOptions:
    models: tuple[ModelChoice, ...]
    lights: LightsOptions = field(default_factory=LightsOptions)
    needs_hypnogram: bool = False  # Otherwise one that cannot be read only gives a warning.
    fingerprint: str | None = None  # By which its answers know it, if it was staged before.

    @property
    def as_first_released(self) -> bool:
        """A study that keeps to the first model keeps its stages, unless it gives the lights."""
        names = [model.name for model in self.models]
        return names == [FIRST_DEFAULT] and self.lights == LightsOptions()


@dataclass(frozen=True)
class StagedNight:
    """The models' view of a night, before any answer of a person's."""

    stagers: Sequence[Stager]
    start: datetime | None
    epochs: Integers  # Ascending, but a features table may skip some.
    onsets: Floats
    prediction: Prediction
    lights: Lights
    scored: Codes | None  # A scorer's stages, as indices into `STAGES`.
    fingerprint: str
    warnings: Sequence[str] = ()

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.stagers[0].classes)

    @property
    def epoch_length(self) -> float:
        return self.stagers[0].epoch_length

    @property
    def in_bed(self) -> Mask:
        return self.lights.holds(self.onsets, self.epoch_length)

    @property
    def scored_classes(self) -> Codes | None:
        return None if self.scored is None else to_classes(self.scored, len(self.classes))


def stage_night(source: Source, options: StagingOptions, threads: int = 1) -> StagedNight:
    """Its warnings are kept with it, and are not given here."""
    with recorded_warnings() as messages:
        night = predict_night(source, options, threads)
        warn_of_doubts(night.stagers, night.prediction, night.in_bed, source)
        if night.scored is not None:
            warn_of_misfit(night.prediction.probabilities, night.scored, night.epochs, source)
    return replace(night, warnings=messages)


def predict_night(source: Source, options: StagingOptions, threads: int = 1) -> StagedNight:
    """As `stage_night`, without weighing the result. What reading warns of is given here."""
    stagers = [_for_subject(model.open(), source) for model in options.models]
    if source.entry and not source.table:
        night = _from_recording(source.entry, stagers, options, threads)
    else:
        night = _from_table(source, stagers, options)
    has_stages = night.scored is not None and (night.scored != UNSCORED).any()
    return night if has_stages else replace(night, scored=None)


def _for_subject(stager: Stager, source: Source) -> Stager:
    """What a model has learned of one sleeper harms a stranger, so a file's name does not count."""
    stated = (own.table.metadata.get("subject_known", True) for own in source.tables)
    if source.subject and (source.manifest or all(stated)) and isinstance(stager, TrainedStager):
        return stager.for_subject(source.subject)
    return stager


def _from_recording(
    entry: Entry, stagers: Sequence[Stager], options: StagingOptions, threads: int
) -> StagedNight:
    recording, length = entry.open(), stagers[0].epoch_length
    epochs = np.arange(epochs_in(recording, length, fixed_length=True))
    hypnogram, scored = _scoring(entry, recording, stagers[0], options.needs_hypnogram)
    timeline = Timeline.of_recording(recording, hypnogram)
    sleep = None if scored is None else epochs[scored > W] * length
    lights = settle_lights(timeline, options.lights, entry.extra, length, sleep)
    in_bed = lights.holds(epochs * length, length) | options.as_first_released
    prediction = predict_recording(
        stagers, recording, entry.channels, in_bed, threads, every_lead=options.as_first_released
    )
    known_by = options.fingerprint or fingerprint.of_recording(recording)
    onsets = epochs * length
    return StagedNight(
        stagers, recording.start, epochs, onsets, prediction, lights, scored, known_by
    )


def _from_table(source: Source, stagers: Sequence[Stager], options: StagingOptions) -> StagedNight:
    from featurelab.cohort.joining import one_table

    length = stagers[0].epoch_length
    with one_table(source.tables) as stored:
        rows = stored.night
        timeline = Timeline.of_table(str(source), stored.table.metadata, rows.onsets, length)
        sleep = rows.onsets[rows.stages > W] if (rows.stages != UNSCORED).any() else None
        lights = settle_lights(timeline, options.lights, source.attributes, length, sleep)
        in_bed = lights.holds(rows.onsets, length) | options.as_first_released
        prediction = predict_table(stagers, stored, source.channels, in_bed)
        known_by = options.fingerprint or fingerprint.of_table(stored.table, rows)
    return StagedNight(
        stagers, None, rows.epochs, rows.onsets, prediction, lights, rows.stages, known_by
    )


def _scoring(
    entry: Entry, recording: Recording, stager: Stager, needed: bool
) -> tuple[Hypnogram | None, Codes | None]:
    """A hypnogram that merely lies beside the recording must not keep it from being staged."""
    epoch_length, classes = stager.epoch_length, len(stager.classes)
    try:
        stages = scored_stages(entry, recording, epoch_length, fixed_length=True, classes=classes)
        return scored_hypnogram(entry, recording, epoch_length), stages
    except FeaturelabError as error:
        if needed:
            raise
        warn(f"{error} Until then, no agreement is shown.")
        return None, None
