"""The nights in an output folder of `stage` or `review`, with their stages as they now stand."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from featurelab._arrays import Floats
from featurelab.cohort.memory import find_hypnogram, remembered
from featurelab.cohort.source import Source
from featurelab.cohort.timeline import Markers, Timeline
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.io import sheets
from featurelab.io.clock import Moment
from featurelab.io.csv_files import plain_text
from featurelab.io.discovery.manifest import Entry
from featurelab.io.edf.header import read_header
from featurelab.io.hypnograms.words import label_key, stage_of_word, stages_of_keys
from featurelab.io.text import parse_number, quoted, read_text
from featurelab.runtime.identity import Identity, identify
from featurelab.sleep.measures.time_in_bed import LightsSource
from featurelab.sleep.staging.folder import StagedFolder
from featurelab.stages import N2, N3, UNSCORED, Codes, class_names

# A model of fewer classes writes these. Each stands for one of the stages that it merges.
_MERGED = {"sleep": (N2, 2), "nrem": (N2, 3), "light": (N2, 4), "deep": (N3, 4)}
_NIGHT_COLUMNS = ("epoch", "onsets", "stage")


@dataclass(frozen=True)
class StagedEpochs:
    onsets: Floats
    stages: Codes
    epoch_length: float
    most_classes: int  # That its stages can be told into.


@dataclass(frozen=True)
class StagedFile:
    """A night's CSV file, and what `stage` recorded with it, which is less in older folders."""

    path: Path
    record: Mapping[str, Any]

    @property
    def summary(self) -> Mapping[str, Any]:
        return self.record.get("summary", {})

    @property
    def source(self) -> Mapping[str, Any]:
        return self.record.get("source", {})

    @property
    def reviewed_epochs(self) -> int:
        return int(parse_number(str(self.summary.get("reviewed_epochs"))) or 0)

    @property
    def recording(self) -> Path | None:
        """Where its recording was last seen."""
        path = remembered(self.record)["path"]
        return Path(path) if path else None

    def as_source(self, channels: tuple[str, ...] = ()) -> Source:
        """With the recording and the scorer's hypnogram, if they are still where they were."""
        own, origin = identify(self.path), self.record.get("identity")
        source = Source(
            self.path,
            Identity(*origin) if origin else own,
            aliases=(own,),
            anonymous=not origin or remembered(self.record).get("anonymous", False),
            stored_fingerprint=self.record.get("fingerprint") if self.recording else None,
        )
        source = replace(source, entry=self._entry(source))
        subject, attributes = self.summary.get("subject") or None, self.source.get("attributes", {})
        source = source.described(subject, attributes, tuple(self.source.get("channels", ())))
        lights = {key: self.summary.get(f"{key}_s") for key in ("lights_off", "lights_on")}
        source = replace(source, stored=source.facts() | lights)
        return source.described(subject, attributes, channels or source.channels)

    def _entry(self, source: Source) -> Entry | None:
        if not self.recording:
            return None
        found = Source.of_entry(Entry(self.recording))
        is_same = found.identity.content == source.identity.content
        if not (is_same or (source.fingerprint and found.fingerprint == source.fingerprint)):
            return None
        scoring = dict(self.source.get("scoring", {}))
        if stored := scoring.pop("hypnogram", None):
            scoring["hypnogram"] = find_hypnogram(stored, self.source["path"], self.recording)
        return Entry(self.recording, **scoring)

    def read(self, default_length: float) -> StagedEpochs:
        if (sheet := _sheet(self.path, _NIGHT_COLUMNS)) is None or not sheet.rows:
            raise FeaturelabError(
                f"{self.path}: lacks its rows, or the columns epoch, onset_s and stage. Restore "
                "them, or stage the night again."
            )
        sheets.check_widths(sheet, self.path)
        columns = [sheet.keys.index(key) for key in _NIGHT_COLUMNS]
        schemes = [n for n in (6, 5, 4, 3, 2) if {*map(str.lower, class_names(n))} <= {*sheet.keys}]
        classes = class_names(schemes[0] if schemes else 5)
        rows = sorted(_epoch(row, columns, classes, self.path) for row in sheet.rows)
        epochs, onsets, stages, most = map(np.array, zip(*rows, strict=True))
        if (repeated := np.diff(epochs) == 0).any():
            raise FeaturelabError(
                f"{self.path}: has epoch {epochs[repeated.argmax()]:g} twice. Remove one row."
            )
        steps = np.diff(onsets) / np.diff(epochs)
        length = round(float(np.median(steps)), 3) if steps.size else default_length
        if length <= 0 or not np.allclose(steps, length, rtol=0.01):
            raise FeaturelabError(
                f"{self.path}: its onsets do not keep step with its epochs. Restore those two "
                "columns, or stage the night again."
            )
        most_classes = min([*(n for n in schemes if n < 5), *most.tolist()])
        return StagedEpochs(onsets, stages.astype(np.int8), length, most_classes)

    def timeline(self, epochs: StagedEpochs) -> Timeline:
        """With the lights that it was staged with in place of markers."""
        span = float(epochs.onsets[0]), float(epochs.onsets[-1] + epochs.epoch_length)
        markers: dict[LightsSource, Markers] = {}
        duration = span[1]
        for side, switch in enumerate(("off", "on")):
            source: LightsSource = self.summary.get(f"lights_{switch}_source") or "none"
            seconds = parse_number(str(self.summary.get(f"lights_{switch}_s")))
            if source != "none" and seconds is not None:
                both: Any = markers.setdefault(source, ([], []))
                both[side].append(seconds)
                duration = max(duration, seconds)
        return Timeline(str(self.path), duration, span, self._clock(), markers)

    def _clock(self) -> Moment | None:
        if start := self.source.get("start"):
            return Moment.of(datetime.fromisoformat(start))
        with suppress(FeaturelabError):
            start = read_header(self.path.with_name(f"{self.path.stem}.hypnogram.edf")).start
            return start if start and (start.day or start.seconds) else None  # Else a stand-in.
        return None


def staged_files(path: Path) -> list[StagedFile]:
    """Of a folder, or the one of a night's CSV file. Empty for anything else."""
    if path.is_dir():
        folder, records = path, _listed_in_summary(path) | StagedFolder(path).records()
    elif path.suffix.lower() == ".csv":
        folder, name = path.parent, path.stem
        record = StagedFolder(folder).record(name) or _listed_in_summary(folder).get(name)
        records = {name: record} if record else {}
    else:
        return []
    nights = (StagedFile(folder / f"{name}.csv", records[name]) for name in sorted(records))
    return [night for night in nights if night.path.exists()]


def _listed_in_summary(folder: Path) -> dict[str, Mapping[str, Any]]:
    """A folder that was copied or mailed has often lost its hidden records."""
    with suppress(FeaturelabError):
        if sheet := _sheet(folder / "summary.csv", ("recording", "model", "meanconfidence")):
            cells = ([plain_text(cell) for cell in row.cells] for row in sheet.rows)
            rows = (dict(zip(sheet.header, row, strict=False)) for row in cells)
            return {row["recording"]: {"summary": row} for row in rows if row.get("recording")}
    return {}


def _sheet(path: Path, keys: tuple[str, ...]) -> sheets.Sheet | None:
    return sheets.table_in_text(read_text(path), lambda found: int({*keys} <= {*found}), path)


def _epoch(
    row: sheets.Row, columns: list[int], classes: tuple[str, ...], path: Path
) -> tuple[float, float, int, int]:
    """Number, onset, stage, and the most classes that this stage allows."""
    *times, label = map(row.cell, columns)
    epoch, onset = map(parse_number, times)
    if epoch is None or onset is None:
        raise FeaturelabError(
            f"{path}, line {row.line}: {quoted(times[epoch is not None])} is not a number. "
            "Correct it."
        )
    number = parse_number(label)
    key = label_key(label if number is None else stages_of_keys(classes).get(number, label))
    stage, most = _MERGED.get(key, (stage_of_word(key) if key else UNSCORED, 6))
    if stage is None:
        raise unknown_choice("stage", label, class_names(5), where=f"{path}, line {row.line}")
    return epoch, onset, stage, most
