"""An MNE `Raw` as a recording, without importing MNE."""

from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from featurelab.errors import FeaturelabError
from featurelab.io.edf.header import read_header
from featurelab.io.edf.records import Annotation
from featurelab.io.signals.channels import KINDS, channel_kind
from featurelab.io.signals.montage import Channel
from featurelab.io.signals.recording import Recording, checked_rate, recording_in_memory
from featurelab.io.signals.signal import Samples


def is_raw(source: object) -> bool:
    return hasattr(source, "ch_names") and hasattr(source, "get_data")


def file_of(raw: Any) -> Path | None:
    first = next(iter(getattr(raw, "filenames", ())), None)
    return Path(first) if first else None


def recording_from_raw(raw: Any) -> Recording:
    """Wrap a `Raw`, loaded or not, with its annotations, its bad channels and its cropping."""
    if not hasattr(raw, "n_times"):
        raise FeaturelabError(f"got MNE's {type(raw).__name__}. Give the continuous Raw.")
    rate, bad = checked_rate(raw.info["sfreq"]), raw.info.get("bads") or ()
    kinds = [channel_kind(label) for label in raw.ch_names]
    channels = []
    for label, kind, mne_type in zip(raw.ch_names, kinds, raw.get_channel_types(), strict=True):
        # MNE types every channel of an EDF file as EEG, so that type counts only as a last resort.
        declared = mne_type.upper() in KINDS and (mne_type != "eeg" or "EEG" not in kinds)
        if declared and (kind == "other" or (kind == "EEG" and mne_type != "eeg")):
            kind = mne_type.upper()
        unit = "V" if mne_type.upper() in KINDS or kind != "other" else ""
        channels.append(Channel(label, unit, rate, int(raw.n_times), kind, bad=label in bad))
    cropped = float(getattr(raw, "first_time", 0.0))
    start = raw.info.get("meas_date")
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=cropped)
    recording = recording_in_memory("Raw object", channels, partial(_read, raw), start=start)
    return replace(
        recording,
        read_annotations=partial(_annotations, raw, cropped),
        cropped=(cropped, _cropped_from_end(raw, cropped + recording.duration)),
    )


def _read(raw: Any, channel: int, start: int, stop: int) -> Samples:
    if start == stop:
        return np.empty(0)
    return np.array(raw.get_data(picks=[channel], start=start, stop=stop)[0], np.float64)


def _annotations(raw: Any, cropped: float) -> list[Annotation]:
    return [
        Annotation(float(own["onset"]) - cropped, float(own["duration"]), str(own["description"]))
        for own in getattr(raw, "annotations", ())
    ]


def _cropped_from_end(raw: Any, end: float) -> float:
    """A `Raw` forgets this, so its file is asked."""
    with suppress(FeaturelabError):
        if file := file_of(raw):
            header = read_header(file)
            return max(round(header.n_records * header.record_duration - end, 6), 0.0)
    return 0.0
