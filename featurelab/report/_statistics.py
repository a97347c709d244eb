"""The names under which sleep statistics are shown."""

from collections.abc import Sequence

_OF_ANY_NIGHT = {
    "time_in_bed_min": "Time in bed (min)",
    "sleep_period_min": "Sleep period (min)",
    "total_sleep_min": "Total sleep time (min)",
    "efficiency_percent": "Sleep efficiency (%)",
    "sleep_onset_latency_min": "Sleep onset latency (min)",
    "persistent_sleep_latency_min": "Latency to 10 min of sleep (min)",
    "wake_after_sleep_onset_min": "Wake after sleep onset (min)",
    "rem_latency_min": "REM latency (min)",
    "awakenings_per_hour": "Awakenings per hour of sleep",
    "unscored_min": "Unscored (min)",
}


def statistic_titles(classes: Sequence[str]) -> dict[str, str]:
    """Of the statistics that describe the night as a whole."""
    absent = None if "REM" in classes else "rem_latency_min"
    return {key: title for key, title in _OF_ANY_NIGHT.items() if key != absent}
