"""Where a recording's trials begin: at the events that the user named."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from featurelab.errors import FeaturelabError, warn
from featurelab.io.edf.records import Annotation
from featurelab.io.events import named, read_events
from featurelab.io.signals.epochs import Trials
from featurelab.io.signals.recording import Recording
from featurelab.methods.extraction import Extraction

_MOST_NAMED = 20
_SAME_TIME_S = 1e-6
_SLIGHT_OVERLAP = 0.1  # Of an epoch.


def find_trials(
    recording: Recording, file: Path | None, extraction: Extraction, rate: float
) -> Trials | None:
    """None where epochs follow one another. `rate` is that at which the signal was recorded."""
    names, length = extraction.events, extraction.epoch_length
    if recording.trial_length:
        spare = round((recording.trial_length - length) * rate)
        if spare not in ((0,) if names is None else (0, 1)):  # MNE keeps both ends of an epoch.
            raise FeaturelabError(
                f"{recording}: its epochs last {recording.trial_length:g} s, and {length:g} s are "
                "needed. Cut them all to that length."
            )
    if names is None:
        return None
    events = read_events(recording, file)
    if recording.trial_length:
        if names and any(event.text for event in events):
            events = _chosen(events, names, recording)
        return Trials(np.array([e.onset for e in events]), [e.text for e in events], True)

    chosen = _chosen(events, names, recording)
    onsets = np.array([event.onset for event in chosen]) + extraction.event_offset
    starts = np.rint(onsets * rate)
    fits = (starts >= 0) & (starts + round(length * rate) <= round(recording.duration * rate))
    advice = "Take shorter epochs, or another --event-offset"
    if not fits.any():
        raise FeaturelabError(
            f"{recording}: no epoch of {length:g} s fits at its events. {advice}."
        )
    if outside := [event for event, fit in zip(chosen, fits, strict=True) if not fit]:
        more = f" and {len(outside) - 1} more" * (len(outside) > 1)
        warn(
            f"{recording}: leaving out {outside[0].text} at {outside[0].onset:g} s{more}, since an "
            f"epoch of {length:g} s there does not lie within the recording. {advice}."
        )
    trials = Trials(onsets[fits], [e.text for e, fit in zip(chosen, fits, strict=True) if fit])
    _warn_of_overlap(trials, length, min(event.duration or np.inf for event in chosen), recording)
    return trials


def _chosen(events: Sequence[Annotation], names: Sequence[str], where: object) -> list[Annotation]:
    """In order, each under the name by which it was asked for, and once however often listed."""
    found = {name: named(events, name, where) for name in names}
    absent = [name for name in names if not found[name]]
    if absent or not names:
        counts = Counter(event.text for event in events).most_common(_MOST_NAMED)
        held = ", ".join(f"{text or 'unnamed'} ({count})" for text, count in sorted(counts))
        has = f"Its events are {held}" if held else "It has no annotations, and no events.tsv"
        if not names:
            raise FeaturelabError(f"{where}: is not cut into trials. Give --events. {has}.")
        problem = f"{where}: has no event named {' or '.join(absent)}. {has}."
        if not any(found.values()):
            raise FeaturelabError(problem)
        warn(problem)
    once = {(e.onset, name): e._replace(text=name) for name, own in found.items() for e in own}
    return [once[key] for key in sorted(once)]


def _warn_of_overlap(trials: Trials, length: float, shortest: float, where: object) -> None:
    steps = np.diff(trials.onsets)
    if (together := np.flatnonzero(steps < _SAME_TIME_S)).size:
        first = together[0]
        warn(
            f"{where}: {' and '.join(trials.labels[first : first + 2])} both begin at "
            f"{trials.onsets[first]:g} s, so one epoch has both labels. Name only one of them."
        )
    elif count := np.count_nonzero(steps < (1 - _SLIGHT_OVERLAP) * length):
        warn(
            f"{where}: {count} of its {len(trials.onsets)} epochs of {length:g} s run into the "
            f"next. If they should not, give an --epoch-length of {min(shortest, steps.min()):.3g} "
            "or less."
        )
