"""Stages in an EDF file: as EDF+ annotations, or as the signal of a 2002 Sleep-EDF `.hyp`."""

import re
from itertools import islice

import numpy as np

from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.clock import Moment
from featurelab.io.edf.header import Header
from featurelab.io.edf.records import (
    first_record_time,
    read_annotations,
    read_segments,
    read_window,
)
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels

_STAGE_LABEL = re.compile("hypno|stag", re.IGNORECASE)


def has_only_stages(header: Header) -> bool:
    """Whether the file's one signal is a hypnogram: named so, or far too slow for a waveform."""
    if len(header.signals) != 1:
        return False
    (signal,) = header.signals
    rate = signal.samples_per_record / header.record_duration
    return 0 < rate <= (1 if _STAGE_LABEL.search(signal.label) else 0.2)


def read_stage_signal(source: HypnogramFile) -> RawLabels | None:
    header = source.edf_header
    if header is None or not has_only_stages(header):
        return None
    step = header.record_duration / header.signals[0].samples_per_record
    segments = read_segments(header)
    end = segments[-1].onset + segments[-1].n_records * header.record_duration
    values = read_window(header, segments, 0, 0, round(end / step))
    codes = np.round(values)
    if np.isnan(values).all() or np.any(abs(values - codes) > 0.05):
        raise FeaturelabError(
            f"{source.path}: its one signal does not hold whole stage codes. "
            "Check that this is the hypnogram."
        )
    for repair in header.repairs:
        warn(repair)
    return RawLabels(
        labels=[f"{code:.0f}" for code in codes],
        onsets=(first_record_time(header) + step * np.arange(len(codes))).tolist(),
        durations=[step] * len(codes),
        start=_start(header),
        coding="rk",
    )


def read_stage_annotations(source: HypnogramFile) -> RawLabels | None:
    header = source.edf_header
    if header is None:
        return None
    annotations = list(islice(read_annotations(header), limits.MAX_LINES + 1))
    limits.check_lines(len(annotations), source.path)
    # Inside a recording, time 0 is the first sample, and the repairs are the recording's to report.
    embedded = bool(header.signals)
    origin = first_record_time(header) if embedded else 0.0
    for repair in () if embedded else header.repairs:
        warn(repair)
    return RawLabels(
        labels=[annotation.text for annotation in annotations],
        onsets=[annotation.onset - origin for annotation in annotations],
        durations=[annotation.duration for annotation in annotations],
        start=_start(header, origin),
        holds="events",
    )


def _start(header: Header, offset: float = 0.0) -> Moment | None:
    # Midnight on no date is what writers put when they are given no start.
    if header.start in (None, Moment(0)):
        return None
    return header.start and Moment(header.start.seconds + offset, header.start.day)
