"""The names under which sleep statistics are shown."""

from collections.abc import Callable, Sequence

from featurelab.sleep.measures.time_in_bed import Lights

LIGHTS_SOURCES = {
    "option": "given as an option",
    "manifest": "from the manifest",
    "hypnogram": "marked in the hypnogram",
    "recording": "marked in the recording",
}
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


def stage_titles(classes: Sequence[str]) -> dict[str, str]:
    titles = {f"{name}_min": f"Time in {name} (min)" for name in classes}
    return titles | {f"{name}_percent": f"Share of {name} (% of sleep)" for name in classes[1:]}


def course_titles(classes: Sequence[str]) -> dict[str, str]:
    """Of the chief statistics of the night's course."""
    titles = {"aasm_wake_after_sleep_onset_min": "Wake after sleep onset, AASM (min)"}
    if "N2" in classes:
        titles |= {"n2_latency_min": "N2 latency (min)", "n3_latency_min": "N3 latency (min)"}
    if "REM" in classes:
        titles |= {"complete_cycles": "Complete cycles", "cycle_mean_min": "Mean cycle (min)"}
    return titles | {"sleep_bout_mean_min": "Mean bout of sleep (min)"}


def hours(minutes: float) -> str:
    return "{} h {:02} min".format(*divmod(round(minutes), 60)).removeprefix("0 h ")


def lights_sentence(lights: Lights, time: Callable[[float], str]) -> str:
    """What the time in bed is, and who says so. `time` words seconds from the start."""
    if not lights.known:
        return "No times of lights off and on were given, so time in bed is the whole recording."
    off, on = (
        f"the {edge} of the recording"
        if source == "none"
        else f"lights {switch} at {time(seconds)} ({LIGHTS_SOURCES[source]})"
        for switch, edge, seconds, source in (
            ("off", "start", lights.off, lights.off_source),
            ("on", "end", lights.on, lights.on_source),
        )
    )
    return f"Time in bed runs from {off} to {on}."
