"""The usual summary of a night's sleep.

A hypnogram here is the class of consecutive epochs, with 0 for wake and -1 for unscored.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Integers, Mask
from featurelab.scores.agreement import confusion_matrix
from featurelab.sleep.measures.course import in_stages
from featurelab.sleep.measures.time_in_bed import Lights

_PERSISTENT_SLEEP_SECONDS = 600


@dataclass(frozen=True)
class SleepStatistics:
    """None where undefined. An unscored epoch counts as neither sleep nor wake."""

    time_in_bed_min: float
    sleep_period_min: float | None
    total_sleep_min: float
    sleep_onset_latency_min: float | None
    persistent_sleep_latency_min: float | None
    wake_after_sleep_onset_min: float | None
    efficiency_percent: float | None
    rem_latency_min: float | None
    awakenings_per_hour: float | None
    unscored_min: float
    stage_min: dict[str, float]

    @classmethod
    def of(cls, in_bed: Integers, classes: Sequence[str], epoch_length: float) -> "SleepStatistics":
        """Of the hypnogram from lights off to lights on, as `Lights.in_bed` gives it."""
        minutes = epoch_length / 60
        asleep = in_bed > 0
        total = int(asleep.sum())
        places = np.flatnonzero(asleep)
        period = in_bed[places[0] : places[-1] + 1] if total else in_bed[:0]
        scored = period[period >= 0]
        awakenings = int(((scored[:-1] > 0) & (scored[1:] == 0)).sum())
        run = int(np.ceil(_PERSISTENT_SLEEP_SECONDS / epoch_length))
        persistent = sliding_window_view(np.append(asleep, np.zeros(run, bool)), run).all(axis=1)
        rem = in_stages(period, classes, ["REM"])

        def time_to(first: Mask | np.bool_) -> float | None:
            return int(first.argmax()) * minutes if first.any() else None

        return cls(
            time_in_bed_min=len(in_bed) * minutes,
            sleep_period_min=len(period) * minutes if total else None,
            total_sleep_min=total * minutes,
            sleep_onset_latency_min=time_to(asleep),
            persistent_sleep_latency_min=time_to(persistent),
            wake_after_sleep_onset_min=int((period == 0).sum()) * minutes if total else None,
            efficiency_percent=100 * total / len(in_bed) if len(in_bed) else None,
            rem_latency_min=time_to(rem),
            awakenings_per_hour=awakenings / (total * minutes / 60) if total else None,
            unscored_min=int((in_bed < 0).sum()) * minutes,
            stage_min={name: int((in_bed == i).sum()) * minutes for i, name in enumerate(classes)},
        )

    def columns(self) -> dict[str, float | None]:
        """As in summary.csv: the fields, then each stage's minutes and its share of sleep."""
        columns = asdict(self)
        for index, (name, minutes) in enumerate(columns.pop("stage_min").items()):
            columns[f"{name}_min"] = minutes
            if index:
                total = self.total_sleep_min
                columns[f"{name}_percent"] = 100 * minutes / total if total else None
        return columns


def sleep_statistics(
    hypnogram: Integers, classes: Sequence[str], epoch_length: float
) -> dict[str, float | None]:
    """The columns of `SleepStatistics`, with the whole hypnogram as the time in bed."""
    return SleepStatistics.of(hypnogram, classes, epoch_length).columns()


def summary_columns(
    hypnogram: Integers,
    classes: Sequence[str],
    epoch_length: float,
    lights: Lights,
    first_onset: float = 0.0,
) -> dict[str, float | str | None]:
    """A night's statistics, lights and transitions, as in summary.csv."""
    in_bed = lights.in_bed(hypnogram, epoch_length, first_onset)
    transitions = np.ndenumerate(transition_counts(in_bed, len(classes)))
    return {
        **sleep_statistics(in_bed, classes, epoch_length),
        **lights.columns(),
        **{f"{classes[a]}_to_{classes[b]}": int(count) for (a, b), count in transitions},
    }


def transition_counts(hypnogram: Integers, n_classes: int) -> Integers:
    """[a, b] counts the epochs of class a that are followed by one of class b."""
    return confusion_matrix(hypnogram[:-1], hypnogram[1:], n_classes)


def on_full_grid(hypnogram: Integers, epochs: Integers) -> Integers:
    """With the epochs that are absent between the first and the last as unscored."""
    grid = np.full(epochs[-1] - epochs[0] + 1, -1, np.int8)
    grid[epochs - epochs[0]] = hypnogram
    return grid
