"""Reading a night's stages and lights, from whichever source has them."""

from dataclasses import dataclass, replace

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.cohort.inputs import epochs_in, scored_hypnogram
from featurelab.cohort.lights import Lights, LightsOptions, Timeline, settle_lights
from featurelab.errors import FeaturelabError, warn
from featurelab.evaluation.sleep_statistics import on_full_grid
from featurelab.io import limits
from featurelab.io.clock import Moment
from featurelab.io.signals.recording import Recording
from featurelab.stages import UNSCORED, Codes, class_names, to_classes
from featurelab.summarizing.sources import NightSources

_MOST_HOURS_IN_BED = 16


@dataclass(frozen=True)
class ScoredNight:
    hypnogram: Integers  # Indices into `classes`, of consecutive epochs from `first_onset`.
    classes: tuple[str, ...]
    epoch_length: float
    first_onset: float
    lights: Lights
    clock: Moment | None
    stages_from: str  # The name of a file.

    def classes_at(self, onsets: Floats) -> Integers:
        """Of the epochs that begin at `onsets`: unscored for those that are not in bed."""
        places = np.rint((onsets - self.first_onset) / self.epoch_length).astype(int)
        held = (places >= 0) & (places < len(self.hypnogram))
        held &= self.lights.holds(onsets, self.epoch_length)
        return np.where(held, self.hypnogram[np.where(held, places, 0)], UNSCORED)


@dataclass(frozen=True)
class _Stages:
    codes: Codes
    onsets: Floats
    epoch_length: float
    timeline: Timeline
    file_name: str
    most_classes: int = 6


def read_night(
    sources: NightSources,
    recording: Recording | None,
    epoch_length: float,
    n_classes: int,
    options: LightsOptions,
) -> ScoredNight:
    found = (
        _of_staged(sources, recording, epoch_length)
        or _of_entry(sources, recording, epoch_length)
        or _of_table(sources, epoch_length)
    )
    if found is None or (found.codes == UNSCORED).all():
        raise FeaturelabError(
            f"{sources}: has no scored epochs. Give its hypnogram, with --hypnogram or in a "
            "manifest, or score it first with `featurelab stage`."
        )
    first, length = float(found.onsets[0]), found.epoch_length
    limits.check_duration(found.onsets[-1] - first, sources.files()[0], "its epochs span")
    n_classes = min(n_classes, found.most_classes)
    places = np.rint((found.onsets - first) / length).astype(int)
    attributes = sources.attributes
    if sources.staged:  # Its recorded lights were settled with the attributes that it had then.
        then = sources.staged.source.get("attributes", {})
        attributes = {name: cell for name, cell in attributes.items() if then.get(name) != cell}
    lights = settle_lights(found.timeline, options, attributes, length)
    if lights.off_source == "none" and first > 0:
        warn(
            f"{sources}: begins {first / 60:g} min into its recording, as after --trim-wake, so "
            "its time in bed, latencies and efficiency count from there. Give the lights."
        )
    elif not lights.known and (hours := (lights.on - lights.off) / 3600) > _MOST_HOURS_IN_BED:
        warn(
            f"{sources}: lasts {hours:.1f} h, all of which counts as time in bed. For latencies "
            "and efficiency, give --lights-off and --lights-on, or those columns in a manifest."
        )
    return ScoredNight(
        on_full_grid(to_classes(found.codes, n_classes), places),
        class_names(n_classes),
        length,
        first,
        lights,
        found.timeline.clock,
        found.file_name,
    )


def _of_staged(sources: NightSources, recording: Recording | None, length: float) -> _Stages | None:
    if (staged := sources.staged) is None:
        return None
    read = staged.read(length)
    timeline = staged.timeline(read)
    if recording is not None:
        own = Timeline.of_recording(recording)
        markers = own.markers if "lights_off_source" not in staged.summary else timeline.markers
        timeline = replace(own, span=timeline.span, markers=markers)
    name = staged.path.name
    return _Stages(read.stages, read.onsets, read.epoch_length, timeline, name, read.most_classes)


def _of_entry(sources: NightSources, recording: Recording | None, length: float) -> _Stages | None:
    if sources.tables:
        length = sources.tables[0].epoch_length(length)
    if not (hypnogram := sources.entry and scored_hypnogram(sources.entry, recording, length)):
        return None
    if recording is None:
        codes = hypnogram.codes()
        timeline = Timeline.of_hypnogram(hypnogram, len(codes))
    else:
        epochs_in(recording, length)
        codes, timeline = hypnogram.codes(recording), Timeline.of_recording(recording, hypnogram)
    return _Stages(codes, length * np.arange(len(codes)), length, timeline, hypnogram.path.name)


def _of_table(sources: NightSources, length: float) -> _Stages | None:
    if not sources.tables:
        return None
    stored = sources.tables[0]
    night, length = stored.night, stored.epoch_length(length)
    timeline = Timeline.of_table(str(sources), stored.table.metadata, night.onsets, length)
    return _Stages(night.stages, night.onsets, length, timeline, stored.table.path.name)
