"""The usual summary of a night's sleep."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Integers, Mask
from featurelab.evaluation.agreement import confusion_matrix

_PERSISTENT_SLEEP_SECONDS = 600


def sleep_statistics(
    hypnogram: Integers, classes: Sequence[str], epoch_length: float
) -> dict[str, float | None]:
    """From consecutive epochs, with 0 for wake and -1 for unscored. None where undefined.

    Time in bed is the whole hypnogram. An unscored epoch counts as neither sleep nor wake.
    """
    minutes = epoch_length / 60
    asleep = hypnogram > 0
    total = int(asleep.sum())
    places = np.flatnonzero(asleep)
    period = hypnogram[places[0] : places[-1] + 1] if total else hypnogram[:0]
    scored = period[period >= 0]
    run = int(np.ceil(_PERSISTENT_SLEEP_SECONDS / epoch_length))
    persistent = sliding_window_view(np.append(asleep, np.zeros(run, bool)), run).all(axis=1)
    rem = period == (classes.index("REM") if "REM" in classes else len(classes))

    def time_to(first: Mask | np.bool_) -> float | None:
        return int(first.argmax()) * minutes if first.any() else None

    statistics = {
        "time_in_bed_min": len(hypnogram) * minutes,
        "sleep_period_min": len(period) * minutes if total else None,
        "total_sleep_min": total * minutes,
        "sleep_onset_latency_min": time_to(asleep),
        "persistent_sleep_latency_min": time_to(persistent),
        "wake_after_sleep_onset_min": int((period == 0).sum()) * minutes if total else None,
        "efficiency_percent": 100 * total / len(hypnogram),
        "rem_latency_min": time_to(rem),
        "awakenings_per_hour": (
            int(((scored[:-1] > 0) & (scored[1:] == 0)).sum()) / (total * minutes / 60)
            if total
            else None
        ),
        "unscored_min": int((hypnogram < 0).sum()) * minutes,
    }
    for index, name in enumerate(classes):
        count = int((hypnogram == index).sum())
        statistics[f"{name}_min"] = count * minutes
        if index:
            statistics[f"{name}_percent"] = 100 * count / total if total else None
    return statistics


def transition_counts(hypnogram: Integers, n_classes: int) -> Integers:
    """[a, b] counts the epochs of class a that are followed by one of class b."""
    return confusion_matrix(hypnogram[:-1], hypnogram[1:], n_classes)


def on_full_grid(hypnogram: Integers, epochs: Integers) -> Integers:
    """With the epochs that are absent between the first and the last as unscored."""
    grid = np.full(epochs[-1] - epochs[0] + 1, -1, np.int8)
    grid[epochs - epochs[0]] = hypnogram
    return grid
