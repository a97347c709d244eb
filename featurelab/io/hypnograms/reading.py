"""Hypnograms in any format, as stages on a grid of epochs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.clock import Moment
from featurelab.io.edf.records import Annotation
from featurelab.io.hypnograms import codings
from featurelab.io.hypnograms.alignment import Bouts, Seconds, align, offset_in
from featurelab.io.hypnograms.codings import Coding, CodingLike
from featurelab.io.hypnograms.formats import FORMATS
from featurelab.io.hypnograms.lights import LightsMarkers, find_lights
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.signals.recording import Recording
from featurelab.io.text import quoted
from featurelab.stages import UNSCORED, Codes, to_names

_NOT_A_STAGE = -2
_MIN_EPOCH_LENGTH = 0.1
_COMMON_EVENT = re.compile("arousal|lights|pnea|pnoea|desat|snor|spindle|limb|leg|position")


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """The stages of one night. `coding` names the coding that read its integers, if it has any."""

    path: Path
    format: str
    coding: str | None
    epoch_length: float
    scored: Bouts | Codes = field(repr=False)
    markers: LightsMarkers = field(default=LightsMarkers(), repr=False)
    options_used: frozenset[str] = field(default=frozenset(), repr=False)

    @property
    def clock(self) -> Moment | None:
        """The time of day of the hypnogram's time 0, if the file gives it."""
        return self.scored.start if isinstance(self.scored, Bouts) else None

    def codes(self, recording: Recording | None = None) -> Codes:
        """Indices into `STAGES`, -1 where unscored, shape (n_epochs,).

        With a recording there is one for each of its whole epochs, and those that touch a gap
        are unscored. Without, the epochs count from the hypnogram's own time 0.
        """
        return align(self.scored, recording, self.epoch_length, self.path)

    def stages(self, recording: Recording | None = None) -> list[str | None]:
        """The same as `codes`, as `W`, `N1`, `N2`, `N3`, `N4`, `REM` or None."""
        return to_names(self.codes(recording))


def lights_in_hypnogram(hypnogram: Hypnogram, recording: Recording | None = None) -> LightsMarkers:
    """In seconds from the recording's first sample, or else from the hypnogram's own time 0."""
    if recording is None or not isinstance(hypnogram.scored, Bouts):
        return hypnogram.markers
    return hypnogram.markers.shifted(offset_in(hypnogram.scored, recording, hypnogram.path))


def read_hypnogram(
    path: str | Path,
    *,
    coding: CodingLike | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
) -> Hypnogram:
    """Read a hypnogram, whose format is told from its content.

    Integer stages need a `coding` unless the format settles it: `aasm`, `rk`, `ucddb`, `dreams`,
    text such as `0=W,1=N1`, or a mapping. `stage_column` chooses among the columns of a table.
    """
    source = _source(path, epoch_length, stage_column)
    for format, read in FORMATS.items():
        if (scoring := read(source)) is None:
            continue
        if hypnogram := _interpret(scoring, format, source, coding):
            return hypnogram
        raise FeaturelabError(
            f"{path}: holds no sleep stages (read as {format}). Check that this is the hypnogram; "
            "if it has its own codes for them, pass --coding."
        )
    cause = "is not a hypnogram in a known format" if source.text.strip() else "is empty"
    raise FeaturelabError(
        f"{path}: {cause}. Give one stage on each line, or a table with the columns onset, "
        "duration and stage."
    )


def embedded_hypnogram(
    recording: Recording, *, coding: CodingLike | None = None, epoch_length: float = 30
) -> Hypnogram | None:
    """The stages annotated inside a recording, or None if there are none."""
    source = _source(str(recording), epoch_length)
    if not (events := list(recording.read_annotations())):
        return None
    onsets, durations, labels = zip(*events, strict=True)
    scoring = RawLabels(labels, onsets, durations, holds="events")
    return _interpret(scoring, "EDF+ annotations", source, coding, optional=True)


def hypnogram_from_labels(
    labels: Sequence[str], *, coding: CodingLike | None = None, epoch_length: float = 30
) -> Hypnogram | None:
    return _interpret(RawLabels(labels), "sequence", _source("the hypnogram", epoch_length), coding)


def _source(
    path: str | Path, epoch_length: float, stage_column: str | None = None
) -> HypnogramFile:
    if not _MIN_EPOCH_LENGTH <= epoch_length <= limits.DAY:
        raise FeaturelabError(
            f"{path}: cannot be cut into epochs of {epoch_length:g} s. "
            f"Give --epoch-length from {_MIN_EPOCH_LENGTH} s to a day; 30 is usual."
        )
    return HypnogramFile(Path(path), epoch_length, stage_column)


def _interpret(
    scoring: RawLabels,
    format: str,
    source: HypnogramFile,
    asked: CodingLike | None,
    *,
    optional: bool = False,
) -> Hypnogram | None:
    """Decode the labels and settle the durations; None where nothing is a stage."""
    keys = {label: codings.label_key(label) for label in dict.fromkeys(scoring.labels)}
    coding = _choose_coding(scoring, set(keys.values()), source.path, asked, optional=optional)
    meanings = {label: _stage(key, coding) for label, key in keys.items()}
    stages = np.array([meanings[label] for label in scoring.labels], np.int8)
    unknown = {label: keys[label] for label, stage in meanings.items() if stage == _NOT_A_STAGE}
    _report_unknown(unknown, scoring, coding, source.path)

    kept = stages != _NOT_A_STAGE
    if scoring.holds == "events":
        kept &= np.array([bool(keys[label]) for label in scoring.labels], bool)
    if not kept.any() or (optional and _are_markers(scoring, stages)):
        return None
    if (stages[kept] == UNSCORED).all():
        warn(f"{source.path}: every epoch is unscored. Check that this is the finished scoring.")
    name = coding.name if coding else None
    scored = stages if scoring.onsets is None else _bouts(scoring, stages, kept, source)
    markers = find_lights(
        Annotation(t, None, x) for t, x in zip(scoring.onsets or (), scoring.labels, strict=False)
    )
    used = frozenset(
        ["coding"] * bool(coding) + ["stage_column"] * (format in ("table", "workbook"))
    )
    return Hypnogram(source.path, format, name, source.epoch_length, scored, markers, used)


def _are_markers(scoring: RawLabels, stages: Codes) -> bool:
    """Whether these are no scoring, but notes and triggers such as `Awake` and `S 1`."""
    found = np.flatnonzero(stages > UNSCORED).tolist()
    if any("stage" in scoring.labels[index].lower() for index in found):
        return False
    durations = np.array(scoring.durations, np.float64)[found]
    steps = np.diff(np.array(scoring.onsets, np.float64)[found])
    on_a_grid = len(steps) > 1 and np.allclose(steps, np.round(steps, -1), rtol=0, atol=0.1)
    return not (on_a_grid or (durations >= 10).any())


def _choose_coding(
    scoring: RawLabels, keys: set[str], path: Path, asked: CodingLike | None, *, optional: bool
) -> Coding | None:
    chosen = None if asked is None else codings.parse_coding(asked, path)
    if scoring.coding and (scoring.coding_is_fixed or chosen is None):
        return codings.parse_coding(scoring.coding, path)
    if chosen and chosen.name not in codings.CODINGS:
        return chosen
    codes = sorted(filter(codings.is_code, keys), key=int)
    has_words = any(stage not in (None, UNSCORED) for stage in map(codings.stage_of_word, keys))
    if by_words := codings.coding_from_words(keys):
        return by_words
    # Among other events, integers are likelier to be markers than stages.
    if not codes or (scoring.holds == "events" and (has_words or (optional and not chosen))):
        return None
    by_name = codings.coding_from_name(path)
    if chosen and by_name not in (None, chosen.name):
        warn(f"{path}: files so named use the coding {by_name}. Using {chosen.name}, as asked.")
    if chosen or by_name:
        return chosen or codings.parse_coding(str(by_name), path)
    raise FeaturelabError(
        f"{path}: its stages are integers ({', '.join(codes[:10])}), whose meaning differs between "
        f"labs. Pass --coding with {', '.join(codings.CODINGS)} or a map like 0=W,1=N1,2=N2."
    )


def _stage(key: str, coding: Coding | None) -> int:
    stage = coding.stages.get(key) if coding else None
    if stage is None:
        stage = codings.stage_of_word(key)
    return _NOT_A_STAGE if stage is None else stage


def _report_unknown(
    unknown: dict[str, str], scoring: RawLabels, coding: Coding | None, path: Path
) -> None:
    """Refuse labels that put the others in doubt, and warn of those that may have been stages."""
    for label, key in unknown.items():
        is_foreign_code = coding is not None and codings.is_code(key)
        if scoring.onsets is None or is_foreign_code:
            index = scoring.labels.index(label)
            place = f"line {scoring.lines[index]}" if scoring.lines else f"value {index + 1}"
            what = f"in the coding {coding.name}" if coding and is_foreign_code else "a sleep stage"
            raise FeaturelabError(
                f"{path}, {place}: {quoted(label)} is not {what}. "
                "Correct it, or pass a --coding that has it, such as 0=W,1=N1,7=?."
            )
    doubtful = [
        quoted(label)
        for label, key in unknown.items()
        if codings.resembles_stage(key)
        or (scoring.holds == "stages" and not _COMMON_EVENT.search(key))
    ]
    if doubtful:
        warn(
            f"{path}: {', '.join(doubtful[:5])} is no stage that we know. Leaving that unscored; "
            "to use it, map it with --coding LABEL=STAGE."
        )


def _bouts(
    scoring: RawLabels, stages: Codes, kept: NDArray[np.bool_], source: HypnogramFile
) -> Bouts:
    onsets = np.array(scoring.onsets, np.float64)[kept]
    durations = np.array(scoring.durations or [None] * len(kept), np.float64)[kept]
    order = np.argsort(onsets, kind="stable")
    onsets, durations, stages = onsets[order], durations[order], stages[kept][order]
    if (durations < 0).any():
        raise FeaturelabError(
            f"{source.path}: the stage at {onsets[(durations < 0).argmax()]:g} s has a negative "
            "duration. Correct it, or export the file again."
        )
    stated = durations > 0
    if not stated.all():
        durations[~stated] = _implied_durations(onsets, stages, source.epoch_length)[~stated]
    ends = onsets + durations
    limits.check_duration(max(ends.max(), -onsets.min()), source.path, "its stages span")
    if len(onsets) > 1 and np.median(durations) < min(1, source.epoch_length) - 0.01:
        raise FeaturelabError(
            f"{source.path}: most of its stages last under a second. Give its times in seconds."
        )
    if scoring.by_clock and (onsets[1:] - ends[:-1] == 3600).any():
        warn(
            f"{source.path}: its times skip exactly one hour. If the clocks went forward that "
            "night, the later stages are an hour late: give onsets in seconds instead."
        )
    return Bouts(onsets, ends, stages, scoring.start, scoring.by_clock)


def _implied_durations(onsets: Seconds, stages: Codes, epoch_length: float) -> Seconds:
    """One step each where every epoch has a row, so that a lost row stays unscored.

    Where rows mark only the changes, each stage lasts until the next.
    """
    steps = np.diff(onsets)
    repeats = steps[(stages[1:] == stages[:-1]) & (steps > 0)]
    if len(repeats) > len(steps) / 4:
        step = float(np.median(repeats))
        return np.append(np.where(steps > 0, np.minimum(steps, step), step), step)
    return np.append(np.where(steps > 0, steps, epoch_length), epoch_length)
