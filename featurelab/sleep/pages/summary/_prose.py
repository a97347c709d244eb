"""What the night's page and the cohort's both say, above all the Methods."""

from collections import Counter
from collections.abc import Iterator, Sequence

from featurelab._version import __version__
from featurelab.report._blocks import Block, Notice, Section
from featurelab.report._wording import counted, listed
from featurelab.sleep.pages._titles import LIGHTS_SOURCES
from featurelab.sleep.pages.summary._power import hertz
from featurelab.sleep.pages.summary._records import SummarizedCohort, SummarizedNight

# Each is listed if the Methods name its first author.
_REFERENCES = (
    "Kemp B, et al. (2000). IEEE Trans Biomed Eng 47:1185-1194.",
    "Feinberg I, Floyd TC (1979). Psychophysiology 16:283-291.",
    "Welch PD (1967). IEEE Trans Audio Electroacoust 15:70-73.",
    "Vallat R, Walker MP (2021). eLife 10:e70092.",
    "Lacourse K, et al. (2019). J Neurosci Methods 316:3-11.",
    "Massimini M, et al. (2004). J Neurosci 24:6862-6870.",
    "Hedges LV (1981). J Educ Stat 6:107-128.",
    "Bland JM, Altman DG (1999). Stat Methods Med Res 8:135-160.",
)
_DETECTORS = {
    "spindles": "Spindles (12 to 15 Hz, 0.5 to 2 s; after Lacourse et al. 2019) were sought in all "
    "NREM sleep.",
    "slow-waves": "Slow waves (0.3 to 1.5 Hz, 75 to 350 µV from trough to peak; after Massimini et "
    "al. 2004) were sought in NREM sleep other than N1. Their coupling is their phase at the peak "
    "of 12 to 16 Hz amplitude within 1 s of the trough, where 0° is the positive peak.",
}


def people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def simulation_notice(nights: Sequence[SummarizedNight]) -> Iterator[Block]:
    if any(night["attributes"].get("simulated", "").lower() in ("yes", "true") for night in nights):
        yield Notice("Simulated data.", "These figures say nothing about real sleep.")


def staging_sentences(nights: Sequence[SummarizedNight]) -> Iterator[str]:
    """Which model staged how many nights from which channels, and how much a person reviewed."""
    staged = [(night["row"], night["staging"]) for night in nights if night["staging"]]
    for model, count in Counter(row["model"] for row, _ in staged).items():
        read = dict.fromkeys(own["channels"] or "" for row, own in staged if row["model"] == model)
        source = f" from {' or '.join(filter(None, read))}" if any(read) else ""
        yield f"The model {model} staged {counted(count, 'night')}{source}."
    if reviewed := [count for row, _ in staged if (count := row["reviewed_epochs"])]:
        epochs = counted(sum(reviewed), "epoch")
        yield f"A person reviewed {epochs} in {counted(len(reviewed), 'night')}."
    if changed := sum(own["changed_by_model"] for _, own in staged):
        yield f"Learning from those, the model changed {counted(changed, 'other epoch')}."
    if edited := sum(own["edited"] for _, own in staged):
        yield f"The stages of {counted(edited, 'night')} were then edited in the CSV file."
    if staged and not (reviewed or edited):
        yield "No epoch was reviewed in featurelab."


def lights_sentences(nights: Sequence[SummarizedNight]) -> Iterator[str]:
    off, on = (
        Counter(n["row"][f"lights_{switch}_source"] for n in nights) for switch in ("off", "on")
    )
    if off["none"] == on["none"] == len(nights):
        yield "No times of lights off and on were given, so time in bed is the whole recording."
        return
    for switch, edge, counts in (("off", "start", off), ("on", "end", on)):
        ways = LIGHTS_SOURCES | {"none": f"taken to be the {edge} of the recording"}
        parts = [f"{ways[source]} for {counted(n, 'night')}" for source, n in counts.most_common()]
        yield f"Lights {switch} is {listed(parts)}."


def methods_section(
    nights: Sequence[SummarizedNight], cohort: SummarizedCohort | None = None
) -> Section:
    parts = _of_stages(nights), _of_signals(nights), _of_cohort(cohort) if cohort else ()
    paragraphs = [text for part in parts if (text := " ".join(part))]
    cited = [own for own in _REFERENCES if own.split()[0] in " ".join(paragraphs)]
    advice = f"To cite: featurelab {__version__}. {' '.join(cited)}"
    return Section("methods", "Methods", [*paragraphs, advice])


def _of_stages(nights: Sequence[SummarizedNight]) -> Iterator[str]:
    yield from staging_sentences(nights)
    staged = filter(None, (night["staging"] for night in nights))
    yield from dict.fromkeys(text for own in staged for text in own["descriptions"])
    if given := sum(not night["row"]["model"] for night in nights):
        yield f"The stages of {counted(given, 'night')} were taken as they were scored."
    yield from lights_sentences(nights)
    lengths = listed([f"{length:g}" for length in sorted({n["epoch_length"] for n in nights})])
    yield (
        f"Statistics were computed with featurelab {__version__}, from epochs of {lengths} s. An "
        "epoch is in bed if its middle lies between lights off and lights on. Sleep onset is the "
        "first epoch of any stage of sleep, and the sleep period runs from there to the last. Wake "
        "after sleep onset, awakenings and bouts are counted within the sleep period, and the "
        "latencies of stages from sleep onset. The AASM's wake after sleep onset is time in bed "
        "less sleep onset latency and total sleep time. Efficiency is total sleep time over time "
        "in bed. An unscored epoch is in bed, but is neither sleep nor wake."
    )
    if any("REM" in night["classes"] for night in nights):
        yield (
            "A cycle is at least 15 minutes of NREM sleep and the REM period after it, which needs "
            "5 minutes of REM except in the first cycle (after Feinberg and Floyd 1979). Bouts of "
            "REM less than 15 minutes apart are one period."
        )


def _of_signals(nights: Sequence[SummarizedNight]) -> Iterator[str]:
    if not (measured := [night for night in nights if night["channels"]]):
        return
    first, held = measured[0], (own["channel"] for night in measured for own in night["channels"])
    bands = [f"{name} ({hertz(edges)})" for name, edges in first["bands"].items()]
    yield (
        f"The EEG was measured in {listed([*dict.fromkeys(held)])}. After drift below 0.25 Hz was "
        "removed, each epoch's spectrum was estimated as the mean over half-overlapping Hamming "
        "windows of 4 s (Welch 1967). The spectra of a stage's epochs in bed were averaged, and "
        f"integrated over {listed(bands)}. Relative power is the share of the power in "
        f"{hertz(first['total_hz'])}. The aperiodic slope is that of log power on log frequency "
        "from 1 to 30 Hz, without 8 to 16 Hz. Slow-wave activity is the power from 0.5 to 4 Hz in "
        "NREM sleep other than N1. An epoch was left out of a channel as an artefact if it touched "
        "a gap or a span marked as bad, was flat or clipped, had under a tenth of the usual "
        "amplitude in sleep, or had over four times its stage's median amplitude, whether overall, "
        "at its peak, or from 20 to 40 Hz."
    )
    if first["detected"]:
        yield (
            f"Events were detected with YASA {first['yasa_version']} (Vallat and Walker 2021) at "
            "its default settings, in each channel's epochs without artefacts. Their density is "
            "per minute of those epochs."
        )
        yield from (_DETECTORS[kind] for kind in first["detected"])


def _of_cohort(cohort: SummarizedCohort) -> Iterator[str]:
    if cohort.contrasts:
        yield (
            "Each person's nights were averaged, and groups were compared by Hedges' g (Hedges "
            "1981) with an approximate 95 % interval."
        )
    if cohort.agreement:
        yield (
            "Agreement with the scorer is given as the mean difference and the limits 1.96 "
            "standard deviations either side of it, and proportional bias as the slope of the "
            "difference on the mean of both values (Bland and Altman 1999). Their 95 % intervals "
            "come from leaving out one person at a time."
        )
