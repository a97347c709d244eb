"""Laying scored stretches of time on a recording's grid of epochs. No other module does this."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.clock import Moment, nearest_offset
from featurelab.io.limits import DAY
from featurelab.io.signals.recording import Recording
from featurelab.stages import UNSCORED, Codes

Seconds = NDArray[np.float64]

_FINE_STEPS = (1, 5)
_USUAL_EPOCH_LENGTHS = (30, 20)
_EPSILON = 1e-6


class EpochLengthError(FeaturelabError):
    """`without_option` is the message for a command that has no --epoch-length."""

    without_option: str

    @classmethod
    def of(cls, path: Path, scored_in: float, epoch_length: float) -> "EpochLengthError":
        cause = f"{path}: is scored in epochs of {scored_in:g} s, not {epoch_length:g} s."
        error = cls(f"{cause} Pass --epoch-length {scored_in:g}.")
        error.without_option = (
            f"{cause} Give a hypnogram in epochs of {epoch_length:g} s, or stage the night with a "
            f"model that was trained on epochs of {scored_in:g} s."
        )
        return error


@dataclass(frozen=True, eq=False)
class Bouts:
    """Stretches of one stage each, in seconds from `start` or from the recording's start."""

    onsets: Seconds
    ends: Seconds
    stages: Codes
    start: Moment | None = None
    by_clock: bool = False

    def shifted(self, seconds: float) -> "Bouts":
        return replace(self, onsets=self.onsets + seconds, ends=self.ends + seconds)

    def scored_seconds(self, begin: float = -math.inf, end: float = math.inf) -> float:
        lengths = np.clip(self.ends, begin, end) - np.clip(self.onsets, begin, end)
        return float(lengths[self.stages != UNSCORED].sum())


def align(
    scored: Bouts | Codes, recording: Recording | None, epoch_length: float, path: Path
) -> Codes:
    """One stage for each epoch, from timed bouts or from a bare list."""
    if isinstance(scored, Bouts):
        bouts = scored if recording is None else _place(scored, recording, epoch_length, path)
    else:
        step = _list_step(len(scored), recording, epoch_length, path)
        limits.check_duration(len(scored) * step, path, f"at {step:g} s for each value, it spans")
        onsets = step * np.arange(len(scored), dtype=np.float64)
        bouts = Bouts(onsets, onsets + step, scored)
    _check_epoch_length(bouts, epoch_length, path)

    if recording is None:
        return _sample(bouts, max(round(bouts.ends.max() / epoch_length), 0), epoch_length, path)
    codes = _sample(bouts, int(recording.duration / epoch_length + _EPSILON), epoch_length, path)
    for begin, end in recording.gaps:
        first = math.floor(begin / epoch_length + _EPSILON)
        codes[first : math.ceil(end / epoch_length - _EPSILON)] = UNSCORED
    return codes


def scored_epoch_length(bouts: Bouts, epoch_length: float) -> float:
    """The usual epoch length that the changes of stage keep to, if they break `epoch_length`."""
    order = np.argsort(bouts.onsets, kind="stable")
    onsets, stages = bouts.onsets[order], bouts.stages[order]
    lengths = (bouts.ends - bouts.onsets)[order]
    candidates: tuple[float, ...] = _USUAL_EPOCH_LENGTHS
    if len(lengths) > 2 and np.ptp(lengths) < 0.01 and lengths[0] >= 10:
        # One row for each epoch states the length outright.
        intervals, candidates = lengths, (*candidates, float(lengths[0]))
    else:
        changes = onsets[1:][stages[1:] != stages[:-1]]
        intervals = np.diff(changes) if len(changes) > 2 else lengths[:-1][lengths[:-1] >= 10]

    def keep_to(step: float) -> bool:
        return bool(np.all(abs(intervals - step * np.round(intervals / step)) < 0.5))

    if keep_to(epoch_length):
        return epoch_length
    return next(filter(keep_to, candidates), epoch_length)


def _check_epoch_length(bouts: Bouts, epoch_length: float, path: Path) -> None:
    if (scored_in := scored_epoch_length(bouts, epoch_length)) != epoch_length:
        raise EpochLengthError.of(path, scored_in, epoch_length)


def _list_step(
    n_values: int, recording: Recording | None, epoch_length: float, path: Path
) -> float:
    """Seconds for each value of a bare list, as the length of the recording shows."""
    if recording is None or abs(n_values * epoch_length - recording.duration) <= 2 * epoch_length:
        return epoch_length
    duration = recording.duration
    for step in _FINE_STEPS:
        if step < epoch_length and abs(n_values * step - duration) <= max(30, 0.05 * duration):
            return step
    for step in _USUAL_EPOCH_LENGTHS:
        if step != epoch_length and abs(n_values * step - duration) <= max(step, 0.02 * duration):
            raise EpochLengthError.of(path, step, epoch_length)
    mismatch = (
        f"{path}: lists {n_values:,} stages, and {recording} has "
        f"{int(duration / epoch_length + _EPSILON):,} epochs of {epoch_length:g} s."
    )
    if n_values * epoch_length > 2 * duration:
        raise FeaturelabError(f"{mismatch} Check that they belong together.")
    warn(f"{mismatch} Taking both to begin together; check that they do.")
    return epoch_length


def _place(bouts: Bouts, recording: Recording, epoch_length: float, path: Path) -> Bouts:
    """The bouts on the recording's timeline, with a word about any that miss it."""
    placed = bouts.shifted(offset_in(bouts, recording, path))
    total, inside = placed.scored_seconds(), placed.scored_seconds(0, recording.duration)
    if total and not inside:
        raise FeaturelabError(
            f"{path}: its stages span {placed.onsets.min():.0f} s to {placed.ends.max():.0f} s, "
            f"outside the {recording.duration:.0f} s of {recording}. "
            "Check that they belong together, and their start times."
        )
    spanned = min(placed.ends.max(), recording.duration) - max(placed.onsets.min(), 0)
    if total - inside > max(2 * epoch_length, min(600, 0.1 * recording.duration)):
        warn(
            f"{path}: {(total - inside) / 60:.1f} min of its stages lie outside {recording}. "
            "Leaving them out; check that the files belong together."
        )
    elif spanned < recording.duration / 2 - epoch_length:
        warn(
            f"{path}: covers {spanned / 60:.1f} of the {recording.duration / 60:.1f} min of "
            f"{recording}. Leaving the rest unscored; check that the files belong together."
        )
    return placed


def offset_in(bouts: Bouts, recording: Recording, path: Path) -> float:
    """Seconds from the recording's first sample to the hypnogram's time 0."""
    start, clock = bouts.start, recording.clock
    if start is None or (clock is None and not bouts.by_clock):
        return 0.0
    if clock is None:
        raise FeaturelabError(
            f"{path}: gives times of day, and the start time of {recording} is unknown. "
            "Repair that start time, or give the stages with onsets in seconds."
        )
    nearest = nearest_offset(start.seconds - clock.seconds)

    def overlap(offset: float) -> float:
        return bouts.scored_seconds(-offset, recording.duration - offset)

    days = range(-1, int(recording.duration // DAY) + 2)
    offsets = sorted((nearest + day * DAY for day in days), key=abs)
    best = max(offsets, key=lambda offset: round(overlap(offset)))
    # Dates are often withheld or a day out, so they count only where the result makes sense.
    dated = start.seconds_since(clock)
    if dated is not None and overlap(dated) > overlap(best) / 2:
        return dated
    if abs(nearest) < 1:
        best = nearest
    elif dated is None and sum(overlap(offset) > 0.9 * overlap(best) for offset in offsets) > 1:
        warn(f"{path}: has no date, and fits several days of {recording}. Using the first.")
    if dated is not None and abs(dated - best) > 1.5 * DAY:
        dates = f"{path}: starts on {start}, and {recording} on {clock}."
        if not bouts.by_clock and abs(nearest) >= 1:
            raise FeaturelabError(f"{dates} Check that they belong together, and repair the start.")
        warn(f"{dates} Going by the time of day; check that they belong together.")
    return best


def _sample(bouts: Bouts, n_epochs: int, epoch_length: float, path: Path) -> Codes:
    """The stage at the middle of each epoch: with two stages in it, the one with more of it."""

    def first_epoch_from(seconds: Seconds) -> NDArray[np.intp]:
        epochs = np.ceil(seconds / epoch_length - 0.5 - _EPSILON)
        return np.clip(epochs, 0, n_epochs).astype(np.intp)

    first, stop = first_epoch_from(bouts.onsets), first_epoch_from(bouts.ends)
    codes = np.full(n_epochs, UNSCORED, np.int8)
    contested = np.zeros(n_epochs, bool)
    for stage in np.unique(bouts.stages[bouts.stages != UNSCORED]):
        own = bouts.stages == stage
        opened = np.bincount(first[own], minlength=n_epochs + 1)
        closed = np.bincount(stop[own], minlength=n_epochs + 1)
        covered = np.cumsum(opened - closed)[:n_epochs] > 0
        contested |= covered & (codes != UNSCORED)
        codes[covered] = stage
    if contested.any():
        warn(
            f"{path}: gives two different stages to {contested.sum()} of its epochs, first at "
            f"{contested.argmax() * epoch_length:g} s. Leaving those unscored."
        )
        codes[contested] = UNSCORED
    return codes
