"""Accounting for every row of a hypnogram: a stage, unscored time, another event, or unknown."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Mask
from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.edf.records import Annotation
from featurelab.io.hypnograms import words
from featurelab.io.hypnograms.bouts import Bouts, Seconds, StageList
from featurelab.io.hypnograms.codings import Coding
from featurelab.io.hypnograms.lights import LightsMarkers, find_lights, switch_mentioned, switch_of
from featurelab.io.hypnograms.marks import marks_as_bad
from featurelab.io.hypnograms.merged_stages import merged_among
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.text import quoted
from featurelab.stages import UNSCORED, Codes

_UNKNOWN = -2
_SLACK = 1.0  # Seconds by which a row may miss the grid of epochs.
_NEARLY_ALL = 0.8
_LONGEST_USUAL_EPOCH, _LONGEST_EPOCH = 30, 900


@dataclass(frozen=True)
class Skipped:
    """What gave no stage, with counts: `lines` by the reason, and the others by their label."""

    lines: dict[str, int] = field(default_factory=dict)
    events: dict[str, int] = field(default_factory=dict)
    not_understood: dict[str, int] = field(default_factory=dict)


class Account(NamedTuple):
    scored: Bouts | StageList | None  # None where no row is a stage.
    lights: LightsMarkers
    skipped: Skipped
    notes: tuple[Annotation, ...] = ()  # Those that mark a span as bad, or mention the lights.


def account_for(raw: RawLabels, coding: Coding | None, source: HypnogramFile) -> Account:
    keys = [words.label_key(label) for label in raw.labels]
    meanings = {key: _meaning(key, coding) for key in set(keys)}
    # In the last row alone, such a word may be the stump of `SLEEP-S2`.
    meanings |= {key: code for key, code in merged_among(meanings).items() if key in keys[:-1]}
    stages = np.array(
        [_UNKNOWN if meanings[key] is None else meanings[key] for key in keys], np.int8
    )
    bad = _among(raw.labels, marks_as_bad)
    stages[bad & (stages == _UNKNOWN)] = UNSCORED
    _refuse_doubtful(raw, keys, stages, coding, source)
    is_list = raw.onsets is None
    onsets = np.array(source.epoch_length * np.arange(len(keys)) if is_list else raw.onsets, float)
    durations = np.array(raw.durations or [None] * len(keys), float)
    other = np.zeros(len(keys), bool)
    if not is_list:
        other = _are_other_events(raw, keys, stages, onsets, durations, source.epoch_length)
        other |= bad & (stages == UNSCORED) & _among(raw.labels, _is_never_a_stage)
    unknown = (stages == _UNKNOWN) & ~other
    stages[unknown] = UNSCORED

    def annotations(rows: Mask) -> list[Annotation]:
        return [
            Annotation(float(onsets[i]), raw.durations[i] if raw.durations else None, raw.labels[i])
            for i in np.flatnonzero(rows).tolist()
        ]

    events = [*raw.events, *annotations(other)]
    notes = [own for own in events if marks_as_bad(own.text) or switch_mentioned(own.text)]
    if not is_list:  # An artefact may overlap the stages, and so leave them scored.
        notes += annotations(bad & ~other)
    lights = find_lights([*events, *_luna_lights(keys, onsets)])
    skipped = Skipped(
        {reason: count for reason, count in raw.skipped_lines.items() if count},
        dict(Counter(event.text or "(blank)" for event in events).most_common()),
        dict(Counter(raw.labels[i] for i in np.flatnonzero(unknown).tolist()).most_common()),
    )
    if not (stages[~other] > UNSCORED).any() and (not keys or (other | unknown).any()):
        return Account(None, lights, skipped)
    if is_list:
        listed = StageList(stages, raw.doubt, _may_begin_with_header(raw))
        return Account(listed, lights, skipped, tuple(notes))
    timed = onsets[~other], durations[~other], stages[~other]
    return Account(_bouts(raw, *timed, events, lights, source), lights, skipped, tuple(notes))


def in_words(counts: dict[str, int]) -> str:
    listed = [f"{quoted(label)} ({n:,} row{'s' * (n > 1)})" for label, n in counts.items()]
    return ", ".join(listed[:5]) + (f" and {len(listed) - 5:,} more" if len(listed) > 5 else "")


def _meaning(key: str, coding: Coding | None) -> int | None:
    stage = coding.stages.get(key) if coding else None
    return words.stage_of_word(key) if stage is None else stage


def _among(texts: Sequence[str], test: Callable[[str], object]) -> Mask:
    found = {text for text in set(texts) if test(text)}
    return np.array([text in found for text in texts], bool)


def _is_never_a_stage(label: str) -> bool:
    """`Artefact` and `BAD` may stand in place of a stage, but `BAD_muscle` lies on top of one."""
    key = words.label_key(label)
    return key != "bad" and words.stage_of_word(key) is None


def _refuse_doubtful(
    raw: RawLabels, keys: list[str], stages: Codes, coding: Coding | None, source: HypnogramFile
) -> None:
    """A foreign code puts the whole coding in doubt, and a list's first word may be its title."""
    has_codes = coding is not None and any(map(words.is_code, coding.stages))
    for index in np.flatnonzero(stages == _UNKNOWN).tolist():
        label, key = raw.labels[index], keys[index]
        if coding and words.is_code(key) and (has_codes or raw.holds == "stages"):
            what = f"in the coding {coding.name}"
        elif raw.onsets is None and (not key[0].isalpha() or (not index and keys.count(key) == 1)):
            what = "a sleep stage"
        else:
            continue
        place = f"line {raw.lines[index]}" if raw.lines else f"value {index + 1}"
        raise FeaturelabError(
            f"{source.path}, {place}: {quoted(label)} is not {what}. "
            "Correct it, or pass a --coding that has it, such as 0=W,1=N1,7=?."
        )


def _may_begin_with_header(raw: RawLabels) -> bool:
    """pandas heads an unnamed series with 0."""
    return raw.labels[0] == "0" and raw.lines is not None and raw.lines[0] == 1


def _are_other_events(
    raw: RawLabels, keys: list[str], stages: Codes, onsets: Seconds, durations: Seconds, step: float
) -> Mask:
    """The rows that are not about stages. They neither score an epoch nor end a stage."""
    where = partial(_among, keys)
    unknown = stages == _UNKNOWN
    other = unknown & (where(words.is_common_event) | where(switch_of))
    other |= unknown & _among(raw.labels, switch_mentioned)
    if raw.holds == "stages":
        return other
    other |= (unknown & where(words.is_technical_note)) | ~where(bool)
    says_stage, scored, lasts = where(words.says_stage), stages > UNSCORED, durations >= _SLACK
    on_grid = _on_grid(
        onsets - _usual_phase(onsets[scored] if scored.any() else onsets, step), step
    )

    def are_covered_by(rows: Mask) -> Mask:
        return _are_covered(onsets, onsets[rows], np.where(lasts, durations, 0)[rows])

    if scored.any() and on_grid[scored].mean() >= _NEARLY_ALL:
        # An `Awake` in the middle of a scored epoch is a note or an arousal.
        scored &= on_grid | says_stage | ~are_covered_by(scored & on_grid)
    sure = scored | ((stages == UNSCORED) & (says_stage | where("?".__eq__)))
    sure |= unknown & where(words.resembles_stage)
    # What is left, such as `Artefact` or a foreign word, is about stages if it stands in for one.
    fits = on_grid & (~lasts | _on_grid(durations, step)) & ~are_covered_by(sure)
    if lasts[scored].all():
        fits &= durations >= step - _SLACK
    elif says_stage[scored].all() and not _one_row_each(onsets[scored], stages[scored], step):
        fits &= lasts | ~unknown | (onsets < onsets[scored].min())
    return other | ~(sure | fits)


def _usual_phase(onsets: Seconds, step: float) -> float:
    phases = Counter((np.round(onsets) % step).tolist())
    return max(phases, key=phases.__getitem__, default=0.0)


def _on_grid(seconds: Seconds, step: float) -> Mask:
    return abs(seconds - step * np.round(seconds / step)) < _SLACK


def _are_covered(times: Seconds, onsets: Seconds, durations: Seconds) -> Mask:
    begun = np.searchsorted(np.sort(onsets), times + _SLACK)
    ended = np.searchsorted(np.sort(onsets + np.maximum(durations, 2 * _SLACK)), times + _SLACK)
    return begun > ended


def _luna_lights(keys: list[str], onsets: Seconds) -> list[Annotation]:
    lit = np.array([key == words.LIGHTS_ARE_ON for key in keys], int)
    return [
        Annotation(float(onsets[i]), None, "Lights on" if lit[i] else "Lights off")
        for i in np.flatnonzero(np.diff(lit)) + 1
    ]


def _bouts(
    raw: RawLabels,
    onsets: Seconds,
    durations: Seconds,
    stages: Codes,
    events: list[Annotation],
    lights: LightsMarkers,
    source: HypnogramFile,
) -> Bouts:
    order, step = np.argsort(onsets, kind="stable"), source.epoch_length
    # Cropping leaves the stage before the cut with no length, at the onset of the next.
    order = order[~((durations == 0) & np.isin(onsets, onsets[durations >= _SLACK]))[order]]
    onsets, durations, stages = onsets[order], durations[order], stages[order]
    if (durations < 0).any():
        raise FeaturelabError(
            f"{source.path}: the stage at {onsets[(durations < 0).argmax()]:g} s has a negative "
            "duration. Correct it, or export the file again."
        )
    until_next = np.append(onsets, np.inf)[np.searchsorted(onsets, onsets, "right")] - onsets
    # Some programs give every marker the length of one sample.
    implied = ~(durations > 0) | ((durations < min(_SLACK, step)) & (until_next >= step))
    is_open = False
    own_step = _one_row_each(onsets, stages, step)
    if own_step and own_step > max(step, _LONGEST_EPOCH):
        raise FeaturelabError(
            f"{source.path}: has a row every {own_step:,.0f} s, so its times may be milliseconds "
            "or samples. Head that column 'onset (ms)', or give its times in seconds."
        )
    if own_step:
        until_next = np.minimum(until_next, own_step)  # So that a lost row stays unscored.
    elif morning := lights.morning_after(onsets[-1]):
        until_next = np.minimum(until_next, morning - onsets)
    else:
        last_heard = max([onsets[-1] + step, *(event.onset for event in events)])
        until_next = np.minimum(until_next, last_heard - onsets)
        is_open = len(onsets) > 1 and bool(implied[-1])
    durations = np.where(implied, until_next, durations)
    ends = onsets + durations
    limits.check_duration(max(ends.max(), -onsets.min()), source.path, "its stages span")
    if len(onsets) > 1 and np.median(durations[:-1]) < min(1, step) - 0.01:
        raise FeaturelabError(
            f"{source.path}: most of its stages last under a second. Give its times in seconds."
        )
    if raw.by_clock and (onsets[1:] - ends[:-1] == 3600).any():
        warn(
            f"{source.path}: its times skip exactly one hour. If the clocks went forward that "
            "night, the later stages are an hour late: give onsets in seconds instead."
        )
    return Bouts(onsets, ends, stages, raw.start, raw.by_clock, is_open, raw.ends_may_be_lengths)


def _one_row_each(onsets: Seconds, stages: Codes, epoch_length: float) -> float | None:
    """The step between rows where every epoch has one; None where they mark only the changes."""
    steps = np.diff(onsets)
    repeats, steps = steps[(stages[1:] == stages[:-1]) & (steps > 0)], steps[steps > 0]
    if len(steps) and (abs(steps - epoch_length) < _SLACK).all():
        return epoch_length
    if len(repeats) <= len(steps) / 4:
        return None
    step = float(np.median(repeats))
    is_epoch = step < max(epoch_length, _LONGEST_USUAL_EPOCH) + _SLACK
    return step if is_epoch or (len(steps) > 4 and np.ptp(steps) < _SLACK) else None
