"""Reading a night's stages and lights, from whichever source has them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.cohort.scoring import epochs_in, scored_hypnogram
from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.clock import Moment
from featurelab.io.signals.recording import Recording
from featurelab.sleep.lights import Lights, LightsOptions, Timeline, settle_lights
from featurelab.sleep.measures.course import course_columns
from featurelab.sleep.measures.statistics import on_full_grid, sleep_statistics
from featurelab.sleep.summarizing.sources import NightSources
from featurelab.stages import UNSCORED, Codes, W, class_names, to_classes

_MOST_HOURS_IN_BED = 16
_UNSHARED_SHARE = 0.05


@dataclass(frozen=True)
class ScoredNight:
    hypnogram: Integers  # Indices into `classes`, of consecutive epochs from `first_onset`.
    classes: tuple[str, ...]
    epoch_length: float
    first_onset: float
    lights: Lights
    clock: Moment | None
    stages_from: str  # The name of a file.

    @cached_property
    def in_bed(self) -> Integers:
        return self.lights.in_bed(self.hypnogram, self.epoch_length, self.first_onset)

    @property
    def bedtime(self) -> float:
        """The onset of the first epoch of `in_bed`."""
        return self.lights.bedtime(self.epoch_length, self.first_onset)

    def statistics(self) -> dict[str, float | None]:
        night = self.in_bed, self.classes, self.epoch_length
        return sleep_statistics(*night) | course_columns(*night)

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

    def as_night(self, n_classes: int, lights: Lights) -> ScoredNight:
        first, n_classes = float(self.onsets[0]), min(n_classes, self.most_classes)
        places = np.rint((self.onsets - first) / self.epoch_length).astype(int)
        return ScoredNight(
            on_full_grid(to_classes(self.codes, n_classes), places),
            class_names(n_classes),
            self.epoch_length,
            first,
            lights,
            self.timeline.clock,
            self.file_name,
        )


def read_night(
    sources: NightSources,
    recording: Recording | None,
    epoch_length: float,
    n_classes: int,
    options: LightsOptions,
) -> ScoredNight:
    if (found := _stages(sources, recording, epoch_length)) is None:
        raise FeaturelabError(
            f"{sources}: has no scored epochs. Give its hypnogram, with --hypnogram or in a "
            "manifest, or score it first with `featurelab stage`."
        )
    first, length = float(found.onsets[0]), found.epoch_length
    attributes = sources.attributes
    if sources.staged:  # Its recorded lights were settled with the attributes that it had then.
        then = sources.staged.source.get("attributes", {})
        attributes = {name: cell for name, cell in attributes.items() if then.get(name) != cell}
    lights = settle_lights(
        found.timeline, options, attributes, length, sleep=found.onsets[found.codes > W]
    )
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
    return found.as_night(n_classes, lights)


def read_beside(
    night: ScoredNight, sources: NightSources, recording: Recording | None
) -> ScoredNight | None:
    """A second scoring of a night, on the same timeline and between the same lights."""
    entry, length = sources.entry, night.epoch_length
    own = entry.open() if recording is None and entry and entry.has_recording else recording
    if (found := _stages(sources, own, length)) is None:
        return None
    if found.epoch_length != length:
        raise FeaturelabError(
            f"{sources}: has epochs of {found.epoch_length:g} s, and {night.stages_from} of "
            f"{length:g} s. Give both in one length."
        )
    if recording is None and night.clock and (clock := found.timeline.clock):
        later = (clock.seconds - night.clock.seconds + limits.DAY / 2) % limits.DAY - limits.DAY / 2
        found = replace(found, onsets=found.onsets + length * round(later / length))
    theirs = found.as_night(len(night.classes), night.lights)
    lacking = abs(int((theirs.in_bed >= 0).sum()) - int((night.in_bed >= 0).sum()))
    if lacking > _UNSHARED_SHARE * len(night.in_bed):
        warn(
            f"{night.stages_from} and {sources} differ by {lacking} epochs in how much of the time "
            "in bed they score, which shows in their statistics. Give lights that both cover."
        )
    return theirs


def _stages(sources: NightSources, recording: Recording | None, length: float) -> _Stages | None:
    found = (
        _of_staged(sources, recording, length)
        or _of_entry(sources, recording, length)
        or _of_table(sources, length)
    )
    if found is None or (found.codes == UNSCORED).all():
        return None
    limits.check_duration(found.onsets[-1] - found.onsets[0], sources.files()[0], "its epochs span")
    return found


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
    most = hypnogram.most_classes
    if recording is None:
        codes = hypnogram.codes(classes=most)
        timeline = Timeline.of_hypnogram(hypnogram, len(codes))
    else:
        epochs_in(recording, length)
        codes = hypnogram.codes(recording, classes=most)
        timeline = Timeline.of_recording(recording, hypnogram)
    onsets = length * np.arange(len(codes))
    return _Stages(codes, onsets, length, timeline, hypnogram.path.name, most)


def _of_table(sources: NightSources, length: float) -> _Stages | None:
    if not sources.tables:
        return None
    stored = sources.tables[0]
    night, length = stored.night, stored.epoch_length(length)
    timeline = Timeline.of_table(str(sources), stored.table.metadata, night.onsets, length)
    return _Stages(night.stages, night.onsets, length, timeline, stored.table.path.name)
